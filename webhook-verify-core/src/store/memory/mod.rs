//! The default store: one process's memory.

mod done;
mod short_lived;

use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

pub(crate) use done::Lifetimes;

use done::{DoneEvents, Evictions};
use short_lived::Shard;

use super::sealed::{Home, InTurn, Token};
use super::{Claim, KeyState, Owner, Record, RecordKind, Store, StoreFuture};
use crate::base::clock::{Clock, SystemClock, since_epoch};
use crate::base::lock;

/// Half a digest tells keys apart as surely, in half the memory.
type ShortKey = [u8; 16];

/// Milliseconds since the Unix epoch.
type Millis = u64;

/// Remembers events in this process, and so forgets them when it ends. Clones share one store.
///
/// When it is full it forgets the done events that it has seen least recently, but never a lease.
#[derive(Clone)]
pub struct MemoryStore(Arc<Tables>);

struct Tables {
    clock: Arc<dyn Clock>,
    done: DoneEvents,
    shards: Box<[Mutex<Shard>]>,
    evictions: Arc<Evictions>,
}

impl MemoryStore {
    pub(crate) const DEFAULT_CAPACITY: usize = 1_000_000;

    /// A store that remembers up to `capacity` events.
    pub fn new(capacity: usize) -> Self {
        Self::with_clock(capacity, SystemClock)
    }

    /// The same, with expiry by `clock`.
    pub fn with_clock(capacity: usize, clock: impl Clock) -> Self {
        Self::with(capacity, Lifetimes::Various, Arc::new(clock))
    }

    pub(crate) fn with(capacity: usize, lifetimes: Lifetimes, clock: Arc<dyn Clock>) -> Self {
        let capacity = capacity.max(1);
        // Small shards would fill unevenly, and forget before the store as a whole is full.
        let shard_count = (capacity / 4096).clamp(1, 64);
        let shards =
            (0..shard_count).map(|_| Mutex::new(Shard::new(capacity.div_ceil(shard_count))));
        let evictions = Arc::new(Evictions::default());
        let done = DoneEvents::new(capacity, lifetimes, clock.clone(), evictions.clone());
        Self(Arc::new(Tables { clock, done, shards: shards.collect(), evictions }))
    }

    /// How many records were forgotten before their time because the store was full.
    pub fn early_evictions(&self) -> u64 {
        self.0.done.settle();
        self.0.evictions.count()
    }
}

crate::base::error::opaque_debug!(MemoryStore);

impl Store for MemoryStore {
    fn home(&self, _: Token) -> Home {
        Home::Elsewhere
    }

    fn claim<'a>(
        &'a self,
        records: &'a [Record],
        owner: Owner,
        lease: Duration,
    ) -> StoreFuture<'a, Claim> {
        StoreFuture::ready(self.0.claim_all(records, owner, lease, self.0.now()))
    }

    fn claim_in_turn<'a>(
        &'a self,
        records: &'a [Record],
        owner: Owner,
        lease: Duration,
        _: Token,
    ) -> Option<StoreFuture<'a, InTurn>> {
        let ((first, rest), now) = (records.split_at_checked(1)?, self.0.now());
        let first = self.0.claim_all(first, owner, lease, now);
        let rest = if first == Claim::Acquired {
            self.0.claim_all(rest, owner, lease, now)
        } else {
            first
        };
        Some(StoreFuture::ready(InTurn { first, rest }))
    }

    fn complete<'a>(&'a self, records: &'a [Record]) -> StoreFuture<'a, ()> {
        let now = self.0.now();
        records.iter().for_each(|record| self.0.complete(record, now));
        StoreFuture::ready(())
    }

    fn release<'a>(&'a self, records: &'a [Record], owner: Owner) -> StoreFuture<'a, ()> {
        for key in records.iter().map(short_key) {
            self.0.shard(&key).release(&key, owner);
        }
        StoreFuture::ready(())
    }

    fn peek<'a>(&'a self, records: &'a [Record]) -> StoreFuture<'a, KeyState> {
        let now = self.0.now();
        let states = records.iter().map(|record| self.0.peek(record, now));
        StoreFuture::ready(states.max().unwrap_or(KeyState::Absent))
    }
}

impl Tables {
    fn claim_all(&self, records: &[Record], owner: Owner, lease: Duration, now: Millis) -> Claim {
        let claims = records.iter().map(|record| self.claim(record, owner, after(now, lease), now));
        claims.max().unwrap_or(Claim::Acquired)
    }

    /// Leases first and looks for "done" second, while `complete` writes in the opposite order:
    /// so a claim sees at least one of the two, with no lock held across moka.
    fn claim(&self, record: &Record, owner: Owner, until: Millis, now: Millis) -> Claim {
        let key = short_key(record);
        let mut shard = self.shard(&key);
        if record.kind == RecordKind::ReplayGuard && shard.has_guard(&key, now) {
            return Claim::Done;
        }
        let claim = shard.claim(key, owner, until, now);
        drop(shard);
        if record.kind == RecordKind::Event && self.done.contains(&key, now) {
            self.shard(&key).release(&key, owner);
            return Claim::Done;
        }
        claim
    }

    /// Reads in the same order as `claim`.
    fn peek(&self, record: &Record, now: Millis) -> KeyState {
        let key = short_key(record);
        let is_leased = self.shard(&key).has_lease(&key, now);
        let is_done = match record.kind {
            RecordKind::Event => self.done.contains(&key, now),
            RecordKind::ReplayGuard => self.shard(&key).has_guard(&key, now),
        };
        match (is_done, is_leased) {
            (true, _) => KeyState::Done,
            (false, true) => KeyState::Leased,
            (false, false) => KeyState::Absent,
        }
    }

    fn complete(&self, record: &Record, now: Millis) {
        let (key, until) = (short_key(record), after(now, record.lifetime));
        let has_evicted = match record.kind {
            RecordKind::Event => {
                let has_evicted = self.done.insert(key, until);
                self.shard(&key).end_lease(&key);
                has_evicted
            }
            RecordKind::ReplayGuard => self.shard(&key).complete_guard(key, until, now),
        };
        if has_evicted {
            self.evictions.note(now);
        }
    }

    fn shard(&self, key: &ShortKey) -> MutexGuard<'_, Shard> {
        let index = usize::from(u16::from_le_bytes([key[0], key[1]])) % self.shards.len();
        lock(&self.shards[index])
    }

    fn now(&self) -> Millis {
        now(&*self.clock)
    }
}

fn now(clock: &dyn Clock) -> Millis {
    after(0, since_epoch(clock.now()))
}

fn after(start: Millis, duration: Duration) -> Millis {
    start.saturating_add(duration.as_millis().try_into().unwrap_or(Millis::MAX))
}

fn short_key(record: &Record) -> ShortKey {
    std::array::from_fn(|index| record.key[index] ^ record.key[index + 16])
}
