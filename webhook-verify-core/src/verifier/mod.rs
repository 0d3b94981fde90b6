//! The verifier: its settings, and the one pipeline that every request goes through.

mod accepted;
mod account;
mod builder;
mod delivery;
mod detach;
mod diagnose;
mod diagnosis_budget;
mod event_type;
mod examine;
mod handshake;
mod handshake_answer;
mod key_files;
mod key_sources;
mod lifecycle;
mod long_work;
mod pipeline;
mod progress;
mod published;
mod refusal;

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, SystemTime};

use arc_swap::ArcSwap;

pub use accepted::Accepted;
pub use builder::VerifierBuilder;
pub use delivery::Delivery;
pub use event_type::EventType;
pub use lifecycle::Shutdown;

use self::diagnosis_budget::Budget;
use crate::base::clock::Clock;
use crate::base::error::misconfigured;
use crate::dedupe::Activity;
use crate::dedupe::Dedupe;
use crate::http::address::Allowlist;
use crate::http::body;
use crate::http::url::UrlBase;
use crate::observe::Observers;
use crate::proof::{Check, Findings, Plan};
use crate::sender::{Account, Directory, KeyCache};
use crate::{Cause, ConfigError, Diagnosis, Key, Rejection, Reply, RequestHead, Scheme};

/// Verifies and dedupes the webhooks of one scheme.
///
/// Build it once and clone it: clones share their keys and their store.
#[derive(Clone)]
pub struct Verifier(Arc<Shared>);

// Off the cache line of its reference count, which every request writes.
#[repr(align(64))]
struct Shared {
    settings: Settings,
    senders: Senders,
    key_sources: key_sources::Sources,
    observers: Observers,
    key_files: Option<key_files::Watched>,
    dedupe: Option<Arc<Dedupe>>,
    activity: Arc<Activity>,
    body_budget: body::Budget,
    has_advised_deadline: AtomicBool,
    allowlist: Option<Allowlist>,
    url_base: Option<UrlBase>,
    #[cfg(feature = "rate-limit")]
    rate_limit: Option<crate::sender::RateLimit>,
}

/// What passes from the builder to the verifier unchanged.
struct Settings {
    scheme: Scheme,
    plan: Plan,
    clock: Arc<dyn Clock>,
    body_timeout: Duration,
    store_timeout: Duration,
    handler_deadline: Option<Duration>,
    exemptions: Vec<Box<Exemption>>,
    renderer: Option<Box<Renderer>>,
    diagnosis: Option<Budget>,
    on_key_offer: Option<Box<KeyOfferCallback>>,
}

type Exemption = dyn Fn(&RequestHead<'_>) -> bool + Send + Sync;
type Renderer = dyn Fn(&Rejection) -> Reply + Send + Sync;
type KeyOfferCallback = dyn Fn(&str, &str) + Send + Sync;

enum Senders {
    One(ArcSwap<Account>),
    Many(Box<Directory>),
}

/// The facts about a signature that holds.
#[derive(Debug, Clone)]
pub struct SignatureMatch {
    key_label: Option<Arc<str>>,
    signed_at: Option<SystemTime>,
}

impl SignatureMatch {
    /// The label of the key that matched.
    pub fn key_label(&self) -> Option<&str> {
        self.key_label.as_deref()
    }

    /// The time that the signature covers, if it covers one.
    pub fn signed_at(&self) -> Option<SystemTime> {
        self.signed_at
    }
}

impl Verifier {
    /// Starts a verifier for a [preset](crate::providers) or a scheme of your own.
    pub fn builder(scheme: Scheme) -> VerifierBuilder {
        VerifierBuilder::new(scheme)
    }

    /// Checks the address, headers, window and signature, with no async runtime. It does not
    /// decrypt, check the payload or dedupe, and refuses everything if there is a sender lookup. Of a sender's
    /// published keys, it has those that have been [fetched](Self::fetch_keys_for).
    ///
    /// ```
    /// use webhook_verify_core::{RequestHead, Verifier, providers};
    ///
    /// let verifier = Verifier::builder(providers::github()).secret("a secret").build()?;
    /// let headers = [("X-Hub-Signature-256", &b"sha256=00"[..])];
    /// let verdict = verifier.check_signature(&RequestHead::new("POST", "/", headers), b"{}");
    /// assert_eq!(verdict.unwrap_err().status(), 401);
    /// # Ok::<(), webhook_verify_core::ConfigError>(())
    /// ```
    pub fn check_signature(
        &self,
        head: &RequestHead<'_>,
        body: &[u8],
    ) -> Result<SignatureMatch, Rejection> {
        let account = self.0.only_account()?.load();
        self.0.check_address(head)?;
        let scheme = &self.0.settings.scheme;
        if body.len() > scheme.limits.body {
            return Err(body::too_large(scheme.limits.body));
        }
        let published = account.published.as_deref().map(KeyCache::keys);
        let mut findings = Findings::default();
        let check = Check { published: published.as_ref(), ..self.0.check(&account, head) };
        let key = check.whole(body, &mut findings)?;
        Ok(SignatureMatch { key_label: key.label.clone(), signed_at: signed_at(scheme, &findings) })
    }

    /// Works out why [`check_signature`](Self::check_signature) refuses a request; `None` if it
    /// does not. The answer tells of the keys, so it is for the operator and never for the caller.
    pub fn diagnose(&self, head: &RequestHead<'_>, body: &[u8]) -> Option<Diagnosis> {
        let rejection = self.check_signature(head, body).err()?;
        Some(match self.0.only_account() {
            Ok(account) => {
                let account = account.load();
                let published = account.published.as_deref().map(KeyCache::keys);
                let check = Check { published: published.as_ref(), ..self.0.check(&account, head) };
                diagnose::diagnose(&check, body, &rejection)
            }
            Err(_) => Diagnosis::of_request(&rejection),
        })
    }

    /// Replaces all keys at once, for every clone. Files and variables are read again. Requests
    /// under way finish with the old keys, and after an error the old keys stay.
    pub fn set_keys(&self, keys: impl IntoIterator<Item = Key>) -> Result<(), ConfigError> {
        let keys: Vec<_> = keys.into_iter().collect();
        match &self.0.key_files {
            Some(watched) => watched.replace(&self.0, &keys),
            None => self.0.use_keys(&keys),
        }
    }

    /// Drops what the lookup's cache holds for `name`, as a request spells it.
    pub fn forget_sender(&self, name: &str) {
        if let Senders::Many(directory) = &self.0.senders {
            directory.forget(name);
        }
    }

    /// Whether the request is [exempt](VerifierBuilder::exempt_path), so that an adapter passes it on.
    pub fn exempts(&self, head: &RequestHead<'_>) -> bool {
        self.0.settings.exemptions.iter().any(|exempts| exempts(head))
    }

    pub(crate) fn render(&self, rejection: &Rejection) -> Reply {
        match &self.0.settings.renderer {
            Some(render) => render(rejection).with_status(rejection.status()),
            None => rejection.reply(),
        }
    }

    pub(crate) fn dedupe(&self) -> Option<&Dedupe> {
        self.0.dedupe.as_deref()
    }
}

impl std::fmt::Debug for Verifier {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Verifier")
            .field("scheme", &self.0.settings.scheme.name)
            .finish_non_exhaustive()
    }
}

impl Shared {
    fn use_keys(&self, keys: &[Key]) -> Result<(), ConfigError> {
        let Senders::One(account) = &self.senders else {
            misconfigured!(
                "this verifier looks its keys up; change them there and call `forget_sender`"
            );
        };
        let name = account.load().name.clone();
        account.store(self.settings.account(name, keys, self.key_sources.own())?.into());
        Ok(())
    }

    fn only_account(&self) -> Result<&ArcSwap<Account>, Rejection> {
        match &self.senders {
            Senders::One(account) => Ok(account),
            Senders::Many(_) => {
                Err(Rejection::new(Cause::LookupFailed, "a sender lookup is async; use `receive`"))
            }
        }
    }

    fn check_address(&self, head: &RequestHead<'_>) -> Result<(), Rejection> {
        self.allowlist.as_ref().map_or(Ok(()), |allowlist| allowlist.check(head))
    }

    fn check<'a>(&'a self, account: &'a Account, head: &'a RequestHead<'a>) -> Check<'a> {
        self.check_at(self.settings.clock.now(), account, head)
    }

    fn check_at<'a>(
        &'a self,
        now: SystemTime,
        account: &'a Account,
        head: &'a RequestHead<'a>,
    ) -> Check<'a> {
        Check {
            scheme: &self.settings.scheme,
            plan: self.settings.plan,
            keyring: &account.keyring,
            published: None,
            head,
            signature_header: None,
            url_base: self.url_base.as_ref(),
            now,
        }
    }
}

impl Settings {
    /// `source` counts only if none of the keys is for signatures.
    fn account(
        &self,
        name: Option<Arc<str>>,
        keys: &[Key],
        source: Option<Arc<KeyCache>>,
    ) -> Result<Account, ConfigError> {
        let keyring = self.scheme.load_keys(keys)?;
        let published =
            source.filter(|_| !keyring.keys().any(|key| key.material.is_for_signatures()));
        // A receiver that waits to be offered its key has none yet.
        if !(keys.is_empty() && self.on_key_offer.is_some()) {
            self.scheme.check_complete(&keyring, published.is_some())?;
        }
        Ok(Account { name, keyring, published })
    }
}

fn signed_at(scheme: &Scheme, findings: &Findings<'_>) -> Option<SystemTime> {
    let is_signed =
        scheme.signs_time() || scheme.proofs.has_format() || findings.envelope.is_some();
    let time = findings.time().filter(|_| is_signed)?;
    SystemTime::UNIX_EPOCH.checked_add(time)
}
