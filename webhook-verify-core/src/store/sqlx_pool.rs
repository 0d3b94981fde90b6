//! What the stores on sqlx share: connections like those of the user's pool, but outside it.
//!
//! The pool's own could all be in handlers, whose leases could then not be renewed. They also belong
//! to the runtime that opened them, and stall when one of its handlers blocks.

use std::time::Duration;

use sqlx::{ConnectOptions, Connection, Database, Pool};

/// After this long without a connection, it is worth one more to learn why.
const SUSPICIOUS_WAIT: Duration = Duration::from_millis(250);

type Options<DB> = <<DB as Database>::Connection as Connection>::Options;

/// Connects with the pool's present options, after `adjust`.
pub(super) async fn connect_beside<DB: Database>(
    pool: &Pool<DB>,
    adjust: impl FnOnce(Options<DB>) -> Options<DB>,
) -> sqlx::Result<DB::Connection> {
    check_open(pool)?;
    let options = adjust(Options::<DB>::clone(&pool.connect_options()).disable_statement_logging());
    // Only a pool runs the user's `after_connect`.
    let twin = (pool.options().clone())
        .max_connections(1)
        .min_connections(0)
        .idle_timeout(None)
        .max_lifetime(None)
        .connect_lazy_with(options.clone());
    // A pool keeps trying a server that refuses, and then says only that its time ran out.
    let refusal = async {
        tokio::time::sleep(SUSPICIOUS_WAIT).await;
        options.connect().await?.close().await.or(Ok(()))
    };
    tokio::select! {
        connected = twin.acquire() => Ok(connected?.detach()),
        Err(error) = refusal => Err(error),
    }
}

/// A store ends with its pool.
pub(super) fn check_open<DB: Database>(pool: &Pool<DB>) -> sqlx::Result<()> {
    if pool.is_closed() { Err(sqlx::Error::PoolClosed) } else { Ok(()) }
}

pub(super) fn describe<DB: Database>(error: &sqlx::Error) -> String {
    match error.as_database_error() {
        Some(error) => format!("{}: {}", DB::NAME, error.message()),
        None => format!("{}: {error}", DB::NAME),
    }
}

/// Lets a transaction, or its connection, record an event by the functions of `$module`.
macro_rules! sqlx_transactions {
    ($database:ident, $connection:ty, $module:ident) => {
        sqlx_transactions!(sqlx::Transaction<'_, sqlx::$database>, $database, $connection, $module);
        sqlx_transactions!($connection, $database, $connection, $module);
    };
    ($transaction:ty, $database:ident, $connection:ty, $module:ident) => {
        const _: () = {
            use $crate::store::sealed::{Home, Token};
            use $crate::store::transaction::{Outcome, Row, Rows};
            use $crate::store::{Owner, Record, RecordError, Transaction};

            impl Transaction for &mut $transaction {}

            impl Rows for &mut $transaction {
                fn home(&self, _: Token) -> Result<Home, RecordError> {
                    let is_open = <$connection as sqlx::Connection>::is_in_transaction(self);
                    is_open.then_some(Home::$database).ok_or(RecordError::NoTransaction)
                }

                fn read<'a>(
                    &'a mut self,
                    records: &'a [Record],
                    _: Token,
                ) -> Outcome<'a, Vec<Row>> {
                    let connection: &mut $connection = self;
                    Box::pin($module::read(connection, records))
                }

                fn complete<'a>(
                    &'a mut self,
                    records: &'a [Record],
                    owner: Owner,
                    _: Token,
                ) -> Outcome<'a, ()> {
                    let connection: &mut $connection = self;
                    Box::pin($module::complete(connection, records, owner))
                }
            }
        };
    };
}
pub(super) use sqlx_transactions;
