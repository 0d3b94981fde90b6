//! An event that has been claimed, and waits for its handler.

use std::panic::{AssertUnwindSafe, resume_unwind};
use std::pin::pin;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use futures_util::FutureExt;
use futures_util::future::Either;

use super::detach::{self, Detachable};
use super::progress::Progress;
use crate::base::deadline::within;
use crate::dedupe::Settlement;
use crate::observe::{self, Outcome};
use crate::scheme::Duplicates;
use crate::{Cause, Delivery, Rejection, Reply, Verifier};

/// An authentic event that this request now has to handle. Dropping it lets the retry run.
#[must_use = "the event counts as handled only after `handle` or `run`"]
pub struct Accepted {
    pub(super) delivery: Delivery,
    pub(super) progress: Box<Progress>,
}

/// How a handler ended.
enum Ending {
    Answered(u16),
    Failed,
    AtDeadline,
    /// With a 2xx, for an event that it should have recorded and has not.
    Uncommitted,
}

impl Accepted {
    /// The body and its facts.
    pub fn delivery(&self) -> &Delivery {
        &self.delivery
    }

    /// Runs `handler` while renewing the lease, and records the outcome before it returns.
    ///
    /// `status` gives the HTTP status of the handler's output, or `None` for an error. Only a 2xx
    /// makes the event done; after anything else, or a panic, the sender's retry runs again.
    ///
    /// With a [handler deadline](crate::VerifierBuilder::handler_deadline), dropping the returned
    /// future moves the handler to a task of its own. Without one, dropping it cancels the handler.
    ///
    /// `Err` holds a reply to send, and the output that it replaces: none at the deadline; a 409,
    /// which must not reach a sender that takes 409 as delivered; or a 2xx for an event whose
    /// [record](Delivery::record_done) was not committed.
    pub fn handle<F: Future<Output: Send> + Send + 'static>(
        self,
        handler: F,
        status: impl FnOnce(&F::Output) -> Option<u16> + Send + 'static,
    ) -> impl Future<Output = Result<F::Output, (Option<F::Output>, Reply)>> + Send {
        match self.deadline() {
            Some(_) => Either::Left(Detachable::new(
                self.run_to_deadline(handler, status),
                detach::on_runtime,
            )),
            None => Either::Right(self.run_to_deadline(handler, status)),
        }
    }

    /// [`handle`](Self::handle) for a handler that is not `Send`. With a handler deadline it must
    /// run in a tokio `LocalSet`, as everything on actix-web does.
    pub fn handle_local<F: Future + 'static>(
        self,
        handler: F,
        status: impl FnOnce(&F::Output) -> Option<u16> + 'static,
    ) -> impl Future<Output = Result<F::Output, (Option<F::Output>, Reply)>> {
        match self.deadline() {
            Some(_) => Either::Left(Detachable::new(
                self.run_to_deadline(handler, status),
                detach::on_this_thread,
            )),
            None => Either::Right(self.run_to_deadline(handler, status)),
        }
    }

    /// [`handle`](Self::handle) for a handler that borrows. The handler deadline does not apply,
    /// and dropping the future always cancels the handler.
    pub async fn run<T>(
        self,
        handler: impl Future<Output = T>,
        status: impl FnOnce(&T) -> Option<u16>,
    ) -> Result<T, (T, Reply)> {
        let ending = |output: &T| status(output).map_or(Ending::Failed, Ending::Answered);
        match self.supervise(handler, ending).await {
            (output, None) => Ok(output),
            (output, Some(reply)) => Err((output, reply)),
        }
    }

    fn deadline(&self) -> Option<Duration> {
        self.delivery.verifier().0.settings.handler_deadline
    }

    fn run_to_deadline<F: Future>(
        self,
        handler: F,
        status: impl FnOnce(&F::Output) -> Option<u16>,
    ) -> impl Future<Output = Result<F::Output, (Option<F::Output>, Reply)>> {
        // Boxed, or each future around it would hold and move copies of it.
        let (deadline, handler) = (self.deadline(), Box::pin(handler));
        async move {
            // Kept here for the same reason.
            let mut output = None;
            let work = within(deadline, handler.map(|answer| status(output.insert(answer))));
            let ending = |status: &Option<Option<u16>>| match *status {
                Some(status) => status.map_or(Ending::Failed, Ending::Answered),
                None => Ending::AtDeadline,
            };
            let (_, replacement) = self.supervise(work, ending).await;
            match (output, replacement) {
                (Some(output), None) => Ok(output),
                (output, reply) => Err((output, reply.unwrap_or_else(|| past_deadline().reply()))),
            }
        }
    }

    /// The handler's output, and the reply that must replace it.
    async fn supervise<T>(
        self,
        handler: impl Future<Output = T>,
        ending: impl FnOnce(&T) -> Ending,
    ) -> (T, Option<Reply>) {
        let Self { delivery, mut progress } = self;
        let (verifier, Progress { lease, recorder, .. }) = (delivery.verifier(), &mut *progress);
        // The block drops a handler that is past its deadline before the event is released.
        let output = {
            let advice = AdviceIfCancelled(verifier);
            // The panic goes on once the release is confirmed, so that a prompt retry finds no lease.
            let handler = pin!(AssertUnwindSafe(handler).catch_unwind());
            let output = match lease {
                Some(lease) => lease.renew_during(handler).await,
                None => handler.await,
            };
            std::mem::forget(advice);
            output
        };
        let mut ending = output.as_ref().map_or(Ending::Failed, ending);
        if let (Ending::Answered(200..=299), Some(lease)) = (&ending, &mut *lease)
            && !lease.confirms_success().await
        {
            ending = Ending::Uncommitted;
        }
        let (outcome, settlement, refusal) =
            ending.judge(verifier.0.settings.scheme.answers.duplicates);
        let replacement = refusal.map(|why| verifier.render(&why));
        recorder
            .notes
            .conclude(outcome, replacement.as_ref().map(Reply::status).or(ending.status()));
        if let Some(lease) = lease {
            lease.settle(settlement).await;
        }
        drop(progress);
        (output.unwrap_or_else(|panic| resume_unwind(panic)), replacement)
    }
}

crate::base::error::opaque_debug!(Accepted);

impl Ending {
    fn judge(&self, duplicates: Duplicates) -> (Outcome, Settlement, Option<Rejection>) {
        match self {
            Self::Answered(200..=299) => (Outcome::Accepted, Settlement::Complete, None),
            // An upgrade opens a connection, which its sender may open again.
            Self::Answered(101) => (Outcome::Accepted, Settlement::Release, None),
            Self::Answered(409) if duplicates == Duplicates::Conflict => {
                let message =
                    "the handler met a conflict and has not handled the event; retry shortly";
                let why = Rejection::retry_soon(Cause::HandlerConflict, message);
                (Outcome::HandlerConflict, Settlement::Release, Some(why))
            }
            Self::Answered(_) | Self::Failed => (Outcome::HandlerFailed, Settlement::Release, None),
            Self::AtDeadline => {
                (Outcome::HandlerDeadline, Settlement::Release, Some(past_deadline()))
            }
            Self::Uncommitted => {
                let message =
                    "the store does not show the handler's record of the event; retry shortly";
                let why = Rejection::retry_soon(Cause::HandlerUncommitted, message);
                (Outcome::HandlerUncommitted, Settlement::Release, Some(why))
            }
        }
    }

    fn status(&self) -> Option<u16> {
        match *self {
            Self::Answered(status) => Some(status),
            Self::Failed | Self::AtDeadline | Self::Uncommitted => None,
        }
    }
}

fn past_deadline() -> Rejection {
    let message = "the handler did not finish in time and has not handled the event; retry shortly";
    Rejection::retry_soon(Cause::HandlerDeadline, message)
}

/// Dropped only together with a running handler.
struct AdviceIfCancelled<'a>(&'a Verifier);

impl Drop for AdviceIfCancelled<'_> {
    fn drop(&mut self) {
        let shared = &self.0.0;
        if shared.settings.handler_deadline.is_none()
            && !shared.has_advised_deadline.swap(true, Relaxed)
        {
            tracing::warn!(
                target: observe::TARGET,
                "a handler was cancelled because its request was dropped, as when the sender hangs \
                 up; set `handler_deadline` on the verifier's builder to let handlers finish",
            );
        }
    }
}
