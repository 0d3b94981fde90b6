//! What many presets start from.

use std::time::Duration;

use crate::scheme::{
    Answer, Duplicates, Field, Handshake, Part, Payload, SecretFormat, Signatures, SignedField,
    TimeFormat,
};
use crate::{Algorithm, Encoding, Scheme};

/// Providers count 409 as a failure, and some disable an endpoint for it.
pub(super) fn provider(name: &str) -> Scheme {
    Scheme::new(name).duplicates(Duplicates::Acknowledge).escaped_field_limit(2048)
}

pub(super) const fn days(count: u64) -> Duration {
    Duration::from_hours(count * 24)
}

/// What the Agentic Checkout RFC asks for, whichever way a request is authenticated.
pub(super) fn rfc(name: &str) -> Scheme {
    Scheme::new(name)
        .event_id(Field::header("Request-Id"))
        .event_type(Field::json("/type"))
        .payload(Payload::JsonWithContentType)
}

/// The start of the header names that the sender writes, and then the other one.
pub(super) const WEBHOOK: [&str; 2] = ["webhook", "svix"];
pub(super) const SVIX: [&str; 2] = ["svix", "webhook"];

/// Standard Webhooks, version `v1`.
pub(super) fn standard(name: &str, headers: [&str; 2]) -> Scheme {
    // The specification's example schedule retries for just over three days.
    standard_without_id(name, headers)
        .event_id(standard_header(headers, "id"))
        .retention(days(4))
        .event_type(Field::json("/type"))
}

pub(super) fn standard_without_id(name: &str, headers: [&str; 2]) -> Scheme {
    let id = SignedField::new(standard_header(headers, "id")).without_dot_and_time();
    let proof = Answer::key_proof("webhook-challenge", "webhook-challenge-response", "wev-v1");
    provider(name)
        .signatures(Signatures::labelled(standard_header(headers, "signature")))
        .version("v1", Algorithm::HmacSha256)
        .encoding(Encoding::Base64)
        .secret_format(SecretFormat::Base64)
        .timestamp(standard_header(headers, "timestamp"), TimeFormat::Seconds)
        .signed([id.into(), Part::text("."), Part::timestamp(), Part::text("."), Part::body()])
        .handshake(Handshake::unsigned(proof))
}

fn standard_header([own, other]: [&str; 2], suffix: &str) -> Field {
    Field::header_with_aliases(&format!("{own}-{suffix}"), [format!("{other}-{suffix}").as_str()])
}

/// A token from Google's OpenID provider, which any of its customers can have made for any audience.
#[cfg(feature = "rsa")]
pub(super) fn google_oidc(name: &str) -> Scheme {
    use crate::scheme::{Expectation, Jws, PublishedKeys};

    let issuers = ["https://accounts.google.com", "accounts.google.com"];
    provider(name)
        .jws(Jws::claims_in(Field::header("Authorization")).after("Bearer").require_expiry())
        .algorithm(Algorithm::RsaSha256)
        .allow_unsigned_body()
        .published_keys(PublishedKeys::at("https://www.googleapis.com/oauth2/v3/certs"))
        .expectation(Expectation::required("audience").at(Field::claim("/aud")))
        .expectation(Expectation::required("email").at(Field::claim("/email")).ignoring_case())
        .expectation(Expectation::fixed(Field::claim("/email_verified"), ["true"]))
        .expectation(Expectation::fixed(Field::claim("/iss"), issuers))
}

/// For a sender that makes whatever request it is told to.
#[cfg(feature = "rsa")]
pub(super) const ANY_METHOD: [&str; 7] =
    ["POST", "GET", "PUT", "PATCH", "DELETE", "HEAD", "OPTIONS"];

/// Change notifications from Microsoft Graph, by their `clientState`.
pub(super) fn graph(name: &str) -> Scheme {
    provider(name)
        .batch("/value/*")
        .token(Field::json("/clientState"))
        .signature_limit(2000)
        .event_type(Field::json("/changeType"))
        .other_event_type(Field::json("/lifecycleEvent"))
        .acknowledgement(Answer::empty(202))
        .handshake(Handshake::unsigned(Answer::echo(Field::query("validationToken"))))
}
