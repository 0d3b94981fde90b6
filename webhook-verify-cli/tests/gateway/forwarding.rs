//! What the upstream gets, and what the sender hears.

use std::process::Command;

use serde_json::json;
use tokio::io::AsyncWriteExt;
use webhook_verify_tower::providers;

use crate::support::*;

#[tokio::test]
async fn only_authentic_new_events_reach_the_upstream_as_they_were_sent() {
    let upstream = Upstream::start().await;
    let (gateway, event) = (Gateway::start(&route(&upstream)), Event::new("req_1"));
    gateway.send(&Event::under("another", "req_1")).await.is(401);
    for path in ["/", "/webhooks/", "/Webhooks", "/webhooks/x", "/ready", "/metrics", "/deliveries"]
    {
        assert_eq!(gateway.send(&event.to(path)).await.is(404).headers["connection"], "close");
    }
    assert!(upstream.seen().is_empty());

    assert_eq!(gateway.send(&event.to("/webhooks?a=%2F&b=+")).await.is(200).body, "done");
    gateway.send(&event).await.is(409);
    let [seen] = &upstream.seen()[..] else { panic!("{:?}", upstream.seen()) };
    assert_eq!((&*seen.line, &seen.body[..]), ("POST /orders?a=%2F&b=+ HTTP/1.1", &event.body[..]));
    let host = format!("127.0.0.1:{}", upstream.port);
    let added = [
        ("Webhook-Verified-Sender", "agentic-checkout"),
        ("Webhook-Verified-Event-Id", "req_1"),
        ("Webhook-Verified-Key", "secret.txt"),
        ("X-Forwarded-For", "127.0.0.1"),
        ("Host", &host),
    ];
    for (name, value) in event.headers.iter().map(|(name, value)| (&**name, &**value)).chain(added)
    {
        assert_eq!(seen.headers[name], value);
    }
}

#[tokio::test]
async fn a_caller_can_neither_add_verified_headers_nor_remove_any() {
    let upstream = Upstream::start().await;
    let (gateway, event) = (Gateway::start(&route(&upstream)), Event::new(1));
    let more = "webhook-verified-SENDER: a\r\nWebhook_Verified_Sender: b\r\nWebhook.Verified.Key: c\r\nWebhook-Verified-Admin: d\r\n\
        Connection: close, Request-Id\r\nConnection: Webhook-Verified-Key\r\nKeep-Alive: f\r\nTE: trailers\r\nUpgrade: h2c\r\n\
        Proxy-Authorization: g\r\nProxy: h\r\nExpect: 100-continue\r\nTrailer: Webhook-Verified-Key\r\nTransfer-Encoding: chunked\r\n\
        X-Forwarded-For: 203.0.113.7\r\nX_Forwarded_For: j\r\nX-Twice: 1\r\nX-Twice: 2\r\n";
    let body = str::from_utf8(&event.body).unwrap();
    let text = format!(
        "{}{more}\r\n{:x}\r\n{body}\r\n0\r\nWebhook-Verified-Key: i\r\n\r\n",
        event.head(),
        body.len()
    );
    assert!(closed(raw(&gateway.address, &text).await).await.ends_with("done"));

    let seen = upstream.last();
    let mut names = Vec::from_iter(seen.headers.iter().map(|(name, _)| name.as_str()));
    names.sort_unstable();
    names.retain(|name| !event.headers.iter().any(|(own, _)| own.eq_ignore_ascii_case(name)));
    let expected = "content-length host webhook-verified-event-id webhook-verified-key webhook-verified-sender x-forwarded-for x-twice x-twice";
    assert_eq!(names.join(" "), expected);
    assert_eq!(seen.headers["webhook-verified-sender"], "agentic-checkout");
    assert_eq!(seen.headers["request-id"], "1");
    assert_eq!(seen.headers["x-forwarded-for"], "203.0.113.7, 127.0.0.1");
    assert_eq!(seen.body, event.body);
}

#[tokio::test]
async fn an_id_stays_text_and_never_holds_its_event_up() {
    let upstream = Upstream::start().await;
    let gateway = Gateway::start(&route(&upstream).replace("agentic-checkout", "stripe"));
    for (id, header) in [
        ("a\r\nX-Admin: 1", Some("a%0D%0AX-Admin:%201")),
        ("é\0 100%", Some("%C3%A9%00%20100%25")),
        (&"a".repeat(100_000), None),
        ("", None),
    ] {
        gateway
            .send(&Event::of(providers::stripe(), &json!({ "id": id }).to_string()))
            .await
            .is(200);
        let headers = upstream.last().headers;
        assert_eq!(
            headers.get("webhook-verified-event-id").map(|value| value.to_str().unwrap()),
            header
        );
        assert!(!headers.contains_key("x-admin"));
    }
}

#[tokio::test]
async fn the_upstreams_answer_goes_back_and_only_success_settles() {
    let upstream = Upstream::start().await;
    let (gateway, event) = (Gateway::start(&route(&upstream)), Event::new(1));
    for (said, heard) in [(500, 500), (400, 400), (429, 429), (409, 503), (202, 202)] {
        upstream.will(Behaviour::Say(format!(
            "HTTP/1.1 103 Early Hints\r\n\r\nHTTP/1.1 {said} X\r\nX-Own: 1\r\nConnection: X-Hop\r\nX-Hop: 1\r\n\
             Transfer-Encoding: chunked\r\n\r\n1\r\na\r\n1\r\nb\r\n0\r\n\r\n"
        )));
        let Answer { headers, body, .. } = gateway.send(&event).await.is(heard);
        assert_eq!((body == "ab", headers.contains_key("x-own")), (said == heard, said == heard));
        assert!(!headers.contains_key("x-hop"));
    }
    gateway.send(&event).await.is(409);
    assert_eq!(upstream.seen().len(), 5);
}

#[tokio::test]
async fn a_redirect_is_followed_by_nobody_and_is_no_success() {
    let (upstream, elsewhere) = (Upstream::start().await, Upstream::start().await);
    let (gateway, event) = (Gateway::start(&route(&upstream)), Event::new(1));
    for status in [301, 302, 307, 308] {
        let location = elsewhere.url();
        upstream.will(Behaviour::Say(format!(
            "HTTP/1.1 {status} X\r\nLocation: {location}\r\nContent-Length: 0\r\n\r\n"
        )));
        assert!(!gateway.send(&event).await.is(503).headers.contains_key("location"));
    }
    gateway.logs("redirect").await;
    upstream.will(Behaviour::Succeed);
    gateway.send(&event).await.is(200);
    assert_eq!(elsewhere.connections(), 0);
}

#[tokio::test]
async fn connections_to_the_upstream_are_kept_for_http1_and_http2() {
    let upstream = Upstream::start().await;
    let gateway = Gateway::start(&format!(
        "threads = 1\n{}",
        route(&upstream).replace("/orders", "/orders?own=1")
    ));
    let http2 = client().http2_prior_knowledge().build().unwrap();
    for id in 0..20 {
        gateway.send(&Event::new(id)).await.is(200);
        let event = Event::new(id + 100).to("/webhooks?%6Fwn=2&a=1");
        event.send(&http2, &format!("http://{}", gateway.address)).await.unwrap().is(200);
    }
    assert_eq!(upstream.last().line, "POST /orders?own=1&a=1 HTTP/1.1");
    assert!(upstream.connections() < 10, "{}", upstream.connections());
}

#[tokio::test]
async fn a_caller_cannot_replace_a_parameter_of_the_upstreams_url_by_any_spelling() {
    let upstream = Upstream::start().await;
    let gateway = Gateway::start(&route(&upstream).replace("/orders", "/orders?shop_id=1"));
    let rivals = ["shop_id", "shop.id", "shop+id", "+shop_id", "SHOP_ID", "shop[id", "shop_id[]"];
    let more = ["shop_id%5Ba%5D", "[shop_id]", "a=1;shop_id"];
    for (id, name) in rivals.into_iter().chain(more).enumerate() {
        gateway.send(&Event::new(id).to(&format!("/webhooks?{name}=2&shop=3"))).await.is(200);
        assert_eq!(upstream.last().line, "POST /orders?shop_id=1&shop=3 HTTP/1.1", "{name}");
    }
}

#[tokio::test]
async fn a_sender_may_close_its_half_before_the_answer() {
    let upstream = Upstream::start().await;
    let gateway = Gateway::start(&route(&upstream));
    let mut stream = raw(&gateway.address, &Event::new(1).text()).await;
    stream.shutdown().await.unwrap();
    assert!(closed(stream).await.ends_with("done"));
}

#[tokio::test]
async fn listen_forwards_without_a_file() {
    let (upstream, event) = (Upstream::start().await, Event::new(1).to("/any/path?a=1"));
    let mut command = Command::new(PROGRAM);
    let url = upstream.url().replace("http://", "");
    command
        .args(["listen", "--scheme", "agentic-checkout", "--forward-to", &url])
        .env("WEBHOOK_SECRET", SECRET);
    let mut listener = Gateway::spawn(&Folder::new(), &mut command);
    listener.send(&Event::under("another", "1")).await.is(401);
    upstream.crash().await;
    listener.send(&event).await.asks_for_retry();
    listener.logs("the upstream cannot be reached").await;
    upstream.resume().await;
    listener.send(&event).await.is(200);
    listener.send(&event).await.is(409);
    assert_eq!((upstream.seen().len(), &*upstream.last().line), (1, "POST /orders?a=1 HTTP/1.1"));
    assert_eq!(upstream.last().headers["webhook-verified-key"], "WEBHOOK_SECRET");
    listener.signal("INT");
    assert_eq!(listener.exit_code().await, Some(0));
}
