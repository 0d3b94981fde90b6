//! What each of a route's settings does to its scheme or verifier.

use std::path::Path;
use std::time::Duration;

use anyhow::Context;
use webhook_verify_tower::{Key, Scheme, VerifierBuilder as Builder};

use super::{Diagnosis, Expected, RouteTable, Surroundings};
use crate::gateway::file::keys::{KeyTable, Kind};
use crate::gateway::file::mistake::{At, Mistake};
use crate::gateway::file::settings::Settings;
use crate::gateway::file::values::Time;

/// A change is loaded once two looks have seen it.
const KEY_FILE_INTERVAL: Duration = Duration::from_secs(2);

/// A flag as a setting, which is there only if it is on.
fn if_on(flag: Option<bool>) -> Option<()> {
    (flag == Some(true)).then_some(())
}

impl RouteTable {
    pub(super) fn set_format<'a>(&'a self, settings: &mut Settings<'a>) {
        let time = |time: Option<Time>| time.map(|time| time.0);
        settings.on_scheme(
            "signature_header",
            self.signature_header.as_deref(),
            Scheme::signature_header,
        );
        settings.on_scheme("window", time(self.window), Scheme::window);
        settings.on_scheme("max_age", time(self.max_age), Scheme::max_age);
        settings.on_scheme("retention", time(self.retention), Scheme::retention);
        settings.on_scheme("body_limit", self.body_limit, Scheme::body_limit);
        settings.on_scheme("signature_limit", self.signature_limit, Scheme::signature_limit);
        settings.on_scheme("json_depth_limit", self.json_depth_limit, Scheme::json_depth_limit);

        settings.on_scheme("require_event_id", if_on(self.require_event_id), |scheme, ()| {
            scheme.require_event_id()
        });
        settings.on_scheme("dedupe_by_content", if_on(self.dedupe_by_content), |scheme, ()| {
            scheme.dedupe_by_content()
        });
    }

    /// What a scheme cannot be built without, other than keys.
    pub(super) fn set_account<'a>(&'a self, settings: &mut Settings<'a>) -> Result<(), Mistake> {
        for (name, expected) in &self.expect {
            let values = match expected {
                Expected::One(value) => vec![value.clone()],
                Expected::Number(value) => vec![value.to_string()],
                Expected::Several(values) if values.is_empty() => {
                    return Err("the list is empty")
                        .at(name)
                        .map_err(|mistake| mistake.under("expect"));
                }
                Expected::Several(values) => values.clone(),
            };
            let expect_each = |scheme, values: Vec<String>| {
                values.iter().fold(scheme, |scheme: Scheme, value| scheme.expect(name, value))
            };
            settings.on_scheme(&format!("expect.{name}"), Some(values), expect_each);
        }
        let scheme = settings.scheme();
        if let Some(name) = crate::scheme::missing_expectation(&scheme) {
            let scheme = scheme.name();
            return Err(format!("`{scheme}` signs for all its customers; say which you are with `expect.{name} = \"...\"`")).at("expect");
        }
        if scheme.summary().signs_url() && self.public_origin.is_none() {
            return Err(format!(
                "`{}` signs the URL; give its start, such as \"https://hooks.example.com\"",
                scheme.name()
            ))
            .at("public_origin");
        }
        // A stand-in until the keys are set, or a mistake in the real one would be blamed on them.
        settings.on_builder(
            "public_origin",
            self.public_origin.as_ref().map(|_| "https://example.com"),
            Builder::public_origin,
        );
        Ok(())
    }

    pub(super) fn set_keys<'a>(
        &'a self,
        settings: &mut Settings<'a>,
        around: &Surroundings<'_>,
    ) -> Result<(), Mistake> {
        settings.on_builder("key_set_url", self.key_set_url.as_deref(), Builder::key_set_url);
        let token_file = self.verification_token_file.as_ref().map(|path| around.folder.join(path));
        if token_file
            .as_ref()
            .and_then(|path| path.parent())
            .is_some_and(|folder| !folder.join(".").is_dir())
        {
            return Err("its folder does not exist").at("verification_token_file");
        }
        settings.on_builder("verification_token_file", token_file, |builder, path| {
            builder.on_verification_token(move |_, token| save_offered_token(&path, token))
        });
        for (list, tables, usual) in
            [("secrets", &self.secrets, Some(Kind::Secret)), ("keys", &self.keys, None)]
        {
            for (index, table) in tables.iter().enumerate() {
                let kind =
                    table.kind.or(usual).context("say what it is, such as `kind = \"public\"`");
                let key =
                    kind.map_err(Mistake::new).and_then(|kind| table.key(kind, around.folder));
                let key = key.map_err(|mistake| mistake.under(index).under(list))?;
                settings.on_builder(&format!("{list}.{index}"), Some(key), Builder::key);
            }
        }
        if !self.client_names.is_empty() && !around.has_client_roots {
            return Err("client certificates need `client_roots` under `[tls]`").at("client_names");
        }
        if self.client_names.iter().any(|name| name.contains('*')) {
            return Err("give each name whole; there are no wildcards").at("client_names");
        }
        for name in &self.client_names {
            settings.on_builder("client_names", Some(Key::client_name(name)), Builder::key);
        }
        let has_files = self.secrets.iter().chain(&self.keys).any(KeyTable::is_in_file);
        settings.on_builder(
            "secrets",
            has_files.then_some(KEY_FILE_INTERVAL),
            Builder::reload_key_files,
        );
        settings.on_scheme("require_encryption", if_on(self.require_encryption), |scheme, ()| {
            scheme.require_encryption()
        });
        Ok(())
    }

    pub(super) fn set_options<'a>(&'a self, settings: &mut Settings<'a>) {
        settings.on_builder("sender_name", self.sender_name.as_deref(), Builder::sender_name);
        settings.on_builder("public_origin", self.public_origin.as_deref(), Builder::public_origin);
        settings.on_builder(
            "public_path_prefix",
            self.public_path_prefix.as_deref(),
            Builder::public_path_prefix,
        );
        settings.on_builder(
            "allow_addresses",
            self.allow_addresses.as_ref(),
            Builder::allow_addresses,
        );
        settings.on_builder(
            "trusted_proxies",
            self.trusted_proxies.as_ref(),
            Builder::trusted_proxies,
        );
        settings.on_builder(
            "forwarded_header",
            self.forwarded_header.as_deref(),
            Builder::forwarded_header,
        );
        settings.on_builder("rate_limit", self.rate_limit, |builder, rate| {
            builder.rate_limit(rate.requests.get(), rate.per.0)
        });
        settings.on_builder(
            "body_timeout",
            self.body_timeout.map(|time| time.0),
            Builder::body_timeout,
        );
        settings.on_builder("body_budget", self.body_budget, Builder::body_budget);
        settings.on_builder("diagnosis", self.diagnosis, |builder, diagnosis| match diagnosis {
            Diagnosis::Usual(false) => builder,
            Diagnosis::Usual(true) => builder.diagnosis(),
            Diagnosis::Within { per_minute, body_limit } => {
                builder.diagnosis_within(per_minute, body_limit)
            }
        });
    }

    pub(super) fn set_store<'a>(&'a self, settings: &mut Settings<'a>, around: &Surroundings<'a>) {
        settings.on_builder("namespace", around.store, |builder, (store, start)| {
            store.serve(builder, &self.namespace(start))
        });
        settings.on_builder(
            "store_timeout",
            self.store_timeout.map(|time| time.0),
            Builder::store_timeout,
        );
        settings.on_builder("lease", self.lease.map(|time| time.0), Builder::lease);
        settings.on_builder("memory_capacity", self.memory_capacity, Builder::memory_capacity);
        let (always, in_outage) = (
            self.allow_duplicates_and_replays,
            self.allow_duplicates_and_replays_while_store_is_down,
        );
        settings.on_builder("allow_duplicates_and_replays", if_on(always), |builder, ()| {
            builder.allow_duplicates_and_replays()
        });
        settings.on_builder(
            "allow_duplicates_and_replays_while_store_is_down",
            if_on(in_outage),
            |builder, ()| builder.allow_duplicates_and_replays_while_store_is_down(),
        );
    }
}

/// Keeps the first, since anybody can offer one and must not be able to replace it.
fn save_offered_token(path: &Path, token: &str) {
    match crate::keygen::write_private(path, &token.escape_debug().to_string()) {
        Ok(()) => tracing::warn!("a verification token was offered, and is in {}", path.display()),
        Err(error) => tracing::warn!("a verification token was offered, and not saved: {error:#}"),
    }
}
