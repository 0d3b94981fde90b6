//! `listen`.

use std::net::Ipv4Addr;
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Context, Result, bail};
use axum::Router;
use axum::middleware::map_response;
use axum::response::{IntoResponse, Response};
use http::StatusCode;
use serde_json::json;
use webhook_verify_tower::observe::Report;
use webhook_verify_tower::{Key, KeySource, Received, Verifier, VerifyLayer};

use crate::gateway::{self, HANDLER_DEADLINE, Paths, Route, Server, Upstream};
use crate::keys::VerifyingKeys;

/// One developer's traffic, so nearly every refusal is explained.
const DIAGNOSES_PER_MINUTE: u32 = 600;
const DIAGNOSIS_BODY_LIMIT: usize = 1 << 20;

#[derive(clap::Args)]
pub struct Options {
    #[command(flatten)]
    keys: VerifyingKeys,
    /// The port on 127.0.0.1; by default a free one
    #[arg(long, default_value_t = 0, hide_default_value = true)]
    port: u16,
    /// Give every request this status, whatever the verdict
    #[arg(long, value_name = "STATUS")]
    respond: Option<Fixed>,
    /// Forward each verified, new event to this service, and answer as it does
    #[arg(long, value_name = "URL", conflicts_with = "respond")]
    forward_to: Option<String>,
    /// The start of the URL that the sender calls, for senders that sign it
    #[arg(long, value_name = "URL")]
    public_origin: Option<String>,
    /// An X25519 private key, for encrypted bodies
    #[arg(long, value_name = "FILE")]
    decryption_key_file: Vec<PathBuf>,
    /// The token of a subscription handshake, such as Meta's verify token
    #[arg(long, value_name = "FILE")]
    handshake_token_file: Option<PathBuf>,
    /// Print each delivery as a line of JSON
    #[arg(long)]
    json: bool,
}

/// The test endpoints of the Agentic Checkout RFC.
#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Fixed {
    #[value(name = "200")]
    Accepted = 200,
    #[value(name = "401")]
    Unauthenticated = 401,
    #[value(name = "429")]
    RateLimited = 429,
    #[value(name = "500")]
    Failed = 500,
}

impl IntoResponse for Fixed {
    fn into_response(self) -> Response {
        let (status, kind, code) = match self {
            Self::Accepted => return Received.into_response(),
            Self::Unauthenticated => {
                (StatusCode::UNAUTHORIZED, "invalid_request", "webhook_signature_invalid")
            }
            Self::RateLimited => {
                (StatusCode::TOO_MANY_REQUESTS, "processing_error", "webhook_rate_limited")
            }
            Self::Failed => {
                (StatusCode::INTERNAL_SERVER_ERROR, "processing_error", "webhook_processing_failed")
            }
        };
        let retry_after = (self == Self::RateLimited).then_some([("retry-after", "1")]);
        let refusal = gateway::refusal(status, kind, code, "this test endpoint always answers so");
        (retry_after, refusal).into_response()
    }
}

pub fn run(options: &Options) -> Result<ExitCode> {
    let scheme = options.keys.given.scheme()?;
    if scheme.summary().signs_url() && options.public_origin.is_none() {
        bail!("`{}` signs the URL; give its start with --public-origin", scheme.name());
    }
    let upstream = options.forward_to.as_deref().map(upstream_at).transpose()?;
    let (fixed, json) = (options.respond, options.json);
    let decryption =
        options.decryption_key_file.iter().map(|path| Key::decryption(KeySource::file(path)));
    let handshake =
        options.handshake_token_file.iter().map(|path| Key::handshake_token(KeySource::file(path)));
    let verifier = (options.keys)
        .verifier(options.public_origin.as_deref(), &Vec::from_iter(decryption.chain(handshake)))?
        .handler_deadline(HANDLER_DEADLINE)
        .diagnosis_within(DIAGNOSES_PER_MINUTE, DIAGNOSIS_BODY_LIMIT)
        .observer(move |report: &Report| {
            let status = fixed.map(|fixed| fixed as u16).or(report.status());
            let printed =
                if json { print_json(report, status) } else { print_text(report, status) };
            printed.unwrap_or_else(|error| eprintln!("error: {error:#}"));
        })
        .build()?;

    crate::runtime()?.block_on(async {
        let stop = upstream.is_some().then(gateway::stop_signal).transpose()?;
        let listener = tokio::net::TcpListener::bind((Ipv4Addr::LOCALHOST, options.port)).await;
        let listener =
            listener.with_context(|| format!("cannot listen on port {}", options.port))?;
        if json {
            crate::print_json(&json!({ "listening": listener.local_addr()? }))?;
        } else {
            crate::print_line(format!("listening on {}", listener.local_addr()?))?;
        }
        match upstream.zip(stop) {
            Some((upstream, stop)) => {
                let route = Route {
                    paths: Paths::All,
                    verifier,
                    handler_deadline: HANDLER_DEADLINE,
                    upstream,
                    recent: None,
                };
                Server::new(vec![route]).run(listener, stop).await?;
            }
            None => axum::serve(listener, answering(fixed, verifier)).await?,
        }
        Ok(ExitCode::SUCCESS)
    })
}

/// Also in the short form `localhost:3000/webhooks`.
fn upstream_at(url: &str) -> Result<Upstream> {
    let start = if url.contains("://") { "" } else { "http://" };
    Upstream::new(&format!("{start}{}", url.trim()), None).context("--forward-to")
}

fn answering(fixed: Option<Fixed>, verifier: Verifier) -> Router {
    // The handler gives the fixed answer too, so that a failed event is not remembered.
    Router::new()
        .fallback(async move || fixed.unwrap_or(Fixed::Accepted))
        .layer(VerifyLayer::new(verifier))
        .layer(map_response(move |response: Response| async move {
            match fixed {
                Some(fixed) if response.status() != fixed as u16 => fixed.into_response(),
                _ => response,
            }
        }))
}

fn print_json(report: &Report, status: Option<u16>) -> Result<()> {
    let mut line = serde_json::to_value(report)?;
    line["status"] = status.into();
    line["mistake"] = report.diagnosis().map(|diagnosis| diagnosis.mistake().as_str()).into();
    line["diagnosis"] = report.diagnosis().map(ToString::to_string).into();
    crate::print_json(&line)
}

fn print_text(report: &Report, status: Option<u16>) -> Result<()> {
    let time = time::OffsetDateTime::from(report.time());
    let verdict = match (report.outcome().cause(), report.is_authentic()) {
        (Some(cause), true) => format!("valid, {}", cause.as_str()),
        (Some(cause), false) => format!("invalid, {}", cause.as_str()),
        (None, true) if report.outcome() != webhook_verify_tower::observe::Outcome::Handshake => {
            "valid".to_owned()
        }
        (None, _) => report.outcome().as_str().to_owned(),
    };
    let status = status.map_or("---".to_owned(), |status| status.to_string());
    let id = report.event_id().map(|id| format!(", id {id:?}")).unwrap_or_default();
    let diagnosis =
        report.diagnosis().map(|diagnosis| format!("\n    {diagnosis}")).unwrap_or_default();
    let (hour, minute, second) = time.to_hms();
    crate::print_line(format!(
        "{hour:02}:{minute:02}:{second:02}Z {status} {verdict}{id}{diagnosis}"
    ))
}
