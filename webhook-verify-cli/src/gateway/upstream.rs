//! The service behind a route.

use std::sync::Arc;

use anyhow::{Result, bail};
use http::{HeaderValue, Uri};
use rustls::ClientConfig;
use tokio::sync::{Semaphore, SemaphorePermit};

use super::pool::Pool;
use super::tls::{self, Certificates};

#[derive(Clone)]
pub struct Upstream {
    url: Uri,
    /// The path and query of the URL.
    target: Uri,
    pub(super) host: HeaderValue,
    tls: Arc<ClientConfig>,
    pub(super) answer_limit: usize,
    /// In KiB, shared by all threads.
    budget: Arc<Semaphore>,
    budget_size: u32,
}

impl Upstream {
    pub(super) const ANSWER_LIMIT: usize = 256 * 1024;
    pub(super) const BUDGET: usize = 256 << 20;

    /// No error quotes the URL, which may hold a token.
    pub fn new(url: &str, roots: Option<Certificates>) -> Result<Self> {
        if url.contains("${") || url.contains("://$") {
            bail!("variables are not expanded in the URL");
        }
        let url = url.trim().parse::<Uri>().unwrap_or_default();
        let (Some(scheme @ ("http" | "https")), Some(authority)) =
            (url.scheme_str(), url.authority())
        else {
            bail!("the URL must look like http://127.0.0.1:3000/webhooks");
        };
        if authority.as_str().contains('@') {
            bail!("the URL must not have a user or password");
        }
        let has_port = authority.as_str() != authority.host();
        if authority.host().is_empty()
            || (has_port && authority.port_u16().is_none_or(|port| port == 0))
        {
            bail!("the URL's host or port is not valid");
        }
        let roots = match (scheme, roots) {
            ("http", Some(_)) => bail!("root certificates need an `https://` URL"),
            ("http", None) => None,
            (_, roots) => {
                Some(roots.unwrap_or_else(|| rustls_native_certs::load_native_certs().certs))
            }
        };
        let (host, tls) = (authority.as_str().parse()?, tls::client_config(roots)?.into());
        let target = crate::input::target_of(&url).try_into()?;
        let unlimited = Self {
            url,
            target,
            host,
            tls,
            answer_limit: 0,
            budget: Semaphore::new(0).into(),
            budget_size: 0,
        };
        Ok(unlimited.within(Self::ANSWER_LIMIT, Self::BUDGET))
    }

    pub(super) fn within(self, answer_limit: usize, budget: usize) -> Self {
        let budget_size = kibibytes(budget);
        let budget = Semaphore::new(Semaphore::MAX_PERMITS.min(budget_size as usize)).into();
        Self { answer_limit, budget, budget_size, ..self }
    }

    /// Room for a body and the longest answer to it. A lone request always has room.
    pub(super) fn reserve(&self, body_size: usize) -> Option<SemaphorePermit<'_>> {
        let needed = kibibytes(body_size.saturating_add(self.answer_limit));
        self.budget.try_acquire_many(needed.min(self.budget_size)).ok()
    }

    /// The target with a request's query, which cannot replace a parameter that the URL has.
    pub(super) fn target_with(&self, query: Option<&str>) -> Result<Uri, http::uri::InvalidUri> {
        let Some(query) = query else { return Ok(self.target.clone()) };
        let Some(own) = self.target.query() else {
            return format!("{}?{query}", self.target).try_into();
        };
        let own = Vec::from_iter(readings_of_names(own));
        let further = query.split('&').filter(|pair| {
            !pair.is_empty() && !readings_of_names(pair).any(|name| own.contains(&name))
        });
        further.fold(self.target.to_string(), |target, pair| target + "&" + pair).try_into()
    }

    pub(super) fn pool(&self) -> Pool {
        Pool::new(self.url.clone(), self.tls.clone())
    }
}

/// What a framework could take the names in a query for. Some split at `;` or ignore case, and PHP
/// reads `a.b` and `a[b` as `a_b`, and `a[]` as `a`.
fn readings_of_names(query: &str) -> impl Iterator<Item = String> {
    let plain = |name: &str| name.replace(|c: char| !c.is_alphanumeric(), "").to_lowercase();
    let pairs = query.split(';').flat_map(|part| form_urlencoded::parse(part.as_bytes()));
    pairs.flat_map(move |(name, _)| {
        let stem = name.split(['[', ']', '\0']).map(plain).find(|stem| !stem.is_empty());
        [plain(&name), stem.unwrap_or_default()]
    })
}

fn kibibytes(bytes: usize) -> u32 {
    bytes.div_ceil(1024).try_into().unwrap_or(u32::MAX).max(1)
}
