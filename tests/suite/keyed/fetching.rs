//! Published keys: what is fetched, how often, and what a sender hears meanwhile.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use futures_util::future::join_all;
use serde_json::json;
use tokio::time::advance;
use webhook_verify_core::{Key, Verifier, providers};

use super::assert_does_not_build;
use crate::support::*;

on_both!(
    one_fetch_serves_all_and_a_new_key_is_found,
    made_up_ids_cause_one_fetch,
    a_broken_source_gives_503_and_loses_nothing,
);

fn google(framework: Framework, keys: &KeyServer) -> Server {
    Server::start(framework, keyless(pubsub()).key_set_url(&keys.url()))
}

async fn one_fetch_serves_all_and_a_new_key_is_found(framework: Framework) {
    let keys = KeyServer::start(Served::keys([RSA.jwk("old")])).await;
    let server = google(framework, &keys);
    let foreign = token(
        json!({ "alg": "RS256", "kid": "old" }),
        changed(google_claims(), json!({ "aud": "other" })),
        &RSA,
    );
    server.send(&push(&foreign, "1")).await.unauthenticated();
    assert!(keys.asked().is_empty());

    let requests =
        Vec::from_iter((0..20).map(|id| push(&google_token("old", &RSA), &id.to_string())));
    join_all(requests.iter().map(|request| server.deliver(request))).await;
    server.send(&push(&google_token("old", &OTHER_RSA), "a")).await.unauthenticated();
    assert_eq!(keys.asked(), ["/keys"]);

    keys.serve(Served::keys([OTHER_RSA.jwk("new")]));
    server.deliver(&push(&google_token("new", &OTHER_RSA), "b")).await;
    server.send(&push(&google_token("old", &RSA), "c")).await.unauthenticated();
}

async fn made_up_ids_cause_one_fetch(framework: Framework) {
    let keys = KeyServer::start(Served::keys([RSA.jwk("k")])).await;
    let server = google(framework, &keys);
    server.deliver(&push(&google_token("k", &RSA), "1")).await;
    let made_up = |id: u32| push(&google_token(&id.to_string(), &OTHER_RSA), "2");
    server.send(&made_up(0)).await.unauthenticated().says("no key that the sender publishes");
    for id in 0..30 {
        server.send(&made_up(id)).await.refused(503, "unavailable").asks_for_prompt_retry();
    }
    server.deliver(&push(&google_token("k", &RSA), "2")).await;
    assert_eq!(keys.asked().len(), 2);
}

async fn a_broken_source_gives_503_and_loses_nothing(framework: Framework) {
    let elsewhere = KeyServer::start(Served::keys([RSA.jwk("k")])).await;
    let secret = json!({ "kty": "oct", "kid": "k", "k": base64_url(SECRET) });
    let faults = [
        Served::Status(500),
        Served::Status(404),
        Served::Redirect(elsewhere.url()),
        Served::Endless,
        Served::Silence,
        Served::Text("<html>".into()),
        Served::keys([]),
        Served::keys([secret]),
    ];
    let request = push(&google_token("k", &RSA), "1");
    join_all(faults.map(async |fault| {
        let keys = KeyServer::start(fault).await;
        let server = google(framework, &keys);
        server.send(&request).await.refused(503, "unavailable").asks_for_prompt_retry();
        keys.serve(Served::keys([RSA.jwk("k")]));
        eventually("the source is asked again", async || {
            let status = server.send(&request).await.status;
            assert!([200, 503].contains(&status));
            status == 200
        })
        .await;
        assert_eq!((server.runs(), keys.asked().len()), ((1, 1), 2));
    }))
    .await;
    assert!(elsewhere.asked().is_empty());
}

/// A provider's API behind a callback, on the test's paused clock.
#[derive(Clone, Default)]
struct Api(Arc<Mutex<(Answering, Vec<String>)>>);

#[derive(Clone, Copy, Default)]
enum Answering {
    #[default]
    Well,
    WithErrors,
    Never,
    ThatKeyIsGone,
    GoneAndErrorsForMadeUpIds,
}

impl Api {
    fn verifier(&self) -> Verifier {
        let api = self.clone();
        let fetch = move |id: String| {
            let mut state = api.0.lock().unwrap();
            state.1.push(id.clone());
            let answering = state.0;
            async move {
                let key = Key::key_set(
                    json!({ "data": { "publicKey": base64(&P256.public) } }).to_string(),
                );
                match answering {
                    Answering::Well => Ok(id.starts_with("real").then_some(key)),
                    Answering::WithErrors => Err("down".into()),
                    Answering::Never => std::future::pending().await,
                    Answering::GoneAndErrorsForMadeUpIds if !id.starts_with("real") => {
                        Err("bad id".into())
                    }
                    Answering::ThatKeyIsGone | Answering::GoneAndErrorsForMadeUpIds => Ok(None),
                }
            }
        };
        keyless(providers::circle()).fetch_keys(fetch).build().unwrap()
    }

    fn answer(&self, answering: Answering) {
        self.0.lock().unwrap().0 = answering;
    }

    fn asked(&self) -> usize {
        self.0.lock().unwrap().1.len()
    }
}

async fn status(verifier: &Verifier, key_id: &str) -> u16 {
    let request = Preset::named("circle").request("{}").set("X-Circle-Key-Id", key_id);
    request.received_by(verifier).await.map_or_else(|reply| reply.status(), |_| 200)
}

#[tokio::test(start_paused = true)]
async fn known_keys_outlast_an_outage_but_not_their_retirement() {
    let api = Api::default();
    let verifier = api.verifier();
    assert_eq!(status(&verifier, "real").await, 200);
    for outage in [Answering::WithErrors, Answering::Never] {
        api.answer(outage);
        advance(Duration::from_hours(48)).await;
        let before = api.asked();
        for _ in 0..120 {
            assert_eq!(
                [status(&verifier, "real").await, status(&verifier, "real-2").await],
                [200, 503]
            );
            advance(Duration::from_secs(1)).await;
        }
        assert!((3..=9).contains(&(api.asked() - before)), "{}", api.asked() - before);
    }
    api.answer(Answering::ThatKeyIsGone);
    advance(Duration::from_secs(10)).await;
    tokio::task::yield_now().await;
    advance(Duration::from_secs(31)).await;
    assert_eq!(status(&verifier, "real").await, 401);
}

#[tokio::test(start_paused = true)]
async fn a_made_up_id_does_not_keep_a_retired_key_alive() {
    let api = Api::default();
    let verifier = api.verifier();
    assert_eq!(status(&verifier, "real").await, 200);
    api.answer(Answering::GoneAndErrorsForMadeUpIds);
    advance(Duration::from_hours(2)).await;
    assert_eq!([status(&verifier, "made-up").await, status(&verifier, "real").await], [503, 401]);
}

#[tokio::test]
async fn a_key_without_an_id_serves_any_id_whatever_was_asked_before() {
    let keys = KeyServer::start(Served::Text(RSA.public_pem())).await;
    let server = google(Framework::Axum, &keys);
    for (id, status) in [("a", 401), ("a", 401), ("a", 503), ("b", 503)] {
        server.send(&push(&google_token(id, &OTHER_RSA), "1")).await.is(status);
    }
    server.deliver(&push(&google_token("k", &RSA), "1")).await;
    assert_eq!(keys.asked().len(), 2);
}

#[tokio::test]
async fn a_stranger_cannot_tie_a_future_id_to_the_old_key() {
    let keys = KeyServer::start(Served::Text(RSA.public_pem())).await;
    let server = google(Framework::Axum, &keys);
    let request = push(&google_token("next", &OTHER_RSA), "1");
    server.send(&request).await.unauthenticated();
    keys.serve(Served::Text(OTHER_RSA.public_pem()));
    server.deliver(&request).await;
}

#[tokio::test]
async fn the_key_of_each_signature_is_asked_for() {
    use super::http_signatures::{BODY, digest_of, with_signature};

    let keys = KeyServer::start(Served::At("/keys/new", P256.public_pem())).await;
    let builder = keyless(providers::http_signatures())
        .public_origin(ORIGIN)
        .key_set_url(&(keys.url() + "/{id}"));
    let (server, digest) = (Server::start(Framework::Axum, builder), digest_of(BODY));
    let covered = [("@method", "POST"), ("@path", "/webhooks"), ("content-digest", &digest)];
    let signers = [("a", "not/plain", &ED25519), ("b", "retired", &ED25519), ("c", "new", &P256)];
    let request = signers.into_iter().fold(
        Request::post(BODY).add("Content-Digest", &digest),
        |request, (label, id, pair)| {
            with_signature(
                &request,
                label,
                &covered,
                &format!(r#";created={NOW};keyid="{id}""#),
                pair,
            )
        },
    );
    server.deliver(&request).await;
    assert_eq!(keys.asked(), ["/keys/retired", "/keys/new"]);
}

#[tokio::test]
async fn unwrapped_messages_that_look_like_envelopes_are_all_handled() {
    let server = Server::start(Framework::Axum, keyless(pubsub()).key(RSA.public_key()));
    let forwarded = push(&google_token("k", &RSA), "1");
    let own_data = |state| {
        forwarded.body(json!({ "message": { "messageId": "m" }, "state": state }).to_string())
    };
    let with_id = |id| forwarded.add("x-goog-pubsub-message-id", id);
    for request in [own_data("sent"), own_data("read"), with_id("100"), with_id("101")] {
        server.deliver(&request).await;
    }
    server.send(&with_id("101")).await.is(200);
    assert_eq!(server.runs(), (4, 4));
}

#[tokio::test(start_paused = true)]
async fn ids_reach_the_users_code_only_if_they_are_plain_and_seldom() {
    let api = Api::default();
    let verifier = api.verifier();
    for id in ["", "../keys", "a b", "a?b", "é", &"a".repeat(129)] {
        assert_eq!(status(&verifier, id).await, 401, "{id}");
    }
    assert_eq!(api.asked(), 0);
    assert_eq!([status(&verifier, "made-up").await, status(&verifier, "real").await], [401, 503]);
    advance(Duration::from_secs(31)).await;
    assert_eq!([status(&verifier, "real").await, status(&verifier, "real").await], [200, 200]);
    assert_eq!(api.asked(), 2);
}

#[tokio::test(start_paused = true)]
async fn a_caller_that_hangs_up_does_not_restart_the_fetch() {
    let api = Api::default();
    let verifier = api.verifier();
    api.answer(Answering::Never);
    for _ in 0..40 {
        assert!(
            tokio::time::timeout(Duration::from_millis(100), status(&verifier, "real"))
                .await
                .is_err()
        );
    }
    assert_eq!(api.asked(), 1);
}

#[tokio::test]
async fn a_sender_without_key_ids_is_tried_under_every_key() {
    let (fal, other) = (Preset::named("fal"), KeyPair::ed25519());
    let keys = KeyServer::start(Served::keys([other.jwk("a")])).await;
    let verifier = keyless(fal.scheme.clone()).key_set_url(&keys.url()).build().unwrap();
    let request = fal.request("{}");
    assert_eq!(verifier.check_signature(&request.head(), &request.body).unwrap_err().status(), 503);
    assert_eq!(
        verifier.fetch_keys_for(&request.head(), &request.body).await.unwrap_err().status(),
        401
    );
    keys.serve(Served::keys([other.jwk("a"), ED25519.jwk("b")]));
    verifier.fetch_keys_for(&request.head(), &request.body).await.unwrap();
    assert!(verifier.check_signature(&request.head(), &request.body).is_ok());
}

#[tokio::test]
async fn each_providers_own_document_is_read() {
    let one_line = P256.public_pem().replace("\r\n", "");
    let plaid = |expired_at| json!({ "key": changed(P256.jwk(KEY_ID), json!({ "alg": "ES256", "use": "sig", "expired_at": expired_at })), "request_id": "r" });
    const KEY_ID: &str = "0123456789abcdef0123456789abcdef";
    for (name, document, status) in [
        (
            "github-secret-scanning",
            json!({ "public_keys": [{ "key_identifier": KEY_ID, "key": P256.public_pem(), "is_current": true }] }),
            200,
        ),
        ("ebay", json!({ "key": one_line, "algorithm": "ECDSA", "digest": "SHA1" }), 200),
        ("plaid", plaid(None), 200),
        ("plaid", plaid(Some(NOW - 1)), 401),
    ] {
        let (preset, keys) =
            (Preset::named(name), KeyServer::start(Served::Text(document.to_string())).await);
        let server = Server::start(
            Framework::Axum,
            keyless(preset.scheme.clone()).key_set_url(&(keys.url() + "/{id}")),
        );
        server.send(&preset.request("{}")).await.is(status);
        assert_eq!(keys.asked(), [format!("/keys/{KEY_ID}")]);
    }
}

#[test]
fn a_source_that_cannot_be_trusted_does_not_build() {
    let never = async |_| Ok(None);
    for (builder, reason) in [
        (
            keyless(pubsub()).key_set_url("http://keys.example/jwks"),
            "plain HTTP is only for loopback",
        ),
        (keyless(pubsub()).key_set_url("http://127.0.0.1.example/jwks"), "plain HTTP"),
        (keyless(pubsub()).key_set_url("keys.example"), "must look like"),
        (keyless(pubsub()).key_set_url("https://{id}.example/jwks"), "before its path"),
        (keyless(pubsub()).key_set_url("https://a:b@keys.example/jwks"), "password"),
        (
            keyless(pubsub()).key_set_url("https://keys.example").key(RSA.public_key()),
            "nothing is fetched",
        ),
        (keyless(pubsub()).key_set_url("https://keys.example").fetch_keys(never), "one source"),
        (keyless(providers::stripe()).key_set_url("https://keys.example"), "only public keys"),
        (keyless(providers::wise()).fetch_keys(never), "name no key"),
        (keyless(providers::plaid()), "`fetch_keys`"),
    ] {
        assert_does_not_build(builder, reason);
    }
}

#[tokio::test]
async fn the_receiver_fetches_only_from_a_host_that_its_roots_vouch_for() {
    use tokio::io::{AsyncReadExt, AsyncWriteExt};
    use tokio_rustls::rustls::{ServerConfig, crypto};

    let root = Authority::new("root", None, &[]);
    let certificate = root.issue(&P256, "localhost", [2020, 2080], &[]);
    let config = ServerConfig::builder_with_provider(crypto::aws_lc_rs::default_provider().into());
    let config = config.with_safe_default_protocol_versions().unwrap().with_no_client_auth();
    let config = config.with_single_cert(
        vec![certificate.der().clone()],
        P256.private.clone().try_into().unwrap(),
    );
    let acceptor = tokio_rustls::TlsAcceptor::from(Arc::new(config.unwrap()));
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let port = listener.local_addr().unwrap().port();
    tokio::spawn(async move {
        let keys = json!({ "keys": [RSA.jwk("k")] }).to_string();
        let answer = format!("HTTP/1.1 200 OK\r\nContent-Length: {}\r\n\r\n{keys}", keys.len());
        loop {
            let Ok(mut stream) = acceptor.accept(listener.accept().await.unwrap().0).await else {
                continue;
            };
            assert!(stream.read(&mut [0; 4096]).await.unwrap() > 0);
            stream.write_all(answer.as_bytes()).await.unwrap();
            stream.shutdown().await.unwrap();
        }
    });

    let stranger = Authority::new("root", None, &[]);
    for (trusted, host, status) in
        [(&root, "localhost", 200), (&stranger, "localhost", 503), (&root, "127.0.0.1", 503)]
    {
        let roots = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&roots, trusted.certificate.pem()).unwrap();
        let options = format!(
            "--expect audience={ORIGIN} --expect email={SERVICE_ACCOUNT} --at {NOW} --key-set-url https://{host}:{port}/keys"
        );
        let receiver = Process::start_trusting(
            roots.path(),
            Framework::Actix,
            "google-pubsub",
            &Vec::from_iter(options.split(' ')),
        );
        receiver.send(&push(&google_token("k", &RSA), "1")).await.is(status);
        assert_eq!(
            receiver.log().contains("invalid peer certificate"),
            status == 503,
            "{}",
            receiver.log()
        );
    }
}
