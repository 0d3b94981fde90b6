//! What a request offers as proof: signatures, their times, and the text they are over.

use std::borrow::Cow;
use std::time::Duration;

use smallvec::SmallVec;

use super::template::entries::{self, Entries, malformed};
use super::{Check, SignedText};
use crate::base::clock::since_epoch;
use crate::base::encoding::SignatureBytes;
use crate::payload::Document;
use crate::scheme::{Field, Timestamp, Version};
use crate::{Cause, Rejection, RequestHead};

/// Each costs a pass over the body for every key. A sender has two only if its clock ticks between
/// the signatures of a rotation.
const MOST_TIMESTAMPS: usize = 4;

#[derive(Default)]
pub(crate) struct Evidence<'a> {
    /// Distinct and inside the window. Empty if the scheme has no time.
    pub(crate) stamps: SmallVec<[Stamp<'a>; 1]>,
    pub(super) signatures: SmallVec<[Signature; 1]>,
    pub(crate) text: SignedText<'a>,
    /// The id that a `Format` found.
    pub(crate) event_id: Option<String>,
}

pub(crate) struct Stamp<'a> {
    pub(super) text: Cow<'a, [u8]>,
    pub(crate) time: Duration,
}

pub(super) struct Signature {
    pub(super) version: Option<usize>,
    pub(super) stamp: usize,
    pub(super) bytes: SignatureBytes,
}

impl<'a> Evidence<'a> {
    #[inline]
    pub(crate) fn stamp_text(&self, index: usize) -> &[u8] {
        self.stamps.get(index).map_or(&[], |stamp| &stamp.text)
    }

    /// Whether a signature is as long as one of the scheme's algorithms makes them.
    pub(super) fn has_plausible_signature(&self, versions: &[Version]) -> bool {
        let fits = |length| {
            versions
                .iter()
                .any(|version| version.algorithm.signature_length().is_none_or(|own| own == length))
        };
        self.signatures.is_empty() || self.signatures.iter().any(|sent| fits(sent.bytes.len()))
    }

    pub(super) fn signature_count(&self) -> usize {
        self.signatures.len()
    }

    pub(super) fn signatures_of(
        &self,
        version: usize,
        stamp: usize,
    ) -> impl Iterator<Item = &[u8]> {
        (self.signatures.iter())
            .filter(move |sent| {
                sent.stamp == stamp && sent.version.is_none_or(|sent| sent == version)
            })
            .map(|sent| &sent.bytes[..])
    }

    /// Keeps the entries that are well-formed and in the window, and fails if there is none.
    pub(crate) fn read(
        &mut self,
        check: &Check<'a>,
        document: Document<'a, '_>,
    ) -> Result<(), Rejection> {
        let scheme = check.scheme;
        let Some(signatures) = scheme.proofs.signatures() else {
            return Err(Rejection::mismatch());
        };
        let mut entries = Entries::new();
        entries::read(check, signatures, document, &mut entries)?;
        if let Some(field) = &scheme.proofs.version_field {
            let version = named_version(check, field, document)?;
            entries.iter_mut().for_each(|entry| entry.version = Some(version));
        }
        let per_entry = if check.plan.has_time_in_signed_body {
            None
        } else {
            self.read_shared_time(check, document)?
        };

        let mut first_problem = None;
        for entry in &entries {
            let stamp = match (per_entry, entry.time) {
                (None, _) => Ok(0),
                (Some(timestamp), Some(text)) => self.add_stamp(check, timestamp, text.into()),
                (Some(timestamp), None) => {
                    Err(missing(&timestamp.field, Cause::TimestampMalformed))
                }
            };
            let added = stamp.and_then(|stamp| {
                // Decoded in its place, as it is large to move.
                self.signatures.push(Signature {
                    version: entry.version,
                    stamp,
                    bytes: SignatureBytes::new(),
                });
                let encoding = scheme.proofs.encoding;
                if self
                    .signatures
                    .last_mut()
                    .is_some_and(|sent| encoding.decode(&entry.text, &mut sent.bytes))
                {
                    return Ok(());
                }
                self.signatures.pop();
                Err(malformed(format!("the signature is not {}", encoding.name())))
            });
            match added {
                Err(problem) if problem.cause() == Cause::TooManySignatures => return Err(problem),
                added => first_problem = first_problem.or(added.err()),
            }
        }
        match first_problem {
            Some(problem) if self.signatures.is_empty() => Err(problem),
            _ => self.text.read(scheme, scheme.proofs.parts(), check.head),
        }
    }

    /// For a receiver that checks only a token: the window and dedupe still apply.
    pub(super) fn read_unsigned(
        &mut self,
        check: &Check<'a>,
        body: &'a [u8],
        document: Document<'a, '_>,
    ) -> Result<(), Rejection> {
        self.read_shared_time(check, document)?;
        self.text.read(check.scheme, check.scheme.proofs.parts(), check.head)?;
        self.text.complete(check.scheme, check.head, body, document)
    }

    /// Reads the one time of all entries. Returns the timestamp instead if each entry has its own.
    #[inline]
    pub(super) fn read_shared_time(
        &mut self,
        check: &Check<'a>,
        document: Document<'a, '_>,
    ) -> Result<Option<&'a Timestamp>, Rejection> {
        match &check.scheme.time.stamp {
            Some(timestamp) if check.scheme.time_item().is_none() => {
                let text =
                    required(&timestamp.field, check.head, document, Cause::TimestampMalformed)?;
                self.add_stamp(check, timestamp, text).map(|_| None)
            }
            per_entry => Ok(per_entry.as_ref()),
        }
    }

    #[inline]
    fn add_stamp(
        &mut self,
        check: &Check<'_>,
        timestamp: &Timestamp,
        text: Cow<'a, [u8]>,
    ) -> Result<usize, Rejection> {
        if let Some(index) = self.stamps.iter().position(|stamp| stamp.text == text) {
            return Ok(index);
        }
        let time = timestamp.format.parse(&text)?;
        check.scheme.time.window.check(time, since_epoch(check.now))?;
        if self.stamps.len() == MOST_TIMESTAMPS {
            let message =
                format!("the signatures have more than {MOST_TIMESTAMPS} different timestamps");
            return Err(Rejection::new(Cause::TooManySignatures, message));
        }
        self.stamps.push(Stamp { text, time });
        Ok(self.stamps.len() - 1)
    }
}

fn named_version<'a>(
    check: &Check<'a>,
    field: &Field,
    document: Document<'a, '_>,
) -> Result<usize, Rejection> {
    let label = required(field, check.head, document, Cause::SignatureMalformed)?;
    let found =
        check.scheme.proofs.versions.iter().position(|version| *version.label.as_bytes() == *label);
    found.ok_or_else(|| malformed(format!("{field} is not a known version")))
}

/// The value of a field that authentication cannot do without.
#[inline]
pub(super) fn required<'a>(
    field: &Field,
    head: &RequestHead<'a>,
    document: Document<'a, '_>,
    if_missing: Cause,
) -> Result<Cow<'a, [u8]>, Rejection> {
    let value = field.read(head, document).map_err(|error| malformed(error.explain(field)))?;
    value.ok_or_else(|| missing(field, if_missing))
}

pub(super) fn missing(field: &Field, cause: Cause) -> Rejection {
    Rejection::new(cause, format!("{field} is missing"))
}
