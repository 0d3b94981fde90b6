//! The path of a request, from its first header to the claim on its event.

use std::pin::pin;
use std::sync::Arc;

use bytes::Bytes;
use futures_util::Stream;
use futures_util::future::OptionFuture;

use super::long_work::{self, Job};
use super::progress::Progress;
use super::{Accepted, Senders, Shared, Verifier, handshake};
use crate::dedupe::Keys;
use crate::http::body::Incoming;
use crate::observe::Notes;
use crate::proof::{Check, Findings};
use crate::sender::{Account, KeyCache};
use crate::{Cause, Delivery, Rejection, Reply, RequestHead};

/// Why a request ends before its handler.
pub(super) enum Stop {
    Refused(Rejection),
    /// Refused by its signature or credential, which a diagnosis may explain.
    Unauthenticated(Rejection),
    RefusedWithoutBody(Rejection),
    Handshake(Box<Reply>),
    /// A handshake that is answered once this URL has been visited.
    Visit(Box<[u8]>),
}

impl From<Rejection> for Stop {
    fn from(rejection: Rejection) -> Self {
        Self::Refused(rejection)
    }
}

impl Verifier {
    /// Takes a request through every step but its handler. This is what an adapter calls: it sends
    /// the `Err` as the response, or [runs](Accepted::handle) the handler. It needs a tokio runtime.
    pub async fn receive<E>(
        &self,
        head: &RequestHead<'_>,
        body: impl Stream<Item = Result<Bytes, E>>,
    ) -> Result<Accepted, Reply> {
        let mut progress = Progress::start(&self.0);
        let body = pin!(body);
        let mut incoming = Incoming::new(body);
        match self.admit(head, &mut incoming, &mut progress).await {
            Ok(delivery) => Ok(Accepted { delivery, progress }),
            Err(stop) => {
                let mut reply = self.end_with(stop, &mut progress.recorder.notes);
                reply.leaves_body_unread = !incoming.has_ended;
                Err(reply)
            }
        }
    }

    async fn admit<E>(
        &self,
        head: &RequestHead<'_>,
        incoming: &mut Incoming<'_, impl Stream<Item = Result<Bytes, E>>>,
        progress: &mut Progress,
    ) -> Result<Delivery, Stop> {
        let (shared, notes) = (&*self.0, &mut progress.recorder.notes);
        shared.check_address(head)?;
        let (account, signature_header) = match &shared.senders {
            Senders::One(account) => (account.load(), None),
            Senders::Many(directory) => Box::pin(shared.look_up(directory, head)).await?,
        };
        notes.sender(account.name.clone());
        let now = match shared.senders {
            Senders::One(_) => notes.arrival(),
            // The lookup may have taken a while.
            Senders::Many(_) => shared.settings.clock.now(),
        };
        let published = account.published.as_deref().map(KeyCache::keys);
        let check = Check {
            signature_header,
            published: published.as_ref(),
            ..shared.check_at(now, &account, head)
        };
        if !check.scheme.answers.handshakes.is_empty()
            && let Some(answer) = handshake::from_head(&check)
        {
            return Err(Stop::Handshake(answer?.into()));
        }
        shared.check_method(head)?;
        // Allocators are much slower for a future of over 1 KiB. So this step has its own box, and
        // the keys end with this block.
        let (delivery, claim) = {
            let (delivery, keys) =
                Box::pin(self.authenticate(&check, &account, incoming, notes)).await?;
            progress.ticket = Some(shared.activity.admit().ok_or_else(Rejection::shutting_down)?);
            let dedupe = shared.dedupe.as_ref().filter(|_| !keys.is_empty());
            let claim = dedupe.map(|dedupe| dedupe.claim(keys, &mut progress.lease));
            (delivery, OptionFuture::from(claim))
        };
        if let Some(attempt) = claim.await.transpose()?.flatten() {
            delivery.set_attempt(attempt);
        }
        Ok(delivery)
    }

    /// Checks the headers, reads the body, and examines it here or on another thread.
    async fn authenticate<E>(
        &self,
        check: &Check<'_>,
        account: &Arc<Account>,
        incoming: &mut Incoming<'_, impl Stream<Item = Result<Bytes, E>>>,
        notes: &mut Notes,
    ) -> Result<(Delivery, Keys), Stop> {
        // The rare steps are boxed, or their size would be added to every request.
        let shared = &*self.0;
        let raw;
        let mut findings = Findings::default();
        if let Err(why) = check.before_body(&mut findings) {
            return Err(Box::pin(self.refuse_unread(why, check, account, incoming, notes)).await);
        }
        let mut share = shared.body_budget.share();
        let (limit, timeout) = (check.scheme.limits.body, shared.settings.body_timeout);
        raw = incoming.buffer(check.head, limit, timeout, &mut share).await?;
        if let Some(stop) = shared.open_handshake(check, account, &raw) {
            return Err(stop);
        }
        let examined = if long_work::is_long(check, &findings, &raw) {
            Box::pin(examine_elsewhere(Job::new(self, check, account, &raw), notes)).await
        } else {
            self.examine(check, account, &raw, &mut findings, notes)
        };
        match examined {
            Err(Stop::Unauthenticated(why)) if why.wanted_keys().is_none() => {
                Err(Box::pin(self.refuse(why, check, account, &raw, notes)).await)
            }
            Err(stop @ (Stop::Unauthenticated(_) | Stop::Visit(_))) => {
                Box::pin(self.go_on_after(stop, check, account, &raw, notes)).await
            }
            examined => examined,
        }
    }
}

pub(super) async fn examine_elsewhere(
    job: Job,
    notes: &mut Notes,
) -> Result<(Delivery, Keys), Stop> {
    let mut copy = notes.clone();
    let work = move |job: &Job, check: &Check<'_>| {
        // What was found in the headers borrows from the request, so it is found again.
        let mut findings = Findings::default();
        let examined = check.before_body(&mut findings).map_err(Stop::from).and_then(|()| {
            job.verifier.examine(check, &job.account, &job.body, &mut findings, &mut copy)
        });
        (examined, copy)
    };
    let examined;
    (examined, *notes) = job.run(work).await?;
    examined
}

impl Shared {
    pub(super) fn check_method(&self, head: &RequestHead<'_>) -> Result<(), Rejection> {
        let scheme = &self.settings.scheme;
        if scheme.requests.uses(head.method()) {
            return Ok(());
        }
        let for_handshakes =
            || handshake::open(scheme).filter_map(|handshake| handshake.method.as_deref());
        if for_handshakes().any(|method| method == head.method()) {
            return Err(Rejection::new(
                Cause::SignatureMissing,
                "the request is neither signed nor a handshake",
            ));
        }
        let allowed: Vec<_> =
            scheme.requests.methods.iter().map(String::as_str).chain(for_handshakes()).collect();
        Err(Rejection::method_not_allowed(allowed.join(", ")))
    }

    pub(super) fn open_handshake(
        &self,
        check: &Check<'_>,
        account: &Account,
        body: &[u8],
    ) -> Option<Stop> {
        let on_key_offer = self.settings.on_key_offer.as_deref();
        let answer = handshake::from_open_body(check, body, account.name.as_deref(), on_key_offer)?;
        Some(answer.map_or_else(Stop::Refused, |reply| Stop::Handshake(reply.into())))
    }
}
