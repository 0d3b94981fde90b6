//! An event that its handler records as done, in a transaction of its own.

use std::sync::{Mutex, MutexGuard};

use super::{Dedupe, Records};
use crate::base::lock;
use crate::store::sealed::{Home, Token};
use crate::store::transaction::Row;
use crate::store::{Claim, KeyState, Owner, Record, RecordError, Transaction};

/// What a handler shares with the lease that it runs under.
pub(crate) struct Attempt {
    owner: Owner,
    /// The marks, and then the ids.
    records: Records,
    marks: usize,
    recording: Mutex<Option<Recording>>,
}

/// How the handler's latest try to record went.
#[derive(Clone, Copy, PartialEq)]
enum Recording {
    Failed,
    FoundDone,
    /// Whether it was committed, only the store can tell.
    Written,
}

/// What a handler's 2xx is worth, once it has tried to record.
pub(crate) enum Success {
    Committed,
    /// Another attempt has handled the event.
    Duplicate,
    Uncommitted,
}

impl Attempt {
    pub(super) fn new(owner: Owner, records: Records, marks: usize) -> Self {
        Self { owner, records, marks, recording: Mutex::default() }
    }

    pub(crate) fn has_tried_to_record(&self) -> bool {
        self.recording().is_some()
    }

    /// The keys that say whether the event is done: its ids, or its marks if it has none.
    fn deciding(&self) -> &[Record] {
        Some(&self.records[self.marks..]).filter(|ids| !ids.is_empty()).unwrap_or(&self.records)
    }

    fn check_is_free(&self, rows: Vec<Row>) -> Result<(), RecordError> {
        let rows = Row::by_key(rows);
        let greatest = |records: &[Record]| {
            let present = records.iter().filter_map(|record| rows.get(record.key()));
            present.map(|row| row.found_by(Some(self.owner))).max()
        };
        match (greatest(self.deciding()), greatest(&self.records)) {
            (Some(Claim::Done), _) => Err(RecordError::AlreadyDone),
            (_, Some(Claim::Held | Claim::Done)) => Err(RecordError::Held),
            _ => Ok(()),
        }
    }

    fn recording(&self) -> MutexGuard<'_, Option<Recording>> {
        lock(&self.recording)
    }
}

impl Dedupe {
    /// `attempt` is `None` for an event without keys.
    pub(crate) async fn record(
        &self,
        attempt: Option<&Attempt>,
        transaction: &mut dyn Transaction,
    ) -> Result<(), RecordError> {
        if ![Home::Unknown, transaction.home(Token)?].contains(&self.store.home(Token)) {
            return Err(RecordError::WrongStore);
        }
        let attempt = attempt.ok_or(RecordError::NothingToDedupe)?;
        // Set first, for a handler that drops this future.
        *attempt.recording() = Some(Recording::Failed);
        let written = self.write(attempt, transaction).await;
        *attempt.recording() = Some(match written {
            Ok(()) => Recording::Written,
            Err(RecordError::AlreadyDone) => Recording::FoundDone,
            Err(_) => Recording::Failed,
        });
        written
    }

    async fn write(
        &self,
        attempt: &Attempt,
        transaction: &mut dyn Transaction,
    ) -> Result<(), RecordError> {
        let records = &attempt.records;
        let mut rows = transaction.read(records, Token).await?;
        // Either the lease has expired and is gone, or it is in another database. Reading again
        // tells that from a claim that has only just come.
        if rows.is_empty()
            && matches!(self.peek(records).await, Ok(KeyState::Leased | KeyState::Done))
        {
            rows = transaction.read(records, Token).await?;
            if rows.is_empty() {
                return Err(RecordError::WrongStore);
            }
        }
        attempt.check_is_free(rows)?;
        transaction.complete(records, attempt.owner, Token).await
    }

    /// A transaction can end without its handler's knowing: PostgreSQL takes the commit of a
    /// failed one as a rollback, and a handler may overlook an error or forget to commit.
    pub(crate) async fn confirm(&self, attempt: &Attempt) -> Success {
        let Some(recording @ (Recording::Written | Recording::FoundDone)) = *attempt.recording()
        else {
            return Success::Uncommitted;
        };
        match (recording, self.peek(attempt.deciding()).await) {
            (Recording::Written, Ok(KeyState::Done)) => Success::Committed,
            (_, Ok(KeyState::Done)) => Success::Duplicate,
            // If it was committed after all, the retry is only a duplicate.
            _ => Success::Uncommitted,
        }
    }
}
