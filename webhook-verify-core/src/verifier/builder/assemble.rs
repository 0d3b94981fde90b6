//! Checks the options, and makes a verifier of them.

use std::sync::Arc;
use std::time::Duration;

use arc_swap::ArcSwap;

use super::{StoreChoice, VerifierBuilder};
use crate::ConfigError;
use crate::base::error::misconfigured;
use crate::dedupe::{Activity, Dedupe, Scope};
use crate::http::address::Allowlist;
use crate::http::body;
use crate::http::url::UrlBase;
use crate::sender::Directory;
use crate::store::{Lifetimes, MemoryStore, Store};
use crate::verifier::{Senders, Settings, Shared, Verifier, key_files, key_sources};

impl VerifierBuilder {
    /// Reads the keys and checks everything. It needs no runtime, and connects to nothing.
    pub fn build(mut self) -> Result<Verifier, ConfigError> {
        self.settings.scheme.validate()?;
        self.settings.scheme.check_expectations_given()?;
        self.check_options()?;
        let activity = Arc::new(Activity::default());
        let default_budget = body::Budget::DEFAULT.max(self.settings.scheme.limits.body);
        if self.reload_interval.is_some() {
            self.keys = key_files::read(&self.keys)?;
        }
        let (senders, key_sources) = self.senders()?;
        let shared = Arc::new(Shared {
            key_files: self.reload_interval.map(|_| key_files::Watched::new(self.keys.clone())),
            senders,
            key_sources,
            dedupe: self.dedupe(activity.clone())?.map(Arc::new),
            activity,
            body_budget: body::Budget::new(self.body_budget.unwrap_or(default_budget)),
            has_advised_deadline: false.into(),
            allowlist: (self.allowed_addresses.as_ref())
                .map(|allowed| {
                    Allowlist::new(allowed, &self.trusted_proxies, self.forwarded_header.clone())
                })
                .transpose()?,
            url_base: (self.public_origin.as_ref())
                .map(|origin| UrlBase::new(origin, &self.public_path_prefix))
                .transpose()?,
            #[cfg(feature = "rate-limit")]
            rate_limit: (self.rate_limit)
                .map(|(requests, period)| crate::sender::RateLimit::new(requests, period))
                .transpose()?,
            observers: (!self.observers.is_empty()).then(|| self.observers.into()),
            settings: self.settings,
        });
        self.reload_interval
            .into_iter()
            .try_for_each(|interval| key_files::watch(&shared, interval))?;
        Ok(Verifier(shared))
    }

    fn check_options(&self) -> Result<(), ConfigError> {
        let Settings { scheme, body_timeout, store_timeout, on_key_offer, .. } = &self.settings;
        if scheme.summary().signs_url() && self.public_origin.is_none() {
            misconfigured!(
                "`{}` signs the URL; give its public start with `public_origin(\"https://...\")`",
                scheme.name
            );
        }
        if [*body_timeout, *store_timeout, self.lookup_timeout].contains(&Duration::ZERO) {
            misconfigured!("a timeout of zero would refuse every request");
        }
        if self.settings.handler_deadline == Some(Duration::ZERO) {
            misconfigured!("a `handler_deadline` of zero would cancel every handler that waits");
        }
        if self.body_budget.is_some_and(|budget| budget < scheme.limits.body) {
            misconfigured!(
                "`body_budget` must hold at least one body of {} bytes; raise it, or lower the \
                 scheme's `body_limit`",
                scheme.limits.body
            );
        }
        if self.reload_interval.is_some_and(|interval| interval < Duration::from_millis(10)) {
            misconfigured!("the interval of `reload_key_files` must be at least 10 ms");
        }
        if self.reload_interval.is_some() && self.lookup.is_some() {
            misconfigured!(
                "with `lookup`, keys are read again when its cache expires; remove `reload_key_files`"
            );
        }
        if self.lookup_concurrency == 0 {
            misconfigured!("`lookup_concurrency` must be at least 1");
        }
        if self.lease < Duration::from_millis(100) {
            misconfigured!("the lease must be at least 100 ms, to be renewed in time");
        }
        if !self.trusted_proxies.is_empty() && self.allowed_addresses.is_none() {
            misconfigured!("`trusted_proxies` has no effect without `allow_addresses`");
        }
        if on_key_offer.is_some() && !scheme.answers.takes_key_offer() {
            misconfigured!(
                "`{}` sends no verification token; remove `on_verification_token`",
                scheme.name
            );
        }
        if let Some(path) =
            self.exempt_paths.iter().find(|path| !path.starts_with('/') || path.contains('?'))
        {
            misconfigured!("the exempt path {path:?} must start with `/` and have no query");
        }
        Ok(())
    }

    fn senders(&mut self) -> Result<(Senders, key_sources::Sources), ConfigError> {
        let (scheme, mut options) =
            (&mut self.settings.scheme, std::mem::take(&mut self.published));
        let lookup = match self.lookup.take() {
            None => options.listed_senders(scheme, scheme.has_signing_key_among(&self.keys))?,
            own => own,
        };
        let Some(lookup) = lookup else {
            let sources = options.for_one(scheme, &self.keys)?;
            let listed = scheme
                .keys
                .senders
                .as_ref()
                .and_then(|name| scheme.expectations.values_of(name).first());
            let name = self
                .sender_name
                .take()
                .or(listed.map(|url| url.as_str().into()))
                .unwrap_or_else(|| scheme.name.clone());
            let account = self.settings.account(Some(name), &self.keys, sources.own())?;
            return Ok((Senders::One(ArcSwap::from_pointee(account)), sources));
        };
        if !self.keys.is_empty() || self.sender_name.is_some() {
            misconfigured!(
                "with `lookup`, keys and names come from it; remove `secret`, `key` and `sender_name`"
            );
        }
        lookup.from.validate(scheme)?;
        let directory = Directory::new(
            lookup,
            self.lookup_cache,
            self.lookup_timeout,
            self.lookup_concurrency,
        )?;
        Ok((Senders::Many(directory.into()), options.for_many(scheme, self.lookup_cache.capacity)?))
    }

    fn dedupe(&self, activity: Arc<Activity>) -> Result<Option<Dedupe>, ConfigError> {
        let capacity = self.memory_capacity;
        let (scope, store): (_, Arc<dyn Store>) = match &self.store {
            StoreChoice::None => return Ok(None),
            StoreChoice::Memory if capacity == 0 => {
                misconfigured!("`memory_capacity` must be at least 1")
            }
            StoreChoice::Memory => {
                let lifetimes = Lifetimes::All(self.settings.scheme.effective_retention());
                (
                    Scope::private()?,
                    Arc::new(MemoryStore::with(capacity, lifetimes, self.settings.clock.clone())),
                )
            }
            StoreChoice::Shared { namespace, .. } if namespace.trim().is_empty() => {
                misconfigured!("a store needs a namespace, such as the name of your service")
            }
            StoreChoice::Shared { namespace, store } => {
                (Scope::Namespace(namespace.clone()), store.clone())
            }
        };
        Dedupe::new(store, scope, self.lease, self.settings.store_timeout, self.on_outage, activity)
            .map(Some)
    }
}
