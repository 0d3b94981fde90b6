//! A claim that is held, and that gets settled whatever happens to its request.

use std::pin::Pin;
use std::slice::SliceIndex;
use std::sync::Arc;

use futures_util::future::{Either, select};

use super::pending::Pending;
use super::{Attempt, Dedupe, OnOutage, Outage, Records, Success};
use crate::base::deadline::within;
use crate::observe::{self, metrics::StoreOperation};
use crate::store::sealed::{InTurn, Token};
use crate::store::{Claim, Owner, Record, StoreFuture, Unsent};

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Settlement {
    Complete,
    Release,
}

/// Dropping it settles it in the background: as a release, unless a completion was under way.
pub(crate) struct Lease {
    dedupe: Arc<Dedupe>,
    owner: Owner,
    /// Empty once there is nothing left to settle.
    pub(super) records: Records,
    due: Settlement,
    attempt: Option<Arc<Attempt>>,
}

impl Lease {
    pub(super) fn new(dedupe: Arc<Dedupe>, owner: Owner, records: Records) -> Self {
        Self { dedupe, owner, records, due: Settlement::Release, attempt: None }
    }

    pub(super) fn for_handler(&mut self, marks: usize) -> Option<Arc<Attempt>> {
        if self.dedupe.may_be_in_database {
            self.attempt = Some(Attempt::new(self.owner, self.records.clone(), marks).into());
        }
        self.attempt.clone()
    }

    fn recording_attempt(&self) -> Option<&Attempt> {
        self.attempt.as_deref().filter(|attempt| attempt.has_tried_to_record())
    }

    /// Whether the handler's 2xx may go out. It may, unless the handler has taken it on itself to
    /// record the event, and the store shows that it has not.
    pub(crate) async fn confirms_success(&mut self) -> bool {
        let Some(attempt) = self.recording_attempt() else { return true };
        match Box::pin(self.dedupe.confirm(attempt)).await {
            Success::Committed => self.forget(),
            Success::Duplicate => {}
            Success::Uncommitted => return false,
        }
        true
    }

    async fn claim(
        &self,
        which: impl SliceIndex<[Record], Output = [Record]>,
    ) -> Result<Claim, Outage> {
        let (dedupe, records) = (&*self.dedupe, &self.records[which]);
        dedupe
            .call(StoreOperation::Claim, || dedupe.store.claim(records, self.owner, dedupe.lease))
            .await
            .inspect_err(|outage| {
                // The handler's own lock may be what the renewal waited for.
                if self.recording_attempt().is_none() {
                    outage.log();
                }
            })
    }

    /// Claims the first key alone and then the rest together. Were they all claimed at once, two
    /// copies of a request could each win one key and both lose.
    pub(super) async fn claim_in_turn(&mut self) -> Result<InTurn, Outage> {
        let dedupe = &*self.dedupe;
        let Some(both) = dedupe.store.claim_in_turn(&self.records, self.owner, dedupe.lease, Token)
        else {
            return Box::pin(self.claim_in_two_calls()).await;
        };
        let found = dedupe.call(StoreOperation::Claim, || both).await.inspect_err(Outage::log);
        // A release for each refused event would only add to what the store cannot take.
        if dedupe.on_outage == OnOutage::Refuse
            && found.as_ref().is_err_and(|outage| outage.error.is::<Unsent>())
        {
            self.forget();
        }
        found
    }

    async fn claim_in_two_calls(&self) -> Result<InTurn, Outage> {
        let first = self.claim(..1).await?;
        let has_rest = first == Claim::Acquired && self.records.len() > 1;
        Ok(InTurn { first, rest: if has_rest { self.claim(1..).await? } else { Claim::Acquired } })
    }

    pub(super) fn forget(&mut self) {
        self.records.clear();
    }

    pub(super) fn split_off(&mut self, wanted: impl Fn(&Record) -> bool) -> Self {
        let taken;
        (taken, self.records) = self.records.iter().copied().partition(wanted);
        Self::new(self.dedupe.clone(), self.owner, taken)
    }

    /// Renews the lease for as long as `work` runs.
    pub(crate) async fn renew_during<F: Future>(&self, mut work: Pin<&mut F>) -> F::Output {
        loop {
            if let Some(output) = within(self.dedupe.between_renewals, work.as_mut()).await {
                return output;
            }
            match select(Box::pin(self.claim(..)), work.as_mut()).await {
                Either::Left((Ok(Claim::Held | Claim::Done), _))
                    if self.recording_attempt().is_none() =>
                {
                    tracing::warn!(
                        target: observe::TARGET,
                        "a lease expired while its handler ran, so the event may be handled twice",
                    )
                }
                Either::Left(_) => {}
                Either::Right((output, renewal)) => {
                    // A renewal that landed after the release would block the retry.
                    let _logged = renewal.await;
                    return output;
                }
            }
        }
    }

    pub(crate) async fn settle(&mut self, settlement: Settlement) {
        self.due = settlement;
        if self.records.is_empty()
            || self
                .dedupe
                .settle(settlement, &self.records, self.owner)
                .await
                .inspect_err(Outage::log)
                .is_ok()
        {
            self.forget();
        }
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        if self.records.is_empty()
            || self.dedupe.start(self.due, &self.records, self.owner).is_ready()
        {
            return;
        }
        let records = std::mem::take(&mut self.records);
        self.dedupe.settle_in_background(Pending { due: self.due, records, owner: self.owner });
    }
}

impl Dedupe {
    fn start<'a>(
        &'a self,
        settlement: Settlement,
        records: &'a [Record],
        owner: Owner,
    ) -> StoreFuture<'a, ()> {
        match settlement {
            Settlement::Complete => self.store.complete(records),
            Settlement::Release => self.store.release(records, owner),
        }
    }

    pub(super) async fn settle(
        &self,
        settlement: Settlement,
        records: &[Record],
        owner: Owner,
    ) -> Result<(), Outage> {
        let operation = match settlement {
            Settlement::Complete => StoreOperation::Complete,
            Settlement::Release => StoreOperation::Release,
        };
        self.call(operation, || self.start(settlement, records, owner)).await
    }
}
