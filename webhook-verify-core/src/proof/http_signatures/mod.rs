//! HTTP message signatures (RFC 9421).

mod components;
mod digest;
mod offer;
mod sign;

pub(super) use self::offer::Offer;

use super::envelope::Pending;
use super::key_choice::{self, if_live, is_in_standard_form};
use super::template::entries::malformed;
use super::template::explain;
use super::{Check, Draft, Envelope, Findings, Kind, Replay, Trial};
use crate::key::{LoadedKey, Material, key_set};
use crate::payload::Document;
use crate::scheme::{DIGEST, HttpSignatures};
use crate::{Cause, ConfigError, Diagnosis, Rejection};

const INPUT: &str = "Signature-Input";
const SIGNATURE: &str = "Signature";

impl Kind for HttpSignatures {
    fn before_body<'a>(
        &'a self,
        check: &Check<'a>,
        findings: &mut Findings<'a>,
    ) -> Result<(), Rejection> {
        let offers = offer::read_all(self, check)?;
        if let [only] = &offers[..] {
            findings.key_name = Some(only.key_name.clone().into());
        }
        findings.envelope = Envelope::awaiting(Pending::Signatures(offers));
        Ok(())
    }

    /// Tries every signature, not just until one holds: the replay guard must know them all, or stripping
    /// one would make a replay look new.
    fn with_body<'a>(
        &'a self,
        check: &Check<'a>,
        body: &'a [u8],
        _: Document<'a, '_>,
        findings: &mut Findings<'a>,
    ) -> Result<(), Rejection> {
        let envelope = findings.envelope.as_mut().ok_or_else(Rejection::mismatch)?;
        let Pending::Signatures(offers) = std::mem::take(&mut envelope.pending) else {
            // An earlier item of the batch has seen to it.
            return Ok(());
        };
        let mut verdict = Err(Rejection::mismatch());
        let mut covers_digest = self.requires(DIGEST);
        for offer in offers {
            let found = find_key(check, &offer);
            if found.is_ok() {
                covers_digest |= offer.covers_digest;
                offer.add_to(envelope, check);
            }
            if rank(&found) > rank(&verdict) {
                verdict = found;
            } else if let (Err(why), Err(other)) = (&mut verdict, &found) {
                why.also_want(other);
            }
        }
        if covers_digest && key_choice::is_open(&verdict) {
            digest::check(check.head, body)?;
        }
        if !covers_digest {
            // Other events may have the same signed text.
            envelope.replay = Replay::LooksLikeAnyEvent;
        }
        findings.key = Some(verdict?);
        Ok(())
    }

    fn is_hopeless(&self, check: &Check<'_>) -> bool {
        offer::read_all(self, check).is_err()
    }

    fn is_offered(&self, check: &Check<'_>) -> bool {
        check.head.header_lines(INPUT).next().is_some()
    }

    fn sign(&self, draft: &mut Draft<'_>) -> Result<(), ConfigError> {
        sign::write(self, draft)
    }

    fn explain(&self, trial: &Trial<'_>) -> Option<Diagnosis> {
        explain::in_standard(trial)
    }
}

/// Of several verdicts, the one that is most in the sender's favour counts.
fn rank(verdict: &Result<&LoadedKey, Rejection>) -> u8 {
    match verdict {
        Ok(_) => 3,
        Err(why) if why.wanted_keys().is_some() => 2,
        Err(why) => u8::from(why.cause() != Cause::SignatureMismatch),
    }
}

fn find_key<'a>(check: &Check<'a>, offer: &Offer) -> Result<&'a LoadedKey, Rejection> {
    let (id, signature) = (offer.key_name.id.as_deref(), &offer.signature[..]);
    let signs =
        |key: &LoadedKey| key.material.verifies(offer.base.as_bytes(), [signature].into_iter());
    let may_sign = |key: &&LoadedKey| {
        key.material.algorithm().is_some_and(|own| offer.algorithm.is_none_or(|named| named == own))
    };
    let Some(key) = check.signing_keys(id).filter(may_sign).find(|key| signs(key)) else {
        return Err(check.no_match(&offer.key_name));
    };
    if key.material.algorithm().is_some_and(|own| !is_in_standard_form(own, signature)) {
        return Err(malformed(
            "the signature is in DER; RFC 9421 has the two numbers side by side",
        ));
    }
    let is_named_by_thumbprint = || matches!(&key.material, Material::Public(own) if key_set::thumbprint(own).as_deref() == id);
    if offer.must_name_thumbprint && !is_named_by_thumbprint() {
        return Err(malformed("with this `tag`, `keyid` must be the key's thumbprint"));
    }
    if_live(Some(key), check.now)
}
