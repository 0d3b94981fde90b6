//! The key of one event id, from the fields that a scheme names for it.

use std::borrow::Cow;
use std::sync::Arc;

use smallvec::SmallVec;

use super::keys::{KeyText, Origin};
use crate::key::Message;
use crate::payload::{Contents, Document};
use crate::proof;
use crate::scheme::{EventId, Field, FieldError, Presence};
use crate::{Cause, Rejection, RequestHead, Scheme};

/// What a sender's code writes where it has no id. Taken as ids, they would merge all such events.
const PLACEHOLDERS: [&str; 9] = [
    "false",
    "true",
    "null",
    "nil",
    "none",
    "undefined",
    "nan",
    "[object object]",
    "00000000-0000-0000-0000-000000000000",
];

type Values<'a> = SmallVec<[Cow<'a, [u8]>; 1]>;

pub(super) struct EventKey {
    pub(super) key: [u8; 32],
    /// For handlers and logs. Several events together have none.
    pub(super) shown: Option<Arc<str>>,
}

pub(super) struct IdReader<'a, 'c> {
    scheme: &'a Scheme,
    head: &'a RequestHead<'a>,
    origin: Origin<'a>,
    contents: &'a Contents<'c>,
}

impl<'a, 'c> IdReader<'a, 'c> {
    pub(super) fn new(
        scheme: &'a Scheme,
        head: &'a RequestHead<'a>,
        origin: Origin<'a>,
        contents: &'a Contents<'c>,
    ) -> Self {
        Self { scheme, head, origin, contents }
    }

    pub(super) fn event(&self, id: &EventId) -> Result<Option<EventKey>, Rejection> {
        if self.scheme.proofs.batch().is_none() {
            let is_in_body = id.fields().any(Field::is_in_body);
            return self.item(id, self.document_if(is_in_body));
        }
        self.batch(id)
    }

    /// A batch counts as a duplicate only of the same set of items.
    #[cold]
    fn batch(&self, id: &EventId) -> Result<Option<EventKey>, Rejection> {
        let items = proof::documents(self.scheme, self.contents)?;
        let found = items.into_iter().map(|item| self.item(id, item));
        let Some(mut found) = found.collect::<Result<Option<Vec<_>>, _>>()? else {
            return Ok(None);
        };
        found.sort_unstable_by_key(|item| item.key);
        found.dedup_by_key(|item| item.key);
        if found.len() == 1 {
            return Ok(found.pop());
        }
        let keys = found.iter().map(|item| item.key);
        let key = keys.fold(&mut self.origin.key("batch"), KeyText::item).finish();
        Ok(Some(EventKey { key, shown: None }))
    }

    pub(super) fn nonce(&self, field: &Field) -> Result<Option<[u8; 32]>, Rejection> {
        let nonce = self.values(field, self.document_if(field.is_in_body()))?;
        Ok(are_names(&nonce).then(|| self.origin.key("nonce").field(field, &nonce).finish()))
    }

    fn item(
        &self,
        id: &EventId,
        document: Document<'a, 'a>,
    ) -> Result<Option<EventKey>, Rejection> {
        let mut text = self.origin.key("event");
        let (mut shown, mut has_name) = (None, false);
        for (index, (field, presence)) in id.fields.iter().enumerate() {
            let values = self.values(field, document)?;
            if *presence == Presence::Required {
                // A boolean cannot name an event, but it can narrow down a field that does.
                let is_boolean =
                    matches!(&values[..], [only] if matches!(&**only, b"true" | b"false"));
                if !is_boolean && !are_names(&values) {
                    return Ok(None);
                }
                has_name |= !is_boolean;
            }
            text.field(field, &values);
            if let (0, [only]) = (index, &values[..]) {
                shown = Some(
                    str::from_utf8(only)
                        .map_or_else(|_| String::from_utf8_lossy(only).into(), Arc::from),
                );
            }
        }
        if id.includes_body {
            text.item(":body").item(self.contents.body.sha256());
        }
        Ok(has_name.then(|| EventKey { key: text.finish(), shown }))
    }

    /// None if the field is absent, blank or unreadable: better handled twice than refused.
    fn values(&self, field: &Field, document: Document<'a, 'a>) -> Result<Values<'a>, Rejection> {
        let values = match field.read_all(self.head, document) {
            Err(error @ FieldError::Conflict) if !field.is_in_body() => {
                return Err(
                    Rejection::new(Cause::EventId, error.explain(field)).with_param(field.param())
                );
            }
            values => values.ok(),
        };
        Ok(values
            .filter(|values| values.iter().all(|value| !value.trim_ascii().is_empty()))
            .unwrap_or_default())
    }

    fn document_if(&self, is_needed: bool) -> Document<'a, 'a> {
        if is_needed { self.contents.document() } else { Document::None }
    }
}

fn are_names(values: &Values<'_>) -> bool {
    !values.is_empty() && values.iter().all(|value| is_name(value))
}

/// Whether `value` can name an event.
pub(super) fn is_name(value: &[u8]) -> bool {
    let value = value.trim_ascii();
    !value.is_empty()
        && !PLACEHOLDERS.iter().any(|word| value.eq_ignore_ascii_case(word.as_bytes()))
}
