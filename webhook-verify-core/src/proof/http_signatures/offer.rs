//! Reads the signatures of a request that may be forged, and keeps those that would be enough.

use std::time::Duration;

use sfv::{BareItem, Dictionary, InnerList, Item, ListEntry};

use super::components::{self, Message};
use super::{INPUT, SIGNATURE, digest};
use crate::base::clock::since_epoch;
use crate::http::rejection::KeyName;
use crate::http::structured;
use crate::proof::template::entries::{malformed, too_many};
use crate::proof::{Check, Envelope, Replay};
use crate::scheme::{DIGEST, HttpSignatures, TimeFormat};
use crate::{Algorithm, Cause, Rejection, RequestHead};

/// For the difference between the sender's clock and ours.
const LEEWAY: Duration = Duration::from_secs(5);

const THUMBPRINT_TAG: &str = "web-bot-auth";
const AGENT: &str = "signature-agent";

/// A signature that is in time and covers all that it must.
pub(in crate::proof) struct Offer {
    pub(super) base: String,
    pub(super) signature: Vec<u8>,
    pub(super) key_name: KeyName,
    pub(super) algorithm: Option<Algorithm>,
    pub(super) must_name_thumbprint: bool,
    pub(super) covers_digest: bool,
    /// Those that it covers whole.
    pub(super) headers: Vec<String>,
    created: Option<Duration>,
}

/// At least one.
pub(super) fn read_all(rules: &HttpSignatures, check: &Check<'_>) -> Result<Vec<Offer>, Rejection> {
    let (inputs, signatures) = (dictionary(check.head, INPUT)?, dictionary(check.head, SIGNATURE)?);
    if inputs.len() > check.scheme.limits.signatures {
        return Err(too_many(check.scheme));
    }
    let (mut offers, mut first_problem) = (Vec::new(), None);
    for (label, input) in &inputs {
        let offer = match (input, signatures.get(label).and_then(structured::bytes_of)) {
            (ListEntry::InnerList(list), Some(signature)) => {
                Offer::read(rules, check, input, list, signature)
            }
            _ => Err(malformed(format!(
                "`{INPUT}` and `{SIGNATURE}` do not have a list and bytes under one label"
            ))),
        };
        match offer {
            Ok(offer) => offers.push(offer),
            Err(problem) => first_problem = first_problem.or(Some(problem)),
        }
    }
    match first_problem {
        Some(problem) if offers.is_empty() => Err(problem),
        _ => Ok(offers),
    }
}

/// Not empty.
fn dictionary(head: &RequestHead<'_>, name: &str) -> Result<Dictionary, Rejection> {
    let Some(mut value) = head.joined_header(name).filter(|value| !value.is_empty()) else {
        return Err(Rejection::new(Cause::SignatureMissing, format!("header `{name}` is missing")));
    };
    if name == SIGNATURE {
        use_standard_alphabet(&mut value);
    }
    structured::parse(&value).ok_or_else(|| {
        malformed(format!("header `{name}` is not a structured dictionary, or is too long"))
    })
}

/// The Ad Context Protocol writes base64url between the colons.
fn use_standard_alphabet(value: &mut [u8]) {
    for byte in value.split_mut(|&byte| byte == b':').skip(1).step_by(2).flatten() {
        *byte = match *byte {
            b'-' => b'+',
            b'_' => b'/',
            other => other,
        };
    }
}

impl Offer {
    fn read(
        rules: &HttpSignatures,
        check: &Check<'_>,
        input: &ListEntry,
        list: &InnerList,
        signature: &[u8],
    ) -> Result<Self, Rejection> {
        let text = |name: &str| match list.params.get(name).map(BareItem::as_string) {
            Some(None) => Err(malformed(format!("the signature's `{name}` is not a string"))),
            value => Ok(value.flatten().map(|text| text.as_str())),
        };
        let tag = text("tag")?;
        if rules.tag.as_deref().is_some_and(|wanted| tag != Some(wanted)) {
            return Err(malformed("no signature has the `tag` of this sender"));
        }
        let algorithm = text("alg")?.map(|name| {
            let mut accepted = check.scheme.proofs.versions.iter().map(|version| version.algorithm);
            let found = accepted.find(|own| own.http_signature_name() == Some(name));
            found.ok_or_else(|| {
                malformed(format!(
                    "the signature's `alg` is not accepted: {}",
                    check.scheme.what_it_uses()
                ))
            })
        });
        check_coverage(rules, check.head, &list.items)?;
        let whole = list.items.iter().filter(|item| !item.params.contains_key("key"));
        Ok(Self {
            created: check_times(rules, check, list)?,
            algorithm: algorithm.transpose()?,
            key_name: KeyName { id: text("keyid")?.map(str::to_owned), url: None },
            base: Message { head: check.head, origin: check.url_base }.base(input, &list.items)?,
            signature: signature.to_vec(),
            must_name_thumbprint: tag == Some(THUMBPRINT_TAG),
            covers_digest: list.items.iter().any(|item| covers(item, DIGEST)),
            headers: whole
                .map(components::name)
                .filter(|name| !name.starts_with('@'))
                .map(str::to_owned)
                .collect(),
        })
    }

    /// For a signature that holds.
    pub(super) fn add_to(self, envelope: &mut Envelope<'_>, check: &Check<'_>) {
        let mut text = self.base.into_bytes();
        if self.created.is_none() {
            // Nothing else sets a new signature apart. Unlike the second half of one by ECDSA, nobody can change the first.
            text.extend_from_slice(&self.signature[..self.signature.len() / 2]);
            envelope.replay = Replay::For(check.scheme.effective_retention());
        } else if envelope.texts.is_empty() {
            envelope.replay = Replay::InWindow;
        }
        envelope.texts.push(text.into());
        envelope.time = envelope.time.or(self.created);
        envelope.headers.extend(self.headers);
    }
}

/// Returns `created`.
fn check_times(
    rules: &HttpSignatures,
    check: &Check<'_>,
    list: &InnerList,
) -> Result<Option<Duration>, Rejection> {
    let time = |name: &str| {
        let parse = |value: &BareItem| {
            let seconds = value.as_integer().map(|seconds| seconds.to_string()).unwrap_or_default();
            TimeFormat::Seconds.parse(seconds.as_bytes())
        };
        list.params.get(name).map(parse).transpose()
    };
    let (created, now) = (time("created")?, since_epoch(check.now));
    match created {
        Some(created) => check.scheme.time.window.check(created, now)?,
        None if rules.allows_undated => {}
        None => {
            return Err(Rejection::new(
                Cause::TimestampMalformed,
                "the signature has no `created`",
            ));
        }
    }
    if time("expires")?.is_some_and(|expiry| expiry + LEEWAY < now) && !check.plan.ignores_expiry {
        return Err(Rejection::new(Cause::TimestampTooOld, "the signature has expired"));
    }
    Ok(created)
}

fn check_coverage(
    rules: &HttpSignatures,
    head: &RequestHead<'_>,
    items: &[Item],
) -> Result<(), Rejection> {
    match components::required(rules, head)
        .find(|required| !items.iter().any(|item| covers(item, required)))
    {
        Some(gap) => Err(malformed(format!("the signature does not cover `{gap}`"))),
        None => Ok(()),
    }
}

fn covers(item: &Item, required: &str) -> bool {
    let member = item.params.get("key").map(|key| key.as_string().map_or("", |key| key.as_str()));
    match (components::name(item), required) {
        ("@target-uri", "@scheme" | "@authority" | "@path" | "@query")
        | ("@request-target", "@path" | "@query") => true,
        // A digest that is not checked would leave the body free.
        (DIGEST, DIGEST) => member.is_none_or(digest::is_known),
        // Web Bot Auth has each signature cover only its own member.
        (AGENT, AGENT) => true,
        (name, required) => name == required && member.is_none(),
    }
}
