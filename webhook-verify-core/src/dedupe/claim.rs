//! Decides from a request's keys whether its handler runs.

use std::sync::Arc;

use super::{Attempt, Dedupe, Lease, OnOutage, Outage, Records, Scope, Settlement};
use crate::observe::metrics::StoreOperation;
use crate::store::sealed::InTurn;
use crate::store::{Claim, KeyState, Record, RecordKind};
use crate::{Cause, Rejection};

/// What one request is deduped on.
#[derive(Default)]
pub(crate) struct Keys {
    /// The marks, and then the ids.
    current: Records,
    /// Replay guards and nonces. They mark an attempt as seen, and only an id says that its event
    /// is done.
    marks: usize,
    /// What an earlier release would have stored for this event.
    pub(super) former: Vec<Record>,
}

enum Verdict {
    New,
    Refused(Obstacle),
}

enum Obstacle {
    InProgress,
    Duplicate,
    SignatureReused,
}

impl Keys {
    pub(crate) fn is_empty(&self) -> bool {
        self.current.is_empty()
    }

    /// A scheme may name one field twice, and a store takes each key once per call.
    pub(super) fn add_id(&mut self, id: Record) {
        if !self.current.contains(&id) {
            self.current.push(id);
        }
    }

    pub(super) fn add_mark(&mut self, mark: Record) {
        if !self.current.contains(&mark) {
            self.current.insert(0, mark);
            self.marks += 1;
        }
    }
}

impl Dedupe {
    /// Leaves the lease in `held`, where it is settled even if the request is dropped. Gives what a
    /// handler needs to record the event itself, if it can.
    pub(crate) fn claim<'a>(
        self: &'a Arc<Self>,
        Keys { current, marks, former }: Keys,
        held: &'a mut Option<Lease>,
    ) -> impl Future<Output = Result<Option<Arc<Attempt>>, Rejection>> {
        let lease = held.insert(Lease::new(self.clone(), self.next_owner(), current));
        async move {
            match self.decide(lease, marks, &former).await {
                Ok(Verdict::New) => Ok(lease.for_handler(marks)),
                Err(_) if self.on_outage == OnOutage::RiskDuplicates => {
                    Ok(lease.for_handler(marks))
                }
                Err(_) => {
                    let message = "the dedupe store is unavailable; retry shortly";
                    Err(Rejection::retry_soon(Cause::StoreUnavailable, message))
                }
                Ok(Verdict::Refused(obstacle)) => Err(Box::pin(obstacle.refuse(lease)).await),
            }
        }
    }

    /// Leaves in `lease` what may have been won.
    async fn decide(
        &self,
        lease: &mut Lease,
        marks: usize,
        former: &[Record],
    ) -> Result<Verdict, Outage> {
        // The default store starts empty with its process.
        if !former.is_empty() && matches!(self.scope, Scope::Namespace(_)) {
            let found = Box::pin(self.peek(former)).await.inspect_err(|_| {
                // Nothing is claimed yet. A handler that runs all the same has its success to record.
                if self.on_outage == OnOutage::Refuse {
                    lease.forget();
                }
            })?;
            if found != KeyState::Absent {
                lease.forget();
                let is_done = found == KeyState::Done;
                return Ok(Verdict::Refused(if is_done {
                    Obstacle::Duplicate
                } else {
                    Obstacle::InProgress
                }));
            }
        }
        let InTurn { first, rest } = lease.claim_in_turn().await?;
        let (found, asked_from) = if first == Claim::Acquired { (rest, 1) } else { (first, 0) };
        let obstacle = match found {
            Claim::Acquired => return Ok(Verdict::New),
            Claim::Held => Obstacle::InProgress,
            Claim::Done if asked_from < marks && marks < lease.records.len() => {
                match Box::pin(self.peek(&lease.records[marks..])).await? {
                    KeyState::Done => Obstacle::Duplicate,
                    KeyState::Absent | KeyState::Leased => Obstacle::SignatureReused,
                }
            }
            Claim::Done => Obstacle::Duplicate,
        };
        if first != Claim::Acquired {
            lease.forget();
        }
        Ok(Verdict::Refused(obstacle))
    }

    pub(super) async fn peek(&self, records: &[Record]) -> Result<KeyState, Outage> {
        self.call(StoreOperation::Peek, || self.store.peek(records)).await.inspect_err(Outage::log)
    }
}

impl Obstacle {
    async fn refuse(self, lease: &mut Lease) -> Rejection {
        let (cause, message) = match self {
            Self::Duplicate => {
                settle_duplicate(lease).await;
                return Rejection::new(Cause::Duplicate, "this event has already been handled");
            }
            Self::InProgress => {
                (Cause::InProgress, "this event is being handled right now; retry shortly")
            }
            Self::SignatureReused => (
                Cause::SignatureReused,
                "the same signed text or nonce came before, but not under this event id; sign it again and retry",
            ),
        };
        lease.settle(Settlement::Release).await;
        Rejection::retry_soon(cause, message)
    }
}

/// The event is done under another signature. This one is recorded too, or it could be replayed
/// under a new id.
async fn settle_duplicate(lease: &mut Lease) {
    let mut guards = lease.split_off(|record| record.kind == RecordKind::ReplayGuard);
    if lease.records.len() == 1 && guards.records.len() == 1 {
        // The one id was found done, so there is no lease on it.
        lease.forget();
    }
    futures_util::future::join(
        guards.settle(Settlement::Complete),
        lease.settle(Settlement::Release),
    )
    .await;
}
