//! Statements on a client of tokio-postgres, be it the store's or a handler's.

use tokio_postgres::{Client, SimpleQueryMessage};

use crate::store::postgres::session::{Error, Output, Session};
use crate::store::postgres::transaction;
use crate::store::sealed::{Home, Token};
use crate::store::transaction::{Outcome, Row, Rows};
use crate::store::{Owner, Record, RecordError, Transaction};

impl Session for &Client {
    async fn query(&mut self, sql: String) -> Result<Output, Error> {
        let messages = self.simple_query(&sql).await.map_err(|error| Error {
            code: error.code().map(|state| state.code().to_owned()),
            message: describe(&error),
            source: error.into(),
        })?;
        let mut output = Output::default();
        for message in messages {
            match message {
                SimpleQueryMessage::Row(row) => {
                    output.add_row([0, 1, 2].map(|column| row.try_get(column).ok().flatten()));
                }
                SimpleQueryMessage::CommandComplete(rows) => output.rows_affected = rows,
                _ => {}
            }
        }
        Ok(output)
    }
}

/// The client's errors keep their reasons in their sources.
pub(super) fn describe(error: &(dyn std::error::Error + 'static)) -> String {
    let root = std::iter::successors(Some(error), |error| error.source()).last().unwrap_or(error);
    crate::store::tls::with_advice(format!("PostgreSQL: {root}"))
}

macro_rules! transactions {
    ($($transaction:ty),*) => {$(
        impl Transaction for $transaction {}

        impl Rows for $transaction {
            fn home(&self, _: Token) -> Result<Home, RecordError> {
                Ok(Home::Postgres)
            }

            fn read<'a>(&'a mut self, records: &'a [Record], _: Token) -> Outcome<'a, Vec<Row>> {
                Box::pin(transaction::read(self.client(), records))
            }

            fn complete<'a>(
                &'a mut self,
                records: &'a [Record],
                owner: Owner,
                _: Token,
            ) -> Outcome<'a, ()> {
                Box::pin(transaction::complete(self.client(), records, owner))
            }
        }
    )*};
}
transactions!(&tokio_postgres::Transaction<'_>, &deadpool_postgres::Transaction<'_>);
