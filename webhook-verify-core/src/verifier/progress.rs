//! What a request holds from its arrival to its report.

use super::Shared;
use crate::dedupe::{Lease, Ticket};
use crate::observe::Recorder;

/// It stays in one box, so that no future has to hold or move a copy. Its fields end in this order.
pub(super) struct Progress {
    pub(super) lease: Option<Lease>,
    pub(super) recorder: Recorder,
    /// Last, so that a shutdown still waits while the lease is dropped.
    pub(super) ticket: Option<Ticket>,
}

impl Progress {
    pub(super) fn start(shared: &Shared) -> Box<Self> {
        let (scheme, now) = (shared.settings.scheme.name.clone(), shared.settings.clock.now());
        let recorder = Recorder::start(shared.observers.clone(), scheme, now);
        Box::new(Self { lease: None, recorder, ticket: None })
    }
}
