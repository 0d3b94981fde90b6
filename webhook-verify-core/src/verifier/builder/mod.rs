//! The options of a verifier.

mod assemble;

use std::sync::Arc;
use std::time::Duration;

use super::diagnosis_budget::Budget;
use super::{Settings, key_sources};
use crate::base::clock::{Clock, SystemClock};
use crate::base::error::opaque_debug;
use crate::dedupe::OnOutage;
use crate::observe::Observer;
use crate::proof::Plan;
use crate::sender::{CacheLimits, Lookup};
use crate::store::{MemoryStore, Store};
use crate::{BoxError, Key, KeySource, Rejection, Reply, RequestHead, Scheme, Sender, SenderFrom};

/// Collects keys and options. What concerns the wire format, such as the window and the body limit,
/// is set on the [`Scheme`].
#[must_use]
pub struct VerifierBuilder {
    settings: Settings,
    sender_name: Option<Arc<str>>,
    keys: Vec<Key>,
    reload_interval: Option<Duration>,
    published: key_sources::Options,
    lookup: Option<Lookup>,
    lookup_cache: CacheLimits,
    lookup_timeout: Duration,
    lookup_concurrency: usize,
    body_budget: Option<usize>,
    store: StoreChoice,
    memory_capacity: usize,
    lease: Duration,
    on_outage: OnOutage,
    allowed_addresses: Option<Vec<String>>,
    trusted_proxies: Vec<String>,
    forwarded_header: String,
    public_origin: Option<String>,
    public_path_prefix: String,
    #[cfg(feature = "rate-limit")]
    rate_limit: Option<(u32, Duration)>,
    exempt_paths: Vec<String>,
    observers: Vec<Box<dyn Observer>>,
}

enum StoreChoice {
    Memory,
    Shared { namespace: String, store: Arc<dyn Store> },
    None,
}

opaque_debug!(VerifierBuilder);

impl VerifierBuilder {
    pub(super) fn new(scheme: Scheme) -> Self {
        let settings = Settings {
            plan: Plan::of(&scheme),
            scheme,
            clock: Arc::new(SystemClock),
            body_timeout: Duration::from_secs(30),
            store_timeout: Duration::from_secs(2),
            handler_deadline: None,
            exemptions: Vec::new(),
            renderer: None,
            diagnosis: None,
            on_key_offer: None,
        };
        Self {
            settings,
            sender_name: None,
            keys: Vec::new(),
            reload_interval: None,
            published: key_sources::Options::default(),
            lookup: None,
            lookup_cache: CacheLimits::DEFAULT,
            lookup_timeout: Duration::from_secs(2),
            lookup_concurrency: 64,
            body_budget: None,
            store: StoreChoice::Memory,
            memory_capacity: MemoryStore::DEFAULT_CAPACITY,
            lease: Duration::from_secs(60),
            on_outage: OnOutage::Refuse,
            allowed_addresses: None,
            trusted_proxies: Vec::new(),
            forwarded_header: "x-forwarded-for".to_owned(),
            public_origin: None,
            public_path_prefix: String::new(),
            #[cfg(feature = "rate-limit")]
            rate_limit: None,
            exempt_paths: Vec::new(),
            observers: Vec::new(),
        }
    }

    /// Adds a [`Key::secret`]. Call it twice to accept two secrets during a rotation.
    pub fn secret(self, secret: impl Into<KeySource>) -> Self {
        self.key(Key::secret(secret))
    }

    /// Adds a key. If several match, the one that expires last is reported, or else the first added.
    pub fn key(mut self, key: Key) -> Self {
        self.keys.push(key);
        self
    }

    /// Looks at the keys' [files](KeySource::file) this often, on a thread of its own, and loads them
    /// again once a change has lasted from one look to the next. If a file is missing or holds no usable
    /// key, all the old keys stay and a warning says why.
    pub fn reload_key_files(mut self, interval: Duration) -> Self {
        self.reload_interval = Some(interval);
        self
    }

    /// Fetches the sender's keys from this URL, in place of the scheme's
    /// [own sources](crate::scheme::PublishedKeys). In it, `{id}` stands for the id of one key. It must be
    /// HTTPS, unless its host is loopback.
    #[cfg(feature = "key-fetching")]
    pub fn key_set_url(mut self, url: &str) -> Self {
        self.published.url = Some(url.trim().to_owned());
        self
    }

    /// Gets the sender's keys from your code, for a provider whose API needs credentials. `fetch` gets the id that a
    /// request names, which is unauthenticated but holds only letters, digits, `-` and `_`. It returns that key,
    /// or `None` if the provider has no such key. An error gives 503, and is logged.
    ///
    /// It has 5 s, and its answers are cached and limited as those of a URL are.
    pub fn fetch_keys<F>(mut self, fetch: impl Fn(String) -> F + Send + Sync + 'static) -> Self
    where
        F: Future<Output = Result<Option<Key>, BoxError>> + Send + 'static,
    {
        self.published.callback = Some(Box::new(move |id| Box::pin(fetch(id))));
        self
    }

    /// Lets the [URL of a sender](Sender::key_set_url) that a lookup returns lead to a private address, or through
    /// a proxy. Whoever can register such a URL can then make this process send requests into your network.
    #[cfg(feature = "key-fetching")]
    pub fn allow_private_key_hosts(mut self) -> Self {
        self.published.allows_private_hosts = true;
        self
    }

    /// Names the one sender in logs, metrics and the store. The default is the scheme's name.
    pub fn sender_name(mut self, name: &str) -> Self {
        self.sender_name = Some(name.into());
        self
    }

    /// Serves many senders: `find` gets the name that a request claims, and returns that sender's
    /// keys or `None`. The name is unauthenticated text. An error gives 503, and is logged.
    pub fn lookup<F>(
        mut self,
        from: SenderFrom,
        find: impl Fn(String) -> F + Send + Sync + 'static,
    ) -> Self
    where
        F: Future<Output = Result<Option<Sender>, BoxError>> + Send + 'static,
    {
        self.lookup = Some(Lookup { from, find: Box::new(move |name| Box::pin(find(name))) });
        self
    }

    /// How many senders the lookup caches, and for how long. The defaults are 10,000 and 60 s.
    pub fn lookup_cache(mut self, capacity: u64, lifetime: Duration) -> Self {
        self.lookup_cache = CacheLimits { capacity, lifetime };
        self
    }

    /// How many lookups may run at once; others wait their turn. The default is 64.
    pub fn lookup_concurrency(mut self, lookups: usize) -> Self {
        self.lookup_concurrency = lookups;
        self
    }

    /// The longest that a lookup may take, with its wait for a turn. The default is 2 s.
    pub fn lookup_timeout(mut self, timeout: Duration) -> Self {
        self.lookup_timeout = timeout;
        self
    }

    /// How many events the default, in-process store remembers. The default is 1,000,000. It has no
    /// effect on another [`store`](Self::store).
    pub fn memory_capacity(mut self, events: usize) -> Self {
        self.memory_capacity = events;
        self
    }

    /// Dedupes in `store`. Replicas of one service share a namespace; two services that must each
    /// handle an event need two. So do two verifiers of one scheme for different accounts, unless
    /// each has its own [`sender_name`](Self::sender_name).
    pub fn store(mut self, namespace: &str, store: impl Store) -> Self {
        self.store =
            StoreChoice::Shared { namespace: namespace.to_owned(), store: Arc::new(store) };
        self
    }

    /// Turns dedupe off: every retry, and every replay inside the window, reaches the handler.
    pub fn allow_duplicates_and_replays(mut self) -> Self {
        self.store = StoreChoice::None;
        self
    }

    /// Fails open: while the store is down, authentic requests reach the handler in place of a 503.
    pub fn allow_duplicates_and_replays_while_store_is_down(mut self) -> Self {
        self.on_outage = OnOutage::RiskDuplicates;
        self
    }

    /// How long an event stays blocked if its process dies in the handler. The default is 60 s.
    pub fn lease(mut self, lease: Duration) -> Self {
        self.lease = lease;
        self
    }

    /// Lets a started handler run for this long, even if its sender hangs up, and records how it
    /// ends. At the deadline the handler is cancelled, the event is released, and the sender gets 503.
    ///
    /// Without a deadline a handler has no time limit, and is cancelled when the server drops its
    /// request. axum does that when the sender hangs up, so a slow handler there never finishes.
    pub fn handler_deadline(mut self, deadline: Duration) -> Self {
        self.settings.handler_deadline = Some(deadline);
        self
    }

    /// The longest that one store call may take. The default is 2 s.
    pub fn store_timeout(mut self, timeout: Duration) -> Self {
        self.settings.store_timeout = timeout;
        self
    }

    /// The longest that a whole body may take to arrive. The default is 30 s.
    pub fn body_timeout(mut self, timeout: Duration) -> Self {
        self.settings.body_timeout = timeout;
        self
    }

    /// How many bytes all the bodies that are not yet authenticated may hold together. Past it,
    /// those over 64 KiB get 503, while smaller ones have a quarter more to themselves and those up
    /// to 16 KiB always pass. The default is 256 MiB, or the body limit if that is more.
    pub fn body_budget(mut self, bytes: usize) -> Self {
        self.body_budget = Some(bytes);
        self
    }

    /// Lets each sender make `requests` at once, and as many again in every `period`. Only
    /// authentic requests count, and each process counts for itself.
    #[cfg(feature = "rate-limit")]
    pub fn rate_limit(mut self, requests: u32, period: Duration) -> Self {
        self.rate_limit = Some((requests, period));
        self
    }

    /// Refuses clients outside these addresses and CIDR ranges, whatever they sign.
    pub fn allow_addresses(mut self, ranges: impl IntoIterator<Item: Into<String>>) -> Self {
        self.allowed_addresses.get_or_insert_default().extend(ranges.into_iter().map(Into::into));
        self
    }

    /// The proxies whose word counts for the client's address. By default nobody's does.
    pub fn trusted_proxies(mut self, ranges: impl IntoIterator<Item: Into<String>>) -> Self {
        self.trusted_proxies.extend(ranges.into_iter().map(Into::into));
        self
    }

    /// The one header in which trusted proxies give the client's address: `X-Forwarded-For` by
    /// default, `Forwarded`, or another such as `X-Real-IP`.
    pub fn forwarded_header(mut self, name: &str) -> Self {
        self.forwarded_header = name.to_ascii_lowercase();
        self
    }

    /// The start of the URL as the sender calls it, such as `https://hooks.example.com`. Schemes
    /// that sign the URL need it, because no header of the request can be trusted to tell.
    pub fn public_origin(mut self, origin: &str) -> Self {
        self.public_origin = Some(origin.to_owned());
        self
    }

    /// The start of the public path, such as `/api`, if a proxy removes it.
    pub fn public_path_prefix(mut self, prefix: &str) -> Self {
        prefix.clone_into(&mut self.public_path_prefix);
        self
    }

    /// Lets requests for exactly this path through unverified. It is the whole path, even where
    /// the middleware is on a nested router or a scope.
    pub fn exempt_path(mut self, path: &str) -> Self {
        let path = path.to_owned();
        self.exempt_paths.push(path.clone());
        self.exempt_if(move |head| head.path() == path)
    }

    /// Lets requests through unverified if `exempts` says so.
    pub fn exempt_if(
        mut self,
        exempts: impl Fn(&RequestHead<'_>) -> bool + Send + Sync + 'static,
    ) -> Self {
        self.settings.exemptions.push(Box::new(exempts));
        self
    }

    /// Replaces the body and headers of refusals. Start from [`Rejection::reply`].
    pub fn render(mut self, render: impl Fn(&Rejection) -> Reply + Send + Sync + 'static) -> Self {
        self.settings.renderer = Some(Box::new(render));
        self
    }

    /// Adds an observer, which hears once of every request that is not exempt.
    pub fn observer(mut self, observer: impl Observer) -> Self {
        self.observers.push(Box::new(observer));
        self
    }

    /// Logs the likely mistake behind a failed signature, for up to 10 requests a minute with
    /// bodies of up to 64 KiB. The caller's answer stays the same.
    pub fn diagnosis(self) -> Self {
        self.diagnosis_within(10, 64 * 1024)
    }

    /// [`diagnosis`](Self::diagnosis) with other limits. Each one costs up to about a hundred
    /// signature checks.
    pub fn diagnosis_within(mut self, per_minute: u32, body_limit: usize) -> Self {
        self.settings.diagnosis = Some(Budget::new(per_minute, body_limit));
        self
    }

    /// Calls `receive(sender, token)` when Notion offers the token that becomes the secret. Anyone
    /// can make that request: confirm the token with Notion before you use it.
    pub fn on_verification_token(
        mut self,
        receive: impl Fn(&str, &str) + Send + Sync + 'static,
    ) -> Self {
        self.settings.on_key_offer = Some(Box::new(receive));
        self
    }

    /// Replaces the clock of the window, of key expiry and of the default store.
    pub fn clock(mut self, clock: impl Clock) -> Self {
        self.settings.clock = Arc::new(clock);
        self
    }
}
