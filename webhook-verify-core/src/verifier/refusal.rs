//! From a reason to stop to the reply, with the diagnosis where one is due.

use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use futures_util::Stream;

use super::long_work::Job;
use super::pipeline::Stop;
use super::{Senders, Verifier, handshake};
use crate::http::body::Incoming;
use crate::observe::{Notes, Outcome};
use crate::proof::Check;
use crate::scheme::{Demand, Duplicates, Handshake};
use crate::sender::Account;
use crate::{Cause, Rejection, Reply};

/// A request that is already refused is not kept waiting long for the sake of its diagnosis.
const DIAGNOSIS_BODY_TIMEOUT: Duration = Duration::from_secs(1);

impl Verifier {
    pub(super) fn end_with(&self, stop: Stop, notes: &mut Notes) -> Reply {
        let (outcome, reply) = self.reply_to(stop, notes);
        notes.conclude(outcome, Some(reply.status()));
        reply
    }

    fn reply_to(&self, stop: Stop, notes: &Notes) -> (Outcome, Reply) {
        match stop {
            Stop::Handshake(reply) => (Outcome::Handshake, *reply),
            Stop::Visit(_) => self.reply_to(Rejection::mismatch().into(), notes),
            Stop::RefusedWithoutBody(why) => {
                (Outcome::Refused(why.cause()), Reply::empty(why.status()))
            }
            Stop::Refused(mut why) | Stop::Unauthenticated(mut why) => {
                if why.cause() == Cause::SignatureMissing
                    && self.0.settings.scheme.answers.retries_if_unsigned
                {
                    why = Rejection::retry_soon(
                        Cause::NotSignedYet,
                        "the request is not signed; send it again, signed",
                    );
                }
                (Outcome::Refused(why.cause()), self.refusal(why, notes))
            }
        }
    }

    fn refusal(&self, why: Rejection, notes: &Notes) -> Reply {
        let scheme = &self.0.settings.scheme;
        if why.cause() == Cause::Duplicate && scheme.answers.duplicates == Duplicates::Acknowledge {
            return scheme.answers.acknowledge(notes.known_event_id());
        }
        // Which proofs are asked for depends on the sender's keys, so naming one would show it exists.
        let depends_on_keys = (scheme.proofs.demand == Demand::AsConfigured
            || why.cause() == Cause::UnknownKey)
            && matches!(self.0.senders, Senders::Many(_))
            && why.code() == Cause::SignatureMismatch.code();
        let reply = self.render(&if depends_on_keys { Rejection::mismatch() } else { why });
        // Some clients send their password only when they are asked for it.
        if reply.status() == 401 && scheme.proofs.uses_basic_auth() {
            return reply
                .with_header("www-authenticate", r#"Basic realm="webhooks", charset="UTF-8""#);
        }
        reply
    }

    /// A refusal by the headers reads no body, unless that may be a handshake or explain the refusal.
    pub(super) async fn refuse_unread<E>(
        &self,
        why: Rejection,
        check: &Check<'_>,
        account: &Arc<Account>,
        incoming: &mut Incoming<'_, impl Stream<Item = Result<Bytes, E>>>,
        notes: &mut Notes,
    ) -> Stop {
        let (scheme, settings) = (check.scheme, &self.0.settings);
        let may_be_handshake = handshake::open(scheme).any(Handshake::reads_body)
            || scheme.answers.handshakes.iter().any(|handshake| handshake.refuses_without_body);
        let budget = settings.diagnosis.as_ref().filter(|budget| budget.has_room(check.now));
        let (limit, timeout) = match (may_be_handshake, budget) {
            (false, None) => return Stop::Refused(why),
            (false, Some(budget)) => (budget.body_limit, DIAGNOSIS_BODY_TIMEOUT),
            (true, _) => {
                let limit = budget.map_or(0, |budget| budget.body_limit);
                (limit.max(handshake::OPEN_BODY_LIMIT), settings.body_timeout)
            }
        };
        let mut share = self.0.body_budget.share();
        match incoming.buffer(check.head, limit, timeout, &mut share).await {
            Ok(body) => match self.0.open_handshake(check, account, &body) {
                Some(stop) => stop,
                None => self.refuse(why, check, account, &body, notes).await,
            },
            Err(_) => Stop::Refused(why),
        }
    }

    /// For a request that failed authentication, and whose body has been read.
    pub(super) async fn refuse(
        &self,
        why: Rejection,
        check: &Check<'_>,
        account: &Arc<Account>,
        body: &Bytes,
        notes: &mut Notes,
    ) -> Stop {
        if let Some(budget) = &self.0.settings.diagnosis
            && body.len() <= budget.body_limit
            // Spent for an unknown sender too, or what is left would show who exists.
            && budget.spend(check.now)
            && account.name.is_some()
        {
            let why = why.clone();
            let diagnose = move |job: &Job, check: &Check<'_>| {
                super::diagnose::diagnose(check, &job.body, &why)
            };
            if let Ok(diagnosis) =
                Box::pin(Job::new(self, check, account, body).run(diagnose)).await
            {
                notes.diagnosis(diagnosis);
            }
        }
        let is_probe = body.len() <= handshake::OPEN_BODY_LIMIT
            && handshake::signed(
                check.scheme,
                check.head,
                &check.scheme.requests.contents(check.head, body),
            )
            .is_some_and(|probe| probe.refuses_without_body);
        if is_probe { Stop::RefusedWithoutBody(why) } else { Stop::Refused(why) }
    }
}
