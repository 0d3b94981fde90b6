//! What is done with a whole body: authentication, and then all that leads up to the claim.

use std::time::Duration;

use bytes::Bytes;

use super::delivery::{BodyForm, Delivery, Facts};
use super::pipeline::Stop;
use super::{EventType, Senders, Verifier, handshake, signed_at};
use crate::dedupe::{Authentic, Keys};
use crate::key::{LoadedKey, Material};
use crate::observe::{Notes, metrics};
use crate::payload::{Contents, json};
use crate::proof::{Check, Findings};
use crate::scheme::{AnswerKind, Payload};
use crate::sender::Account;
use crate::{Cause, Rejection};

/// Allows for the clocks of two replicas to differ.
const CLOCK_MARGIN: Duration = Duration::from_secs(30);

impl Verifier {
    /// `findings` are those of the headers.
    pub(super) fn examine<'a>(
        &self,
        check: &Check<'a>,
        account: &Account,
        raw: &'a Bytes,
        findings: &mut Findings<'a>,
        notes: &mut Notes,
    ) -> Result<(Delivery, Keys), Stop> {
        let stopwatch = metrics::Stopwatch::start();
        let verdict = check.with_body(raw, findings);
        metrics::verification(&check.scheme.name, stopwatch);
        self.prepare(check, account, verdict.map_err(Stop::Unauthenticated)?, raw, findings, notes)
    }

    /// The steps that only an authentic request may cause.
    fn prepare(
        &self,
        check: &Check<'_>,
        account: &Account,
        key: &LoadedKey,
        raw: &Bytes,
        findings: &Findings<'_>,
        notes: &mut Notes,
    ) -> Result<(Delivery, Keys), Stop> {
        let (shared, Check { scheme, head, .. }) = (&*self.0, *check);
        let sender = match (&key.material, &shared.senders) {
            (Material::ClientName(name), Senders::One(_)) => name.clone(),
            _ => account.name.clone().ok_or_else(Rejection::mismatch)?,
        };
        notes.authenticated(&sender, key.label.clone());
        #[cfg(feature = "rate-limit")]
        shared.rate_limit.iter().try_for_each(|limit| limit.check(&sender))?;

        let (mut body, mut form) = match (findings.event(), decrypt(check, raw)?) {
            (Some(event), _) => (event.clone(), BodyForm::FromToken),
            (None, Some(plaintext)) => (plaintext, BodyForm::Decrypted),
            (None, None) => (raw.clone(), BodyForm::AsSent),
        };
        let contents = scheme.requests.contents(head, &body);
        check_payload(check, &contents)?;
        if let Some(found) = handshake::signed(scheme, head, &contents) {
            match &found.answer.0 {
                // With nothing to visit the URL by, that is left to the handler.
                AnswerKind::Visit(_)
                    if !account.published.as_ref().is_some_and(|cache| cache.can_visit()) => {}
                AnswerKind::Visit(url) => {
                    return Err(Stop::Visit(
                        url.read_from(head, &contents).ok().flatten().unwrap_or_default().into(),
                    ));
                }
                _ => {
                    let reply = handshake::answer(found, check, &contents, Some(key))?;
                    return Err(Stop::Handshake(reply.ok_or_else(Rejection::mismatch)?.into()));
                }
            }
        }

        let settings = &shared.settings;
        let delay = settings
            .body_timeout
            .saturating_add(settings.store_timeout)
            .saturating_add(CLOCK_MARGIN);
        let scope = shared.dedupe.as_ref().map(|dedupe| &dedupe.scope);
        let authentic = Authentic { scheme, head, findings, raw, payload: &contents };
        let identity = authentic.identify(scope, &sender, delay)?;
        notes.event_id(identity.event_id.clone());
        let event_type = EventType::while_head_is_there(scheme, head, &contents);
        let resource = open_resource(check, &body)?;
        if resource.is_some() {
            event_type.get_or_init(|| EventType::find(scheme, head, &contents));
        }
        drop(contents);
        if let Some(plaintext) = resource {
            (body, form) = (plaintext, BodyForm::Decrypted);
        }
        let facts = Facts {
            event_type,
            body,
            form,
            sender,
            event_id: identity.event_id,
            signed_at: signed_at(scheme, findings),
            key_label: key.label.clone(),
            verifier: self.clone(),
            attempt: Default::default(),
        };
        Ok((Delivery::new(facts), identity.keys))
    }
}

/// The plaintext, if the body is encrypted.
#[cfg(feature = "encryption")]
fn decrypt(check: &Check<'_>, body: &[u8]) -> Result<Option<Bytes>, Rejection> {
    use crate::scheme::Encryption;

    if check.scheme.requests.encryption == Encryption::Unsupported {
        return Ok(None);
    }
    let plaintext = crate::key::decryption::open(body, check.keyring, check.now)?;
    if plaintext.is_none() && check.scheme.requests.encryption == Encryption::Required {
        return Err(Rejection::new(Cause::DecryptionFailed, "the body must be encrypted"));
    }
    Ok(plaintext)
}

#[cfg(not(feature = "encryption"))]
fn decrypt(_: &Check<'_>, _: &[u8]) -> Result<Option<Bytes>, Rejection> {
    Ok(None)
}

/// The plaintext, if the event is encrypted inside the body and the receiver has the key.
#[cfg_attr(not(feature = "rsa"), expect(unused_variables))]
fn open_resource(check: &Check<'_>, body: &[u8]) -> Result<Option<Bytes>, Rejection> {
    #[cfg(feature = "rsa")]
    if check.scheme.requests.has_encrypted_resource {
        return crate::key::resource::open(body, check.keyring, check.now);
    }
    Ok(None)
}

fn check_payload(check: &Check<'_>, contents: &Contents<'_>) -> Result<(), Rejection> {
    let is_json = |media_type: &[u8]| {
        media_type == b"application/json"
            || (media_type.contains(&b'/') && media_type.ends_with(b"+json"))
    };
    match check.scheme.requests.payload {
        Payload::Any => Ok(()),
        Payload::JsonOrEmpty if contents.body.is_empty() => Ok(()),
        Payload::JsonWithContentType if !check.head.media_type_is(is_json) => {
            Err(Rejection::new(Cause::ContentType, "Content-Type must be application/json")
                .with_param("Content-Type"))
        }
        _ => json::validate(&contents.json_bytes(), check.scheme.limits.json_depth),
    }
}
