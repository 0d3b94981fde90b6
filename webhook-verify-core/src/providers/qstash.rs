use super::common::{days, provider};
use crate::scheme::{Expectation, Field, Jws};
use crate::{Algorithm, Encoding, Scheme};

/// Upstash QStash.
///
/// - Secret: the current and the next signing key, as two secrets.
/// - Signed: the URL, the body and an expiry.
/// - Evidence: its SDK, run in CI.
pub fn qstash() -> Scheme {
    let token = Jws::claims_in(Field::header("Upstash-Signature"))
        .url("sub")
        .body_hash("body", Encoding::Base64Url)
        .require_expiry();
    provider("qstash")
        .jws(token)
        .algorithm(Algorithm::HmacSha256)
        .expectation(Expectation::fixed(Field::claim("/iss"), ["Upstash"]))
        // The method is not signed, and a server answers `OPTIONS` with 200 without handling the event.
        .methods(["POST", "PUT", "PATCH", "GET", "DELETE"])
        .event_id(Field::header("Upstash-Message-Id"))
        // Retries are up to a day apart.
        .retention(days(4))
        .body_limit(16 << 20)
}
