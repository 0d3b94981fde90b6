//! The scheme that a command works with.

use std::path::PathBuf;

use anyhow::{Context, Result, anyhow};
use webhook_verify_tower::{Scheme, providers};

const FILE_LIMIT: u64 = 1 << 20;

#[derive(clap::Args)]
pub struct Choice {
    /// The sender's preset; `webhook-verify providers` lists them
    #[arg(long, value_name = "NAME", value_parser = by_name)]
    scheme: Option<Scheme>,
    /// A scheme of your own, in TOML; `webhook-verify providers --show NAME` prints examples
    #[arg(long, value_name = "FILE", conflicts_with = "scheme", value_parser = from_file)]
    scheme_file: Option<Scheme>,
}

impl Choice {
    pub fn get(&self) -> Option<&Scheme> {
        self.scheme.as_ref().or(self.scheme_file.as_ref())
    }

    pub fn require(&self) -> Result<&Scheme> {
        self.get()
            .context("name the sender with --scheme NAME, or describe it with --scheme-file FILE")
    }
}

pub fn by_name(name: &str) -> Result<Scheme> {
    providers::by_name(name).ok_or_else(|| anyhow!("no preset has that name; {}", advice_on(name)))
}

/// Suggests the presets whose names are nearest.
pub fn advice_on(name: &str) -> String {
    let name = name.trim().to_lowercase().replace(['_', ' '], "-");
    let distance = |own: &str| match own.split('-').any(|word| word == name) {
        true => 0,
        false => strsim::damerau_levenshtein(&name, own),
    };
    let distances: Vec<_> = providers::all()
        .map(|preset| (distance(preset.name()), format!("`{}`", preset.name())))
        .collect();
    let least = distances
        .iter()
        .map(|(distance, _)| *distance)
        .min()
        .filter(|least| *least <= name.len().div_ceil(3));
    let nearest: Vec<_> = distances
        .into_iter()
        .filter(|(distance, _)| Some(*distance) == least)
        .map(|(_, name)| name)
        .collect();
    let guess = if nearest.is_empty() {
        String::new()
    } else {
        format!("did you mean {}? ", nearest.join(" or "))
    };
    guess + "`webhook-verify providers` lists them"
}

pub fn from_file(path: &str) -> Result<Scheme> {
    // clap prints only the outermost error.
    let saved = crate::input::read_below(FILE_LIMIT, "scheme", &PathBuf::from(path))
        .map_err(|error| anyhow!("{error:#}"))?;
    Ok(Scheme::from_toml(saved)?)
}

/// `None` unless the scheme is the one that has endpoint ids.
pub fn for_endpoint(scheme: &Scheme, id: &str) -> Option<Scheme> {
    (scheme.name() == "standard-webhooks").then(|| providers::standard_webhooks_v2a(id))
}

/// The first value that the scheme still has to be told. A misspelt name has a better error of its own.
pub fn missing_expectation(scheme: &Scheme) -> Option<&str> {
    scheme.summary().missing_expectations().first().copied().filter(|_| scheme.to_toml().is_ok())
}
