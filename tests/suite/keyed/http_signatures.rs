//! RFC 9421 and RFC 9530, with signed texts that are written by hand.

use webhook_verify_core::scheme::HttpSignatures;
use webhook_verify_core::{Algorithm, Key, providers};

use super::assert_does_not_build;
use crate::support::*;

on_both!(
    a_signature_must_cover_method_target_and_body,
    every_component_is_read_as_the_rfc_says,
    stripping_a_signature_does_not_hide_a_replay
);

pub const BODY: &str = r#"{"id":"order_1"}"#;

pub fn digest_of(body: &str) -> String {
    format!("sha-256=:{}:", base64(sha256(body)))
}

/// Adds a signature over these components, each with its value.
pub fn with_signature(
    request: &Request,
    label: &str,
    components: &[(&str, &str)],
    parameters: &str,
    pair: &KeyPair,
) -> Request {
    let quoted = |name: &str| {
        let (name, parameters) = name.split_at(name.find(';').unwrap_or(name.len()));
        format!("\"{name}\"{parameters}")
    };
    let input = format!(
        "({}){parameters}",
        Vec::from_iter(components.iter().map(|(name, _)| quoted(name))).join(" ")
    );
    let lines: String =
        components.iter().map(|(name, value)| format!("{}: {value}\n", quoted(name))).collect();
    let signature = base64(pair.sign(format!("{lines}\"@signature-params\": {input}")));
    request
        .add("Signature-Input", format!("{label}={input}"))
        .add("Signature", format!("{label}=:{signature}:"))
}

fn receiver(framework: Framework) -> Server {
    let builder =
        keyless(providers::http_signatures()).key(P256.public_key()).key(ED25519.public_key());
    Server::start(framework, builder.public_origin("https://Hooks.Example.com:443"))
}

fn unsigned() -> Request {
    Request::post(BODY).add("Content-Digest", digest_of(BODY))
}

async fn a_signature_must_cover_method_target_and_body(framework: Framework) {
    let (server, digest, created) =
        (receiver(framework), digest_of(BODY), format!(";created={NOW}"));
    let [method, path, body] =
        [("@method", "POST"), ("@path", "/webhooks"), ("content-digest", &digest)];
    let sign = |request: &Request, components: &[_]| {
        with_signature(request, "a", components, &created, &P256)
    };
    let with = |parameters: String| {
        with_signature(&unsigned(), "a", &[method, path, body], &parameters, &P256)
    };
    let digested = |value: &str| {
        with_signature(
            &unsigned().set("Content-Digest", value),
            "a",
            &[method, path, ("content-digest", value)],
            &created,
            &P256,
        )
    };
    let good = sign(&unsigned(), &[method, path, body]);
    let with_md5 = unsigned().set("Content-Digest", format!("md5=:YQ==:, {digest}"));
    // The one that verifies covers nothing, and the one that covers all does not verify.
    let mixed = with_signature(
        &sign(&unsigned(), &[]),
        "b",
        &[method, path, body],
        &created,
        &KeyPair::ed25519(),
    );
    for (request, reason) in [
        (unsigned(), "is missing"),
        (sign(&unsigned(), &[]), "does not cover `@method`"),
        (sign(&unsigned(), &[method, body]), "does not cover `@path`"),
        (sign(&unsigned(), &[method, path]), "does not cover `content-digest`"),
        (
            sign(&with_md5, &[method, path, (r#"content-digest;key="md5""#, ":YQ==:")]),
            "does not cover `content-digest`",
        ),
        (good.to("/webhooks?admin=1"), "does not cover `@query`"),
        (good.to("/nested/webhooks"), "matches"),
        (good.body("{}"), "the body is not the one"),
        (good.body("{}").set("Content-Digest", digest_of("{}")), "matches"),
        (digested("md5=:YQ==:"), "neither `sha-256` nor `sha-512`"),
        (digested(&format!("{digest}, sha-512=:YQ==:")), "the body is not the one"),
        (mixed, "matches"),
        (sign(&unsigned(), &[method, path, body, path]), "twice"),
        (sign(&unsigned(), &[method, path, body, ("@status", "200")]), "component 4"),
        (sign(&unsigned(), &[method, path, body, ("x-absent", "")]), "component 4"),
        (sign(&unsigned(), &[method, path, body, ("@path;req", "/webhooks")]), "component 4"),
        (sign(&unsigned().add("a", "é"), &[method, path, body, ("a", "é")]), "component 4"),
        (with(String::new()), "no `created`"),
        (with(format!(";created={}", NOW - 301)), "300 s old"),
        (with(format!(";created={}", NOW + 301)), "in the future"),
        (with(format!(";created={NOW}000")), "milliseconds"),
        (with(";created=-1".into()), "not a time"),
        (with(format!("{created};expires={}", NOW - 6)), "expired"),
        (with(format!(r#"{created};alg="none""#)), "`alg`"),
        (with(format!(r#"{created};alg="ed25519""#)), "matches"),
        (with(format!("{created};keyid=1")), "not a string"),
        (good.set("Signature", "b=:YQ==:"), "one label"),
        (good.set("Signature-Input", "a=("), "not a structured dictionary"),
        (good.add("Signature-Input", "b=(), c=(), d=(), e=()"), "more than 4 signatures"),
    ] {
        server.send(&request).await.unauthenticated().says(reason);
    }
    assert_eq!(server.runs(), (0, 0));
    server.deliver(&good).await;
    server.send(&good).await.acknowledged();
}

async fn every_component_is_read_as_the_rfc_says(framework: Framework) {
    let (server, digest) = (receiver(framework), digest_of(BODY));
    let request = (unsigned().to("/nested/webhooks?a+b=c%2fd+%C3%A9&e"))
        .add("X-Lines", " one ")
        .add("X-Lines", "two, three")
        .add("X-Dictionary", "a=1,   b=(x  y);p, c")
        .add("X-Empty", "");
    let components = [
        ("@method", "POST"),
        ("@scheme", "https"),
        ("@authority", "hooks.example.com"),
        ("@target-uri", "https://hooks.example.com/nested/webhooks?a+b=c%2fd+%C3%A9&e"),
        ("@request-target", "/nested/webhooks?a+b=c%2fd+%C3%A9&e"),
        ("@query", "?a+b=c%2fd+%C3%A9&e"),
        (r#"@query-param;name="a%20b""#, "c%2Fd%20%C3%A9"),
        (r#"@query-param;name="e""#, ""),
        ("x-lines", "one, two, three"),
        ("x-lines;bs", ":b25l:, :dHdvLCB0aHJlZQ==:"),
        ("x-dictionary;sf", "a=1, b=(x y);p, c"),
        (r#"x-dictionary;key="b""#, "(x y);p"),
        (r#"x-dictionary;key="c""#, "?1"),
        ("x-empty", ""),
        (r#"content-digest;key="sha-256""#, &digest[8..]),
    ];
    let signed = with_signature(
        &request,
        "a",
        &components,
        &format!(r#";keyid="k";alg="ed25519";created={NOW};other=?0"#),
        &ED25519,
    );
    // The sender's spaces are no part of what it signs.
    server
        .deliver(
            &signed
                .set("Signature-Input", signed.get("Signature-Input").replace("\" \"", "\"  \"")),
        )
        .await;
}

async fn stripping_a_signature_does_not_hide_a_replay(framework: Framework) {
    let (server, digest) = (receiver(framework), digest_of(BODY));
    let sign = |request: &Request, label, pair| {
        let components = [("@method", "POST"), ("@path", "/webhooks"), ("content-digest", &digest)];
        with_signature(
            request,
            label,
            &components,
            &format!(r#";created={NOW};keyid="{label}""#),
            pair,
        )
    };
    server
        .deliver(&sign(&sign(&unsigned(), "old", &P256), "new", &ED25519).add("Webhook-Id", "1"))
        .await;
    for (label, pair) in [("old", &*P256), ("new", &ED25519)] {
        server
            .send(&sign(&unsigned(), label, pair).add("Webhook-Id", "2"))
            .await
            .signature_reused();
    }
}

#[tokio::test]
async fn a_key_that_names_its_algorithm_serves_no_other() {
    let sign = |algorithm| {
        let signer = webhook_verify_core::Signer::new(
            providers::http_signatures(),
            [RSA.private_key().algorithm(algorithm)],
        )
        .unwrap();
        Request::signed(signer.message(BODY).at(at(NOW)).url(format!("{ORIGIN}/webhooks")))
    };
    let named =
        changed(RSA.jwk("0123456789abcdef0123456789abcdef"), serde_json::json!({ "alg": "PS512" }));
    for (key, status) in [
        (RSA.public_key(), 200),
        (RSA.public_key().algorithm(Algorithm::RsaPssSha512), 401),
        (Key::key_set(named.to_string()), 401),
    ] {
        let builder = keyless(providers::http_signatures()).key(key).public_origin(ORIGIN);
        let server = Server::start(Framework::Axum, builder.allow_duplicates_and_replays());
        server.deliver(&sign(Algorithm::RsaPssSha512)).await;
        server.send(&sign(Algorithm::RsaSha256)).await.is(status);
    }
}

#[tokio::test]
async fn one_member_covers_a_digest_but_no_other_header() {
    let rules = HttpSignatures::covering(["x-order"]).and_if_sent(["content-digest"]);
    let scheme = webhook_verify_core::Scheme::new("own").http_signatures(rules);
    let builder = keyless(scheme.algorithm(Algorithm::Es256).allow_unsigned_body());
    let server =
        Server::start(Framework::Axum, builder.key(P256.public_key()).public_origin(ORIGIN));
    let (request, digest) = (unsigned().add("X-Order", "a=1, b=2"), digest_of(BODY));
    let sign = |order| {
        let components = [order, (r#"content-digest;key="sha-256""#, &digest[8..])];
        with_signature(&request, "a", &components, &format!(";created={NOW}"), &P256)
    };
    let (part, whole) = (sign((r#"x-order;key="a""#, "1")), sign(("x-order", "a=1, b=2")));
    server.send(&part).await.unauthenticated().says("does not cover `x-order`");
    server.send(&whole.body("{}")).await.unauthenticated().says("the body is not the one");
    server.deliver(&whole).await;
}

#[test]
fn rules_that_leave_the_body_out_do_not_build() {
    let with = |rules| {
        verifying(providers::http_signatures().http_signatures(rules)).public_origin(ORIGIN)
    };
    assert_does_not_build(with(HttpSignatures::covering(["@method"])), "allow_unsigned_body");
    assert_does_not_build(
        with(HttpSignatures::covering(["@methd", "content-digest"])),
        "not a header name",
    );
    assert_does_not_build(verifying(providers::http_signatures()), "public_origin");
}
