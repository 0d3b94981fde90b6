//! Shared tokens, and the handshakes of the senders that use them.

use serde_json::{Value, json};
use webhook_verify_core::providers;

use super::assert_does_not_build;
use crate::support::*;

on_both!(
    basic_takes_the_user_and_the_password,
    graph_checks_every_item,
    event_grid_answers_both_handshakes,
    okta_and_google_get_their_answers
);

async fn basic_takes_the_user_and_the_password(framework: Framework) {
    let server = Server::start(
        framework,
        keyless(providers::postmark()).secret("hooks:pä:ss\n").secret(":no user"),
    );
    let with = |value: String| Request::post("{}").add("Authorization", value);
    for credentials in ["hooks:pä:ss", ":no user"] {
        server.deliver(&with(format!("basic  {}", base64(credentials)))).await;
    }
    let wrong = ["hooks:pä", "other:pä:ss", ":", ""]
        .map(|credentials| with(format!("Basic {}", base64(credentials))));
    for request in wrong.into_iter().chain([
        with("Basic hooks:pä:ss".into()),
        with("Bearer a".into()),
        Request::post("{}"),
    ]) {
        assert!(
            server
                .send(&request)
                .await
                .unauthenticated()
                .header("www-authenticate")
                .starts_with("Basic realm=")
        );
    }
    for secret in ["password", ":", "user:"] {
        assert_does_not_build(keyless(providers::chargebee()).secret(secret), "`user:password`");
    }
}

fn notifications(states: &[&str]) -> Value {
    json!({ "value": Vec::from_iter(states.iter().map(|state| json!({ "clientState": state, "changeType": "created" }))) })
}

async fn graph_checks_every_item(framework: Framework) {
    let server =
        Server::start(framework, verifying(providers::microsoft_graph()).secret(OLD_SECRET));
    let validation = Request::post("").to("/webhooks?validationToken=a%3A+%3Cb%3E");
    // With a length of zero, and with none.
    for answer in
        [server.send_raw(&validation.raw()).await, server.send_raw(&validation.raw_head()).await]
    {
        assert_eq!(answer.echoes("a: <b>").header("content-type"), "text/plain");
    }
    let post = |body: Value| Request::post(body.to_string());
    server.deliver(&post(notifications(&[SECRET, OLD_SECRET].repeat(50)))).await;
    server.deliver(&post(notifications(&[SECRET])).to(&validation.target)).await;
    let one_without = json!({ "value": [{ "clientState": SECRET }, {}] });
    for body in [
        notifications(&[SECRET, "wrong"]),
        notifications(&[]),
        one_without,
        json!({ "clientState": SECRET }),
    ] {
        server.send(&post(body)).await.unauthenticated();
    }
}

#[tokio::test]
async fn graphs_validation_tokens_must_all_be_from_graph() {
    let keys = KeyServer::start(Served::keys([RSA.jwk("k")])).await;
    let scheme = providers::microsoft_graph_rich()
        .expect("app-id", "app")
        .expect("tenant-id", "t1")
        .expect("tenant-id", "t2");
    let server = Server::start(Framework::Axum, verifying(scheme.clone()).key_set_url(&keys.url()));
    const GRAPH: &str = "0bf30f3b-4a52-48df-9a82-234910c4a086";
    let claims = json!({ "aud": "app", "iss": "https://sts.windows.net/t1/", "appid": GRAPH, "exp": NOW + 60 });
    let with = |changes| {
        token(json!({ "alg": "RS256", "kid": "k" }), changed(claims.clone(), changes), &RSA)
    };
    let post = |state, tokens: &[String]| {
        Request::post(
            changed(notifications(&[state, state]), json!({ "validationTokens": tokens }))
                .to_string(),
        )
    };
    let good = with(json!({}));
    server.send(&post("wrong", std::slice::from_ref(&good))).await.unauthenticated();
    assert!(keys.asked().is_empty());
    let second_version = with(
        json!({ "iss": "https://login.microsoftonline.com/t2/v2.0", "appid": null, "azp": GRAPH }),
    );
    server.deliver(&post(SECRET, &[good.clone(), second_version])).await;
    server.send(&post(SECRET, &[])).await.unauthenticated();
    for changes in [
        json!({ "appid": "another app" }),
        json!({ "appid": null }),
        json!({ "iss": "https://sts.windows.net/t3/" }),
        json!({ "aud": "b" }),
    ] {
        server.send(&post(SECRET, &[good.clone(), with(changes)])).await.unauthenticated();
    }

    // This source gives one key at a time, and a request is not refused for one that nobody has asked for.
    let keys = KeyServer::start(Served::Text(RSA.public_pem())).await;
    let server =
        Server::start(Framework::Axum, verifying(scheme).key_set_url(&(keys.url() + "/{id}")));
    let other = token(json!({ "alg": "RS256", "kid": "other" }), claims.clone(), &RSA);
    let request = post(SECRET, &[good, other]);
    server.send(&request).await.refused(503, "unavailable");
    server.deliver(&request).await;
}

async fn event_grid_answers_both_handshakes(framework: Framework) {
    let server = Server::start(
        framework,
        verifying(providers::event_grid().expect("subscription-name", "orders")),
    );
    let post = |body: Value| {
        Request::post(body.to_string())
            .to(&format!("/webhooks?access_token={SECRET}"))
            .add("aeg-subscription-name", "ORDERS")
    };
    let validation = post(json!([{ "id": "1", "data": { "validationCode": "a\"b" } }]))
        .add("aeg-event-type", "SubscriptionValidation");
    assert_eq!(
        server.send(&validation).await.is(200).json(),
        json!({ "validationResponse": "a\"b" })
    );
    server.send(&validation.to("/webhooks")).await.unauthenticated();
    server.send(&validation.set("aeg-subscription-name", "other")).await.unauthenticated();
    let consent = server
        .send(
            &Request::new("OPTIONS", "/webhooks")
                .add("WebHook-Request-Origin", "eventgrid.azure.net"),
        )
        .await
        .is(200);
    assert_eq!(
        ["webhook-allowed-origin", "webhook-allowed-rate", "allow"]
            .map(|name| consent.header(name)),
        ["eventgrid.azure.net", "*", "POST"]
    );
    assert_eq!(server.runs(), (0, 0));

    for event in [
        json!([{ "id": "1" }]),
        json!([{ "id": "1", "subject": "other" }]),
        json!({ "id": "1", "type": "a" }),
    ] {
        server.deliver(&post(event.clone())).await;
        server
            .send(&post(event).to("/webhooks").add("Authorization", format!("Bearer {SECRET}")))
            .await
            .acknowledged();
    }
}

async fn okta_and_google_get_their_answers(framework: Framework) {
    let okta = Server::start(framework, verifying(providers::okta()));
    let challenge = Request::new("GET", "/webhooks")
        .add("x-okta-verification-challenge", "abc")
        .add("Authorization", SECRET);
    assert_eq!(okta.send(&challenge).await.is(200).json(), json!({ "verification": "abc" }));
    okta.deliver(&Request { method: "POST".into(), ..challenge.body("{}") }).await;

    let google = Server::start(framework, verifying(providers::google_channels()));
    let message = |state, number| {
        Request::post("")
            .add("X-Goog-Channel-Token", SECRET)
            .add("X-Goog-Channel-ID", "c")
            .add("X-Goog-Resource-State", state)
            .add("X-Goog-Message-Number", number)
    };
    google.send(&message("sync", "1").without("X-Goog-Channel-Token")).await.unauthenticated();
    for (state, number) in [("sync", "1"), ("exists", "7"), ("exists", "7"), ("exists", "9")] {
        google.send(&message(state, number)).await.is(200);
    }
    assert_eq!(google.runs(), (2, 2));
}
