//! Values that several tables have.

use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Result, bail};
use serde::Deserialize;

const LONGEST_TIME: Duration = Duration::from_hours(10 * 365 * 24);

#[derive(Deserialize)]
#[serde(try_from = "String")]
pub struct Address(pub SocketAddr);

impl TryFrom<String> for Address {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        let address = text.trim().replace("localhost:", "127.0.0.1:").parse();
        address.map(Self).map_err(
            |_| "expected an address and a port, such as \"127.0.0.1:8080\" or \"0.0.0.0:443\"",
        )
    }
}

#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "serde_json::Value")]
pub struct Time(pub Duration);

/// From any value, so that a bare number gets the same advice as wrong text.
impl TryFrom<serde_json::Value> for Time {
    type Error = &'static str;

    fn try_from(value: serde_json::Value) -> Result<Self, Self::Error> {
        match humantime::parse_duration(value.as_str().unwrap_or_default().trim()) {
            Ok(time) if time.is_zero() || time > LONGEST_TIME => {
                Err("the time must be above zero, and at most ten years")
            }
            Ok(time) => Ok(Self(time)),
            Err(_) => Err("expected a time with its unit, such as \"500ms\", \"30s\" or \"3days\""),
        }
    }
}

/// Where a secret is.
pub enum Place<'a> {
    File(PathBuf),
    Variable(&'a str),
}

impl<'a> Place<'a> {
    pub fn of(file: Option<&Path>, variable: Option<&'a str>, folder: &Path) -> Result<Self> {
        match (file, variable) {
            (Some(file), None) => existing(folder, file).map(Self::File),
            (None, Some(name)) if std::env::var_os(name).is_some() => Ok(Self::Variable(name)),
            (None, Some(_)) => {
                bail!("`env` takes the name of a variable, and none of this name is set")
            }
            _ => bail!("give either `file` or `env`"),
        }
    }
}

/// A path that the file gives, once there is something at it. Until then it may be a misplaced secret.
pub fn existing(folder: &Path, path: &Path) -> Result<PathBuf> {
    let whole = folder.join(path);
    match whole.metadata() {
        Ok(_) => Ok(whole),
        Err(error) => bail!("this takes the path of a file, which cannot be read: {error}"),
    }
}
