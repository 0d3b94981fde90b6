//! The keys that a sender publishes, as far as they have been fetched.

mod fetcher;
#[cfg(feature = "key-fetching")]
mod https;
mod known;
mod schedule;

use std::sync::{Arc, Mutex};
use std::time::Duration;

use arc_swap::ArcSwap;
use tokio::time::Instant;

pub(crate) use self::fetcher::{Fetcher, KeyCallback, Reach};

use self::fetcher::{Fetched, TIME_LIMIT};
use self::known::{Known, Snapshot};
use self::schedule::{Allowance, Occasion, Schedule};
use crate::base::deadline::within;
use crate::base::{TARGET, lock};
use crate::http::rejection::KeyName;
use crate::key::Keyring;
use crate::{Cause, Rejection};

/// How long a request waits to hear whether a key that was once good still is.
const PATIENCE_WITH_OLD_KEY: Duration = Duration::from_secs(1);

/// The keys of one source.
pub(crate) struct KeyCache {
    fetcher: Fetcher,
    snapshot: ArcSwap<Snapshot>,
    known: Mutex<Known>,
    /// Held for as long as a fetch takes.
    schedule: Arc<tokio::sync::Mutex<Schedule>>,
    visits: Mutex<Allowance>,
}

/// The keys to try again, after one was wanted.
pub(crate) struct Renewed {
    pub(crate) keys: Arc<Keyring>,
    /// What the source has answered about, for this very request.
    answered: Vec<KeyName>,
}

enum Attempt {
    /// The source has answered for this very request.
    Answered,
    NotNow,
}

impl KeyCache {
    pub(crate) fn new(fetcher: Fetcher) -> Self {
        Self {
            fetcher,
            snapshot: ArcSwap::default(),
            known: Mutex::default(),
            schedule: Arc::default(),
            visits: Mutex::default(),
        }
    }

    /// Those that are not due to be fetched again.
    pub(crate) fn keys(&self) -> Arc<Keyring> {
        let (snapshot, now) = (self.snapshot.load(), Instant::now());
        if snapshot.holds_at(now) {
            snapshot.keys.clone()
        } else {
            self.publish(&lock(&self.known), now)
        }
    }

    fn publish(&self, known: &Known, now: Instant) -> Arc<Keyring> {
        let snapshot = Arc::new(known.snapshot(now));
        self.snapshot.store(snapshot.clone());
        snapshot.keys.clone()
    }

    /// Asks the source for keys that `tried` lacks, as far as the limits allow.
    pub(crate) async fn renew(
        self: &Arc<Self>,
        wanted: &[KeyName],
        tried: &Arc<Keyring>,
    ) -> Result<Renewed, Rejection> {
        let wanted = self.fetcher.askable(wanted)?;
        let has_old_key = wanted.iter().any(|name| lock(&self.known).is_due(name, Instant::now()));
        let patience =
            if has_old_key { PATIENCE_WITH_OLD_KEY } else { TIME_LIMIT + PATIENCE_WITH_OLD_KEY };
        let attempt = within(patience, self.fetch_each(&wanted, tried)).await;
        Ok(match attempt {
            Some(Attempt::Answered) => Renewed { keys: self.keys(), answered: wanted },
            _ => Renewed { keys: lock(&self.known).keys_for(&wanted), answered: Vec::new() },
        })
    }

    /// What to say to a request that still wants keys. Only the source's own word is final.
    pub(crate) fn refusal(&self, renewed: &Renewed, wanted: &[KeyName]) -> Rejection {
        let has_whole_set = renewed.answered.iter().any(|name| !self.fetcher.needs_id(name));
        let is_answered = |name: &KeyName| has_whole_set || renewed.answered.contains(name);
        match self.fetcher.askable(wanted) {
            Ok(askable) if askable.iter().all(is_answered) => {
                Rejection::new(Cause::UnknownKey, "no key that the sender publishes matches")
            }
            Ok(_) => Rejection::retry_soon(
                Cause::KeysUnavailable,
                "the sender's key could not be looked up just now; retry shortly",
            ),
            Err(why) => why,
        }
    }

    async fn fetch_each(self: &Arc<Self>, wanted: &[KeyName], tried: &Arc<Keyring>) -> Attempt {
        let mut occasion = Occasion::UnknownKey;
        for name in wanted {
            if let Attempt::NotNow = self.fetch(name, tried, occasion).await {
                return Attempt::NotNow;
            }
            occasion = Occasion::FurtherKey;
        }
        Attempt::Answered
    }

    async fn fetch(
        self: &Arc<Self>,
        wanted: &KeyName,
        tried: &Arc<Keyring>,
        occasion: Occasion,
    ) -> Attempt {
        let mut schedule = self.schedule.clone().lock_owned().await;
        let now = Instant::now();
        let (is_due, is_there) = {
            let known = lock(&self.known);
            (known.is_due(wanted, now), known.has_gained(wanted, tried, now))
        };
        let occasion = if is_due { Occasion::KeyIsDue } else { occasion };
        if is_there || !schedule.allows(occasion, now) {
            return Attempt::NotNow;
        }
        // In a task of its own, or a caller that hangs up would have fetched without being counted.
        let (cache, wanted) = (self.clone(), wanted.clone());
        let task = tokio::spawn(async move {
            let fetched = cache.fetcher.fetch(&wanted).await;
            cache.learn(&wanted, fetched, occasion, &mut schedule)
        });
        task.await.unwrap_or(Attempt::NotNow)
    }

    fn learn(
        &self,
        wanted: &KeyName,
        fetched: Result<Fetched, String>,
        occasion: Occasion,
        schedule: &mut Schedule,
    ) -> Attempt {
        let (mut known, now) = (lock(&self.known), Instant::now());
        let attempt = match fetched {
            Ok(fetched) => {
                let has_news = known.store(wanted, fetched, now);
                schedule.succeeded(occasion == Occasion::KeyIsDue || has_news, now);
                Attempt::Answered
            }
            Err(error) => {
                // As `Debug`, which escapes it: the error may quote the id in the request.
                tracing::error!(target: TARGET, scheme = self.fetcher.scheme_name(), ?error, "the sender's keys could not be fetched; those that are known stay in use");
                known.keep_until(wanted, schedule.failed(occasion, now));
                Attempt::NotNow
            }
        };
        self.publish(&known, now);
        attempt
    }

    pub(crate) fn can_visit(&self) -> bool {
        self.fetcher.can_visit()
    }

    /// Confirms a subscription.
    pub(crate) async fn visit(&self, url: &[u8]) -> Result<(), Rejection> {
        let failed = || {
            Rejection::retry_soon(
                Cause::ConfirmationFailed,
                "the subscription could not be confirmed; retry shortly",
            )
        };
        let url = self.fetcher.url_to_visit(url)?;
        if !lock(&self.visits).take(Instant::now()) {
            return Err(failed());
        }
        self.fetcher.visit(&url).await.map_err(|error| {
            tracing::error!(target: TARGET, scheme = self.fetcher.scheme_name(), ?error, "a subscription could not be confirmed");
            failed()
        })
    }
}
