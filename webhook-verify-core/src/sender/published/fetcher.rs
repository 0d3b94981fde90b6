//! Where keys are asked for: at URLs that the receiver has configured, or from its own code.

use std::sync::Arc;
use std::time::Duration;

use futures_util::future::BoxFuture;

use crate::base::deadline::within;
use crate::base::error::misconfigured;
use crate::http::rejection::KeyName;
use crate::key::key_set::{self, Secrets};
use crate::key::{LoadedKey, Material, PublicKey};
use crate::payload::json;
use crate::scheme::{ID_BLANK, KeyField, PublishedKeys, check_key_url, is_plain_id};
use crate::{BoxError, Cause, ConfigError, Key, Rejection, Scheme};

pub(super) const TIME_LIMIT: Duration = Duration::from_secs(5);

/// An answer is kept for as long as its `Cache-Control` says, within these. The longest is the default.
const SHORTEST_LIFETIME: Duration = Duration::from_secs(60);
const LONGEST_LIFETIME: Duration = Duration::from_hours(1);

pub(crate) type KeyCallback =
    dyn Fn(String) -> BoxFuture<'static, Result<Option<Key>, BoxError>> + Send + Sync;

pub(crate) struct Fetcher {
    scheme: Arc<Scheme>,
    origin: Origin,
}

enum Origin {
    /// The scheme's own, or one in their place.
    Urls {
        instead: Option<String>,
        reach: Reach,
    },
    Callback(Box<KeyCallback>),
}

/// Which addresses a host may have.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Reach {
    Any,
    /// For a host that somebody else than the operator may have named.
    Public,
}

pub(super) struct Fetched {
    /// Empty if the source says that it has no such key.
    pub(super) keys: Vec<LoadedKey>,
    pub(super) lifetime: Duration,
    pub(super) is_for_one_id: bool,
}

/// The body of a successful answer.
pub(super) struct Document {
    pub(super) body: Vec<u8>,
    pub(super) max_age: Option<Duration>,
}

impl Fetcher {
    pub(crate) fn check_feature(scheme: &Scheme) -> Result<(), ConfigError> {
        if !cfg!(feature = "key-fetching") {
            misconfigured!(
                "`{}` fetches its keys, which needs the feature `key-fetching`; or give them with `key` or `fetch_keys`",
                scheme.name
            );
        }
        Ok(())
    }

    pub(crate) fn at_urls(
        scheme: Arc<Scheme>,
        instead: Option<String>,
        reach: Reach,
    ) -> Result<Self, ConfigError> {
        Self::check_feature(&scheme)?;
        instead.iter().try_for_each(|url| check_key_url(url))?;
        let request_chooses = matches!(scheme.keys.named_by, Some(KeyField::Url(_)));
        if instead.is_none() && !request_chooses && scheme.key_sources().count() != 1 {
            misconfigured!(
                "`{}` can have only one source of keys; expect only one value for it",
                scheme.name
            );
        }
        Self::new(scheme, Origin::Urls { instead, reach })
    }

    pub(crate) fn by_callback(
        scheme: Arc<Scheme>,
        callback: Box<KeyCallback>,
    ) -> Result<Self, ConfigError> {
        Self::new(scheme, Origin::Callback(callback))
    }

    fn new(scheme: Arc<Scheme>, origin: Origin) -> Result<Self, ConfigError> {
        if !scheme.can_use_published_keys() {
            misconfigured!(
                "only public keys can be fetched, and only for a signature that is always required: {}",
                scheme.what_it_uses()
            );
        }
        let fetcher = Self { scheme, origin };
        let names_key =
            fetcher.scheme.keys.named_by.is_some() || fetcher.scheme.proofs.is_standard();
        if !names_key && fetcher.askable(&[KeyName::default()]).is_err() {
            misconfigured!(
                "the requests of `{}` name no key, so their keys can only come as one set",
                fetcher.scheme.name
            );
        }
        Ok(fetcher)
    }

    pub(super) fn scheme_name(&self) -> &str {
        &self.scheme.name
    }

    /// The source for a key, with its blank for the id.
    fn source(&self, wanted: &KeyName) -> Option<PublishedKeys> {
        let Origin::Urls { instead, .. } = &self.origin else { return None };
        let is_named = |source: &&PublishedKeys| {
            wanted.url.as_ref().is_none_or(|url| source.id_in(url).is_some())
        };
        let own = self.scheme.key_sources().find(is_named).cloned();
        match instead {
            Some(url) => Some(PublishedKeys {
                url: url.clone(),
                ..own.unwrap_or_else(|| PublishedKeys::at(url))
            }),
            None => own,
        }
    }

    /// Whether the source gives one key at a time.
    pub(super) fn needs_id(&self, wanted: &KeyName) -> bool {
        self.source(wanted).is_none_or(|source| source.url.contains(ID_BLANK))
    }

    /// The keys to ask for: one, where any answer has them all. No other id may go into a URL or to the user's code.
    pub(super) fn askable(&self, wanted: &[KeyName]) -> Result<Vec<KeyName>, Rejection> {
        if let Some(any) = wanted.iter().find(|name| !self.needs_id(name)) {
            return Ok(vec![any.clone()]);
        }
        let plain = wanted.iter().filter(|name| name.id.as_deref().is_some_and(is_plain_id));
        Some(Vec::from_iter(plain.cloned())).filter(|plain| !plain.is_empty()).ok_or_else(|| {
            Rejection::new(
                Cause::SignatureMalformed,
                "the key's id is missing, or is not of the sender's form",
            )
        })
    }

    /// The error is for the log.
    pub(super) async fn fetch(&self, wanted: &KeyName) -> Result<Fetched, String> {
        let id = wanted.id.clone().unwrap_or_default();
        let fetch = async {
            match (&self.origin, self.source(wanted)) {
                (Origin::Callback(ask), _) => {
                    self.accept(ask(id).await.map_err(|error| error.to_string())?)
                }
                (Origin::Urls { reach, .. }, Some(source)) => {
                    let url = source.url.replace(ID_BLANK, &id);
                    let read = self.read(get(&url, *reach).await, &source);
                    // The rest of the URL may hold a token.
                    read.map_err(|error| format!("{}: {error}", origin_of(&url)))
                }
                (Origin::Urls { .. }, None) => Err("no source has this key".to_owned()),
            }
        };
        in_time(fetch).await
    }

    fn accept(&self, key: Option<Key>) -> Result<Fetched, String> {
        let loaded = key.iter().map(|key| self.scheme.load_key(key)).collect::<Result<Vec<_>, _>>();
        let keys = loaded.map_err(|error| error.to_string())?.concat();
        if !keys.iter().all(|key| matches!(key.material, Material::Public(_))) {
            return Err("only public keys can be fetched".to_owned());
        }
        Ok(Fetched { keys, lifetime: LONGEST_LIFETIME, is_for_one_id: true })
    }

    fn read(
        &self,
        answer: Result<Option<Document>, String>,
        source: &PublishedKeys,
    ) -> Result<Fetched, String> {
        let is_for_one_id = source.url.contains(ID_BLANK);
        let Document { body, max_age } = match answer? {
            Some(document) => document,
            None if is_for_one_id => {
                return Ok(Fetched { keys: Vec::new(), lifetime: Duration::ZERO, is_for_one_id });
            }
            None => return Err("there is nothing at this URL".to_owned()),
        };
        let algorithms = self.scheme.key_algorithms();
        let keys = match source.certificate_name.as_deref() {
            None if json::starts_enclosed(&body) => key_set::read(&body, &algorithms, None, Secrets::Skipped),
            #[cfg(feature = "certificates")]
            name if name.is_some() || crate::key::certificate::all_in(&body).is_ok() => {
                crate::key::certificate::load(&body, &algorithms, None, name)
            }
            // Bare bytes could be any text of the right length, such as a proxy's error.
            None if body.trim_ascii_start().starts_with(b"-----BEGIN ") => {
                PublicKey::load(&body, &algorithms, None).map(|keys| keys.into_iter().map(LoadedKey::from).collect())
            }
            _ => return Err("the answer is not a key set, a PEM key, or a certificate under the feature `certificates`".to_owned()),
        };
        let lifetime =
            max_age.unwrap_or(LONGEST_LIFETIME).clamp(SHORTEST_LIFETIME, LONGEST_LIFETIME);
        Ok(Fetched { keys: keys.map_err(|error| error.to_string())?, lifetime, is_for_one_id })
    }

    pub(super) fn can_visit(&self) -> bool {
        matches!(self.origin, Origin::Urls { .. })
    }

    /// Where to go for a URL in a request, which must be on the host of one of the scheme's sources.
    pub(super) fn url_to_visit(&self, url: &[u8]) -> Result<String, Rejection> {
        let found = str::from_utf8(url).ok().and_then(|url| {
            let target = self
                .scheme
                .key_sources()
                .find_map(|source| url.strip_prefix(origin_of(&source.url)))?;
            let origin = match &self.origin {
                Origin::Urls { instead: Some(instead), .. } => origin_of(instead),
                _ => origin_of(url),
            };
            target.starts_with('/').then(|| [origin, target].concat())
        });
        found.ok_or_else(|| {
            Rejection::new(
                Cause::UntrustedKey,
                "the URL to confirm the subscription is not on the sender's host",
            )
        })
    }

    pub(super) async fn visit(&self, url: &str) -> Result<(), String> {
        let Origin::Urls { reach, .. } = self.origin else {
            return Err("nothing is fetched".to_owned());
        };
        in_time(get(url, reach))
            .await?
            .map(drop)
            .ok_or_else(|| "there is nothing at its URL".to_owned())
    }
}

/// All before the path.
fn origin_of(url: &str) -> &str {
    url.match_indices(['/', '?', '#']).nth(2).map_or(url, |(end, _)| &url[..end])
}

async fn in_time<T>(work: impl Future<Output = Result<T, String>>) -> Result<T, String> {
    within(TIME_LIMIT, work).await.unwrap_or_else(|| Err(format!("no answer in {TIME_LIMIT:?}")))
}

#[cfg(feature = "key-fetching")]
use super::https::get;

/// No such fetcher can be made.
#[cfg(not(feature = "key-fetching"))]
async fn get(_: &str, _: Reach) -> Result<Option<Document>, String> {
    Err("this needs the feature `key-fetching`".to_owned())
}
