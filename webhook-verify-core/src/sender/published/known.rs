//! What a source has answered so far.

use std::sync::Arc;

use tokio::time::Instant;

use super::fetcher::Fetched;
use crate::http::rejection::KeyName;
use crate::key::{Keyring, LoadedKey, Material};

/// For a source that gives one key at a time.
const MOST_ANSWERS: usize = 32;

#[derive(Default)]
pub(super) struct Known(Vec<Answer>);

struct Answer {
    /// The key that it is about; `None` for the set of all.
    id: Option<String>,
    keys: Vec<LoadedKey>,
    /// When to ask again.
    due: Instant,
}

/// The keys that requests use, without a lock.
#[derive(Default)]
pub(super) struct Snapshot {
    pub(super) keys: Arc<Keyring>,
    until: Option<Instant>,
}

impl Snapshot {
    pub(super) fn holds_at(&self, now: Instant) -> bool {
        self.until.is_none_or(|until| now < until)
    }
}

impl Answer {
    fn is_about(&self, wanted: &KeyName) -> bool {
        self.id.is_none() || self.id == wanted.id
    }
}

impl Known {
    pub(super) fn snapshot(&self, now: Instant) -> Snapshot {
        let fresh = || self.0.iter().filter(|answer| now < answer.due);
        Snapshot { keys: keyring(fresh()), until: fresh().map(|answer| answer.due).min() }
    }

    fn about(&self, wanted: &KeyName) -> impl Iterator<Item = &Answer> {
        self.0.iter().filter(|answer| answer.is_about(wanted))
    }

    /// Whether there is an answer about this key that is too old.
    pub(super) fn is_due(&self, wanted: &KeyName, now: Instant) -> bool {
        self.about(wanted).any(|answer| answer.due <= now)
    }

    /// Whether a key for this request has come since it was checked under `tried`.
    pub(super) fn has_gained(&self, wanted: &KeyName, tried: &Keyring, now: Instant) -> bool {
        let mut keys =
            self.about(wanted).filter(|answer| now < answer.due).flat_map(|answer| &answer.keys);
        keys.any(|key| {
            key.answers_to(wanted.id.as_deref())
                && !tried.keys().any(|old| old.id == key.id && are_same(old, key))
        })
    }

    /// The keys for this request, however old.
    pub(super) fn keys_for(&self, wanted: &[KeyName]) -> Arc<Keyring> {
        keyring(self.0.iter().filter(|answer| wanted.iter().any(|name| answer.is_about(name))))
    }

    /// Says whether it has brought a key that was not known.
    pub(super) fn store(&mut self, wanted: &KeyName, fetched: Fetched, now: Instant) -> bool {
        let Fetched { mut keys, lifetime, is_for_one_id } = fetched;
        let id = wanted.id.clone().filter(|_| is_for_one_id);
        let as_wanted =
            |key: &LoadedKey| LoadedKey { id: wanted.id.as_deref().map(Into::into), ..key.clone() };
        if is_for_one_id {
            keys = keys.iter().filter(|key| key.answers_to(id.as_deref())).map(as_wanted).collect();
        }
        let is_known =
            |key| self.0.iter().flat_map(|answer| &answer.keys).any(|old| are_same(old, key));
        let has_news = !keys.iter().all(is_known);
        self.0.retain(|old| old.id.is_some() && old.id != wanted.id && id.is_some());
        if !keys.is_empty() {
            self.0.truncate(MOST_ANSWERS - 1);
            self.0.insert(0, Answer { id, keys, due: now + lifetime });
        }
        has_news
    }

    /// Known keys go on working while their source is down.
    pub(super) fn keep_until(&mut self, wanted: &KeyName, next_attempt: Instant) {
        for answer in self.0.iter_mut().filter(|answer| answer.is_about(wanted)) {
            answer.due = answer.due.max(next_attempt);
        }
    }
}

fn keyring<'a>(answers: impl Iterator<Item = &'a Answer>) -> Arc<Keyring> {
    Keyring::new(answers.flat_map(|answer| answer.keys.clone()).collect()).into()
}

fn are_same(left: &LoadedKey, right: &LoadedKey) -> bool {
    matches!((&left.material, &right.material), (Material::Public(left), Material::Public(right)) if left.bytes == right.bytes)
}
