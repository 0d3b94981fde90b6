//! Sets up the sources of published keys.

use std::sync::Arc;

use moka::policy::EvictionPolicy;
use moka::sync::Cache;

use crate::base::error::misconfigured;
use crate::sender::{Fetcher, KeyCache, KeyCallback, Lookup, Reach};
use crate::{ConfigError, Key, Scheme, Sender, SenderFrom};

/// What the builder has been told.
#[derive(Default)]
pub(super) struct Options {
    pub(super) url: Option<String>,
    pub(super) callback: Option<Box<KeyCallback>>,
    pub(super) allows_private_hosts: bool,
}

pub(super) enum Sources {
    None,
    /// That of the one sender.
    Own(Arc<KeyCache>),
    /// By URL. They outlast the lookup's own cache, so that keys survive an outage of their source.
    OfSenders {
        scheme: Arc<Scheme>,
        reach: Reach,
        caches: Cache<String, Arc<KeyCache>>,
    },
}

impl Options {
    /// The lookup for a scheme whose expected values are its senders, unless their keys come from elsewhere.
    pub(super) fn listed_senders(
        &mut self,
        scheme: &Scheme,
        has_keys: bool,
    ) -> Result<Option<Lookup>, ConfigError> {
        let Some(listed) =
            scheme.keys.senders.as_ref().and_then(|name| scheme.expectations.named(name))
        else {
            return Ok(None);
        };
        let (name, urls) = (&listed.name, listed.values.clone());
        match (has_keys || self.url.is_some() || self.callback.is_some(), urls.len()) {
            (true, 0 | 1) => return Ok(None),
            (true, _) => misconfigured!(
                "with shared keys, one `{name}` could sign for another; give no keys, or use `lookup`"
            ),
            (false, 0) => misconfigured!(
                "`{}` needs to know its senders: call `expect(\"{name}\", ...)` on the scheme for each, or use `lookup`",
                scheme.name
            ),
            (false, 1) => {
                self.url = urls.into_iter().next();
                return Ok(None);
            }
            (false, _) => Fetcher::check_feature(scheme)?,
        }
        // The operator has written these URLs.
        self.allows_private_hosts = true;
        let find = move |name: String| {
            let sender = urls
                .contains(&name)
                .then(|| Sender { key_set_url: Some(name.clone()), ..Sender::new(&name) });
            Box::pin(std::future::ready(Ok(sender))) as _
        };
        Ok(Some(Lookup { from: SenderFrom::field(listed.fields[0].clone()), find: Box::new(find) }))
    }

    pub(super) fn for_many(self, scheme: &Scheme, capacity: u64) -> Result<Sources, ConfigError> {
        if self.url.is_some() || self.callback.is_some() {
            misconfigured!(
                "with `lookup`, each sender has its own `key_set_url`; remove the verifier's, and `fetch_keys`"
            );
        }
        Ok(Sources::OfSenders {
            scheme: scheme.clone().into(),
            reach: if self.allows_private_hosts { Reach::Any } else { Reach::Public },
            caches: Cache::builder()
                .max_capacity(capacity.max(1))
                .eviction_policy(EvictionPolicy::lru())
                .build(),
        })
    }

    /// Makes the choices of `scheme` that decide where its keys are.
    pub(super) fn for_one(self, scheme: &mut Scheme, keys: &[Key]) -> Result<Sources, ConfigError> {
        let is_asked_for = self.url.is_some() || self.callback.is_some();
        if !is_asked_for && scheme.keys.published.is_empty() {
            return Ok(Sources::None);
        }
        if scheme.has_signing_key_among(keys) {
            if is_asked_for {
                misconfigured!(
                    "with a key for signatures nothing is fetched; remove it, or `key_set_url` and `fetch_keys`"
                );
            }
            return Ok(Sources::None);
        }
        if !is_asked_for {
            scheme.make_default_choices();
        }
        let fetcher = match (self.url, self.callback) {
            (Some(_), Some(_)) => {
                misconfigured!("keys have one source; remove `key_set_url` or `fetch_keys`")
            }
            (None, Some(callback)) => Fetcher::by_callback(scheme.clone().into(), callback)?,
            (url, None) => Fetcher::at_urls(scheme.clone().into(), url, Reach::Any)?,
        };
        Ok(Sources::Own(KeyCache::new(fetcher).into()))
    }
}

impl Sources {
    pub(super) fn own(&self) -> Option<Arc<KeyCache>> {
        match self {
            Self::Own(cache) => Some(cache.clone()),
            _ => None,
        }
    }

    pub(super) fn of_sender(&self, sender: &Sender) -> Result<Option<Arc<KeyCache>>, ConfigError> {
        let (Self::OfSenders { scheme, reach, caches }, Some(url)) = (self, &sender.key_set_url)
        else {
            return Ok(None);
        };
        if let Some(cache) = caches.get(url) {
            return Ok(Some(cache));
        }
        let fetcher = Fetcher::at_urls(scheme.clone(), Some(url.clone()), *reach)?;
        Ok(Some(caches.get_with_by_ref(url, || KeyCache::new(fetcher).into())))
    }
}
