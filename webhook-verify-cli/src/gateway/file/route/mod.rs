//! `[[route]]`.

mod verifier;

use std::collections::BTreeMap;
use std::num::{NonZeroU32, NonZeroUsize};
use std::path::{Path, PathBuf};

use anyhow::Context;
use serde::Deserialize;
use webhook_verify_tower::observe::RecentDeliveries;
use webhook_verify_tower::{Scheme, VerifierBuilder as Builder};

use super::keys::KeyTable;
use super::mistake::{At, Mistake};
use super::settings::Settings;
use super::values::{Time, existing};
use crate::gateway::routes::{HANDLER_DEADLINE, Paths, Route};
use crate::gateway::store::SharedStore;
use crate::gateway::tls;
use crate::gateway::upstream::Upstream;

/// Of authentic requests, and as many of the others.
const RECENT_DELIVERIES: usize = 100;

/// What a route takes from the rest of the file.
pub struct Surroundings<'a> {
    pub folder: &'a Path,
    pub store: Option<(&'a SharedStore, &'a str)>,
    pub has_admin: bool,
    pub has_client_roots: bool,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table under `[[route]]`")]
pub struct RouteTable {
    path: String,
    scheme: Option<String>,
    scheme_file: Option<PathBuf>,
    upstream: String,
    upstream_roots: Option<PathBuf>,
    upstream_budget: Option<NonZeroUsize>,
    answer_limit: Option<usize>,

    #[serde(default)]
    secrets: Vec<KeyTable>,
    #[serde(default)]
    keys: Vec<KeyTable>,
    #[serde(default)]
    client_names: Vec<String>,
    key_set_url: Option<String>,
    verification_token_file: Option<PathBuf>,
    #[serde(default)]
    expect: BTreeMap<String, Expected>,

    endpoint_id: Option<String>,
    signature_header: Option<String>,
    window: Option<Time>,
    max_age: Option<Time>,
    retention: Option<Time>,
    body_limit: Option<usize>,
    signature_limit: Option<usize>,
    json_depth_limit: Option<usize>,
    require_event_id: Option<bool>,
    dedupe_by_content: Option<bool>,
    require_encryption: Option<bool>,

    sender_name: Option<String>,
    namespace: Option<String>,
    public_origin: Option<String>,
    public_path_prefix: Option<String>,
    allow_addresses: Option<Vec<String>>,
    trusted_proxies: Option<Vec<String>>,
    forwarded_header: Option<String>,
    rate_limit: Option<RateTable>,
    handler_deadline: Option<Time>,
    body_timeout: Option<Time>,
    store_timeout: Option<Time>,
    lease: Option<Time>,
    body_budget: Option<usize>,
    memory_capacity: Option<usize>,
    diagnosis: Option<Diagnosis>,
    allow_duplicates_and_replays: Option<bool>,
    allow_duplicates_and_replays_while_store_is_down: Option<bool>,
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "expected a text, or a list of texts")]
enum Expected {
    One(String),
    Number(u64),
    Several(Vec<String>),
}

#[derive(Clone, Copy, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table such as `{ requests = 100, per = \"1s\" }`")]
struct RateTable {
    requests: NonZeroU32,
    per: Time,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(
    untagged,
    deny_unknown_fields,
    expecting = "expected `true`, or `{ per_minute = 10, body_limit = 65536 }`"
)]
enum Diagnosis {
    Usual(bool),
    Within { per_minute: u32, body_limit: usize },
}

impl RouteTable {
    pub fn check_beside(&self, earlier: &[Self], around: &Surroundings<'_>) -> Result<(), Mistake> {
        if earlier.iter().any(|other| other.path == self.path) {
            return Err("an earlier route has this path").at("path");
        }
        let Some((_, start)) = around.store else { return Ok(()) };
        let is_rival = |other: &Self| {
            other.namespace(start) == self.namespace(start) && other.upstream != self.upstream
        };
        if earlier.iter().any(is_rival) {
            return Err("an earlier route has this namespace and another upstream, so one of them would miss events").at("namespace");
        }
        Ok(())
    }

    /// Each route has its own, or an event for one service would be a duplicate for another.
    fn namespace(&self, of_store: &str) -> String {
        self.namespace.clone().unwrap_or_else(|| format!("{of_store}:{}", self.path))
    }

    pub fn load(&self, around: &Surroundings<'_>) -> Result<Route, Mistake> {
        let parsed = self.path.parse::<http::uri::PathAndQuery>();
        if !(self.path.starts_with('/') && parsed.is_ok_and(|target| target.path() == self.path)) {
            return Err("the path must start with `/`, and have no query or spaces").at("path");
        }
        if self.path.contains(['*', '{']) || self.path.contains("/:") || !self.path.is_ascii() {
            return Err("the path must be exactly as a sender writes it: no wildcards, and escapes for what is not ASCII").at("path");
        }
        let mut settings = Settings::new(self.scheme(around.folder)?);
        self.set_format(&mut settings);
        self.set_account(&mut settings)?;
        self.set_keys(&mut settings, around)?;
        self.set_options(&mut settings);
        self.set_store(&mut settings, around);

        let handler_deadline = self.handler_deadline.map_or(HANDLER_DEADLINE, |time| time.0);
        settings.on_builder("handler_deadline", Some(handler_deadline), Builder::handler_deadline);
        let recent = around.has_admin.then(|| RecentDeliveries::new(RECENT_DELIVERIES));
        settings.on_builder("path", recent.clone(), Builder::observer);
        let (paths, upstream) = (Paths::Exactly(self.path.clone()), self.upstream(around.folder)?);
        Ok(Route { paths, verifier: settings.build()?, handler_deadline, upstream, recent })
    }

    fn scheme(&self, folder: &Path) -> Result<Scheme, Mistake> {
        let scheme = match (&self.scheme, &self.scheme_file) {
            (Some(name), None) => crate::scheme::by_name(name).at("scheme")?,
            (None, Some(path)) => {
                let path = existing(folder, path).at("scheme_file")?.display().to_string();
                crate::scheme::from_file(&path).context(path).at("scheme_file")?
            }
            _ => return Err("give either `scheme` or `scheme_file`").at("scheme"),
        };
        let Some(id) = &self.endpoint_id else { return Ok(scheme) };
        crate::scheme::for_endpoint(&scheme, id)
            .ok_or("it goes with the scheme `standard-webhooks`")
            .at("endpoint_id")
    }

    fn upstream(&self, folder: &Path) -> Result<Upstream, Mistake> {
        let roots = self
            .upstream_roots
            .as_ref()
            .map(|path| tls::read_certificates(&existing(folder, path)?));
        let upstream = Upstream::new(&self.upstream, roots.transpose().at("upstream_roots")?)
            .at("upstream")?;
        let budget = self.upstream_budget.map_or(Upstream::BUDGET, NonZeroUsize::get);
        Ok(upstream.within(self.answer_limit.unwrap_or(Upstream::ANSWER_LIMIT), budget))
    }
}
