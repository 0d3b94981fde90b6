//! Bodies, headers and times from the command line.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use anyhow::{Context, Result, bail};
use time::OffsetDateTime;
use time::format_description::well_known::Rfc3339;

/// Well above every preset's body limit.
const LARGEST_INPUT: u64 = 256 << 20;

/// The parts of a request.
#[derive(clap::Args)]
pub struct Parts {
    /// The body; - reads standard input
    #[arg(long, value_name = "FILE")]
    body: Option<PathBuf>,
    /// Short for --body -
    #[arg(value_name = "-", value_parser = ["-"], conflicts_with = "body", hide = true)]
    stdin: Option<String>,
    /// A header; @FILE reads one from each line
    #[arg(short = 'H', long = "header", value_name = "'NAME: VALUE'")]
    headers: Vec<String>,
    /// The request's method
    #[arg(long, default_value = "POST")]
    pub method: http::Method,
}

impl Parts {
    pub fn body(&self) -> Result<Vec<u8>> {
        let path = self.body.as_deref().or(self.stdin.as_ref().map(Path::new));
        read(path.context("give the body with --body FILE, or --body - for standard input")?)
    }

    pub fn headers(&self) -> Result<Vec<(String, String)>> {
        let mut headers = Vec::new();
        for argument in &self.headers {
            let text = match argument.strip_prefix('@') {
                Some(path) => String::from_utf8(crate::capture::to_utf8(read(path.as_ref())?))?,
                None => argument.clone(),
            };
            for line in text.lines().filter(|line| !line.trim().is_empty()) {
                // The line is not quoted back, as it may hold a token.
                let header = line.split_once(':').map(|(name, value)| (name.trim(), value.trim()));
                let Some((name, value)) =
                    header.filter(|(name, _)| name.parse::<http::HeaderName>().is_ok())
                else {
                    bail!("header {} is not of the form 'Name: value'", headers.len() + 1);
                };
                headers.push((name.to_owned(), value.to_owned()));
            }
        }
        Ok(headers)
    }
}

pub fn read(path: &Path) -> Result<Vec<u8>> {
    read_below(LARGEST_INPUT, "webhook", path)
}

/// Reads fewer than `limit` bytes, or fails saying that the file is not a `kind`.
pub fn read_below(limit: u64, kind: &str, path: &Path) -> Result<Vec<u8>> {
    let unreadable = || format!("cannot read {}", path.display());
    let source: Box<dyn Read> = match path.to_str() {
        Some("-") => Box::new(std::io::stdin()),
        _ => Box::new(std::fs::File::open(path).with_context(unreadable)?),
    };
    let mut bytes = Vec::new();
    if source.take(limit).read_to_end(&mut bytes).with_context(unreadable)? as u64 == limit {
        bail!("{} is too large to be a {kind}", path.display());
    }
    Ok(bytes)
}

pub fn parse_time(text: &str) -> Result<SystemTime> {
    // Eleven digits are past the year 2286, so they are not seconds.
    match text.trim().parse::<u64>() {
        Ok(seconds) if seconds < 10_000_000_000 => {
            Ok(SystemTime::UNIX_EPOCH + Duration::from_secs(seconds))
        }
        Ok(_) => bail!("that looks like milliseconds; give seconds"),
        Err(_) => (OffsetDateTime::parse(text.trim(), &Rfc3339).map(SystemTime::from).ok())
            .context("give Unix seconds, or RFC 3339 such as 2025-12-20T00:00:00Z"),
    }
}

/// An `http` or `https` URL as its origin and its request target.
pub fn split_url(url: &str) -> Result<(String, String)> {
    let uri = url.trim().parse::<http::Uri>().unwrap_or_default();
    let (Some(scheme @ ("http" | "https")), Some(authority)) = (uri.scheme_str(), uri.authority())
    else {
        bail!("the URL must look like https://hooks.example.com/webhooks");
    };
    Ok((format!("{scheme}://{authority}"), target_of(&uri)))
}

/// The path, which is never empty, and the query.
pub fn target_of(uri: &http::Uri) -> String {
    let query = uri.query().map(|query| format!("?{query}")).unwrap_or_default();
    format!("{}{query}", uri.path())
}
