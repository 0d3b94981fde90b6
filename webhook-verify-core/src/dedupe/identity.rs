//! Which keys an authentic request is deduped on.

use std::sync::Arc;
use std::time::Duration;

use smallvec::SmallVec;

use super::Keys;
use super::event_key::{IdReader, is_name};
use super::keys::{KeyText, Origin, Scope};
use crate::key::Message;
use crate::payload::Contents;
use crate::proof::{Findings, Replay};
use crate::scheme::{Content, EventId, Field, Ids, PartKind, UnsignedUrl};
use crate::store::{Record, RecordKind};
use crate::{Cause, Rejection, RequestHead, Scheme};

/// A request whose signature holds.
pub(crate) struct Authentic<'a, 'f, 'c> {
    pub(crate) scheme: &'a Scheme,
    pub(crate) head: &'a RequestHead<'a>,
    pub(crate) findings: &'a Findings<'f>,
    /// The body as it was signed.
    pub(crate) raw: &'a [u8],
    /// The body as the handler gets it.
    pub(crate) payload: &'a Contents<'c>,
}

#[derive(Default)]
pub(crate) struct Identity {
    /// For handlers and logs.
    pub(crate) event_id: Option<Arc<str>>,
    pub(crate) keys: Keys,
}

/// How well the signature protects an id, from worst to best.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Protection {
    Unsigned,
    Signed,
    SignedBody,
}

impl Authentic<'_, '_, '_> {
    /// `scope` is `None` if dedupe is off. `delay` is the longest that a request can take from the window check to its claim.
    pub(crate) fn identify(
        &self,
        scope: Option<&Scope>,
        sender: &str,
        delay: Duration,
    ) -> Result<Identity, Rejection> {
        let scheme = self.scheme;
        let wants_guards = scope.is_some();
        let origin =
            Origin { scope: scope.unwrap_or(&Scope::UNUSED), scheme: &scheme.name, sender };
        let reader = IdReader::new(scheme, self.head, origin, self.payload);
        let event = |key| Record::new(key, scheme.effective_retention());
        let mut identity = Identity::default();

        let protection = self.add_ids(&mut identity, origin, &reader)?;
        let keys = &mut identity.keys;
        if scheme.identity.ids == Ids::Required && keys.is_empty() {
            return Err(self.missing_id());
        }
        if let Some(former) = &scheme.identity.former_id {
            keys.former.extend(reader.event(former)?.map(|found| event(found.key)));
        }
        if scheme.identity.content == Content::IdentifiesEvent {
            let key = origin.key("content").item(self.content_digest()).finish();
            keys.add_id(event(key));
        }
        if let Some(field) = &scheme.identity.nonce
            && let Some(key) = reader.nonce(field)?
        {
            keys.add_mark(event(key));
        }
        // An id inside the signed body already is what a replayer cannot change.
        if wants_guards
            && protection != Protection::SignedBody
            && let Some(lifetime) = self.guard_lifetime(delay)
        {
            self.add_guards(keys, origin, lifetime);
        }
        Ok(identity)
    }

    /// Adds the request's signed ids or, if it has none, its unsigned ones.
    fn add_ids(
        &self,
        identity: &mut Identity,
        origin: Origin<'_>,
        reader: &IdReader<'_, '_>,
    ) -> Result<Protection, Rejection> {
        let Identity { event_id, keys } = identity;
        let retention = self.scheme.effective_retention();
        let mut best = Protection::Unsigned;
        let evidence = &self.findings.evidence;
        let from_format = evidence.event_id.as_deref();
        if let Some(id) = from_format.filter(|id| is_name(id.trim().as_bytes())) {
            *event_id = Some(id.into());
            let key = origin.key("format").item(id).finish();
            keys.add_id(Record::new(key, retention));
            // A format does not say whether its id is signed, but its content shows it.
            evidence.text.fill(&[], &[], "").feed(|content| {
                if memchr::memmem::find(content, id.as_bytes()).is_some() {
                    best = Protection::Signed;
                }
            });
        }
        let mut add = |id| {
            let Some(found) = reader.event(id)? else { return Ok(false) };
            keys.add_id(Record::new(found.key, retention));
            *event_id = event_id.take().or(found.shown);
            Ok(true)
        };
        let mut unsigned = SmallVec::<[_; 4]>::new();
        for id in &self.scheme.identity.event_ids {
            match self.protection(id) {
                Protection::Unsigned => unsigned.push(id),
                protection if add(id)? => best = best.max(protection),
                _ => {}
            }
        }
        if best == Protection::Unsigned {
            for id in &unsigned {
                add(id)?;
            }
        }
        Ok(best)
    }

    fn protection(&self, id: &EventId) -> Protection {
        if !id.fields().all(|field| self.scheme.signs(field) || self.findings.also_covers(field)) {
            Protection::Unsigned
        } else if id.fields().all(Field::is_in_body) {
            Protection::SignedBody
        } else {
            Protection::Signed
        }
    }

    fn add_guards(&self, keys: &mut Keys, origin: Origin<'_>, lifetime: Duration) {
        let guard = |key: &KeyText<'_>| Record {
            key: key.finish(),
            lifetime,
            kind: RecordKind::ReplayGuard,
        };
        let has_no_id = keys.is_empty();
        for text in self.findings.proven_texts(self.raw) {
            let mut key = origin.key("replay");
            key.digest_of(&text);
            if self.has_data_in_unsigned_url() {
                // Earlier releases knew such an event by its time and body alone.
                if has_no_id && !self.raw.is_empty() {
                    keys.former.push(guard(&key));
                }
                key.item(self.head.method()).item(self.head.target());
            }
            keys.add_mark(guard(&key));
        }
    }

    /// All the events of one second may then have the same signed text.
    fn has_data_in_unsigned_url(&self) -> bool {
        let is_bodiless = self.raw.is_empty() && self.head.method() != "POST";
        self.scheme.identity.unsigned_url == UnsignedUrl::HoldsData
            || (is_bodiless && self.scheme.url_form().is_none())
    }

    /// `None` if nothing in the signed text sets one delivery apart from another with the same body.
    fn guard_lifetime(&self, delay: Duration) -> Option<Duration> {
        let scheme = self.scheme;
        match self.findings.envelope.as_ref().map(|envelope| envelope.replay) {
            Some(Replay::LooksLikeAnyEvent) => return None,
            Some(Replay::InWindow) => return Some(scheme.replay_lifetime(delay)),
            Some(Replay::For(left)) => {
                return Some(left.min(scheme.effective_retention()).saturating_add(delay));
            }
            None => {}
        }
        if scheme.signs_time() || (scheme.proofs.has_format() && self.findings.time().is_some()) {
            return Some(scheme.replay_lifetime(delay));
        }
        let mut marks = scheme
            .identity
            .event_ids
            .iter()
            .filter_map(|id| id.fields().next())
            .chain(&scheme.identity.nonce);
        marks
            .any(|field| !field.is_in_body() && scheme.signs(field))
            .then(|| scheme.effective_retention())
    }

    /// Around a signature inside the body, there is text that a replayer can change.
    fn content_digest(&self) -> [u8; 32] {
        let proofs = &self.scheme.proofs;
        let is_sorted = proofs.parts().iter().any(|part| matches!(part.0, PartKind::SortedForm(_)));
        if proofs.has_signature()
            && !proofs.is_standard()
            && (is_sorted || !self.scheme.signs_whole_body())
        {
            self.findings.evidence.text.fill(self.raw, &[], "").sha256()
        } else {
            self.payload.body.sha256()
        }
    }

    fn missing_id(&self) -> Rejection {
        match self.scheme.identity.event_ids.first().and_then(|id| id.fields().next()) {
            Some(field) => Rejection::new(Cause::EventId, format!("{field} is required"))
                .with_param(field.param()),
            None => Rejection::new(Cause::EventId, "an event id is required"),
        }
    }
}
