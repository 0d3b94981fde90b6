//! A handler's own transaction, in which it records its event as done.

use futures_util::future::BoxFuture;

use super::sealed::{Home, Token};
use super::{Claim, Owner, Record};
use crate::BoxError;

/// An open transaction that [`Delivery::record_done`](crate::Delivery::record_done) can write in.
///
/// | Feature | Pass |
/// |---|---|
/// | `sqlx-postgres`, `sqlx-sqlite` | `&mut tx` for a `sqlx::Transaction`, or `&mut *tx` for its connection |
/// | `postgres` | `&tx` for a `tokio_postgres::Transaction` or a `deadpool_postgres::Transaction` |
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a transaction in which an event can be recorded",
    note = "pass `&mut tx` for sqlx 0.9, with the feature `sqlx-postgres` or `sqlx-sqlite`",
    note = "pass `&tx` for tokio-postgres, with the feature `postgres`"
)]
pub trait Transaction: Send + Rows {}

/// Why an event was not recorded. Nothing was written, and the transaction should roll back.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum RecordError {
    /// Another attempt has handled the event. The handler may roll back and answer 2xx.
    #[error("the event is already done")]
    AlreadyDone,
    /// This attempt's lease expired, and another has taken the event. That one may yet fail.
    #[error("another attempt now holds the event")]
    Held,
    /// The request has no event id, nonce or signed time, so no repeat of it can be recognised.
    #[error("the event has nothing to dedupe on: it came with no id, nonce or signed time")]
    NothingToDedupe,
    /// The verifier has no store, or one that keeps its records in another place.
    #[error(
        "the verifier's store is not in the database of this transaction; give the builder's \
         `store` one that is"
    )]
    WrongStore,
    /// The connection that was passed has no transaction open, or SQLite has rolled it back.
    #[error("the connection is not in a transaction: none was begun, or an earlier error ended it")]
    NoTransaction,
    /// The database failed. This holds the driver's own error, such as a `sqlx::Error`.
    #[error("the database did not record the event: {0}")]
    Database(#[source] BoxError),
}

pub(crate) use sealed::{Row, Rows};

mod sealed {
    use super::*;

    /// The store's table, as a transaction sees it.
    pub trait Rows {
        fn home(&self, _: Token) -> Result<Home, RecordError>;

        /// Those of the keys that have a row.
        fn read<'a>(&'a mut self, records: &'a [Record], _: Token) -> Outcome<'a, Vec<Row>>;

        /// Makes all keys done, or none if another attempt has taken one since it was read.
        fn complete<'a>(
            &'a mut self,
            records: &'a [Record],
            owner: Owner,
            _: Token,
        ) -> Outcome<'a, ()>;
    }

    #[derive(Debug, Clone, Copy)]
    pub struct Row {
        pub(crate) key: [u8; 32],
        /// `None` once the key is done.
        pub(crate) owner: Option<Owner>,
        pub(crate) has_expired: bool,
    }
}

pub(crate) type Outcome<'a, T> = BoxFuture<'a, Result<T, RecordError>>;

impl Row {
    /// Stands for an owner that this library did not write, which is still not the claimant.
    #[cfg(feature = "_sql")]
    pub(crate) const STRANGER: [u8; 16] = [0xff; 16];

    pub(crate) fn by_key(rows: Vec<Self>) -> foldhash::HashMap<[u8; 32], Self> {
        rows.into_iter().map(|row| (row.key, row)).collect()
    }

    /// What a claim would find here. `None` stands for a new owner.
    pub(crate) fn found_by(&self, claimant: Option<Owner>) -> Claim {
        match self.owner {
            _ if self.has_expired => Claim::Acquired,
            None => Claim::Done,
            owner if owner == claimant => Claim::Acquired,
            Some(_) => Claim::Held,
        }
    }
}
