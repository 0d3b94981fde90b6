//! Which headers cross the gateway, and those that it adds.

use std::borrow::Cow;
use std::net::IpAddr;

use http::header::{self, HeaderMap, HeaderName, HeaderValue};
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};
use webhook_verify_tower::Delivery;

const VERIFIED: &[u8] = b"webhook-verified-";
const SENDER: HeaderName = HeaderName::from_static("webhook-verified-sender");
const EVENT_ID: HeaderName = HeaderName::from_static("webhook-verified-event-id");
const KEY: HeaderName = HeaderName::from_static("webhook-verified-key");
const FORWARDED_FOR: HeaderName = HeaderName::from_static("x-forwarded-for");

/// All that is not ASCII is escaped too.
const ESCAPED: &AsciiSet = &CONTROLS.add(b' ').add(b'%');

/// A longer header could make the upstream refuse the event every time, and a cut id could equal another.
const LONGEST_FACT: usize = 1024;

pub fn prepare_request(headers: &mut HeaderMap, delivery: &Delivery, peer: Option<IpAddr>) {
    // Those that `Connection` lists stay, or a caller could take a signed header away after its check.
    // In CGI, a header `Proxy` becomes the variable `HTTP_PROXY`.
    remove(headers, |_, name| {
        is_hop_by_hop(name) || matches!(name, "expect" | "proxy") || passes_for_ours(name)
    });
    let facts = [
        (SENDER, Some(delivery.sender())),
        (EVENT_ID, delivery.event_id()),
        (KEY, delivery.key_label()),
    ];
    for (name, fact) in facts {
        if let Some(value) = fact.and_then(as_text) {
            headers.insert(name, value);
        }
    }
    if let Some(peer) = peer {
        let mut chain = Vec::new();
        for earlier in headers.get_all(FORWARDED_FOR) {
            chain.extend([earlier.as_bytes(), b", "].concat());
        }
        chain.extend(peer.to_canonical().to_string().bytes());
        if let Ok(chain) = HeaderValue::from_bytes(&chain) {
            headers.insert(FORWARDED_FOR, chain);
        }
    }
}

pub fn prepare_answer(headers: &mut HeaderMap) {
    remove(headers, |headers, name| is_hop_by_hop(name) || is_listed_in_connection(headers, name));
}

fn remove(headers: &mut HeaderMap, is_unwanted: impl Fn(&HeaderMap, &str) -> bool) {
    let unwanted = headers.keys().filter(|name| is_unwanted(headers, name.as_str()));
    for name in Vec::from_iter(unwanted.cloned()) {
        headers.remove(name);
    }
}

fn is_listed_in_connection(headers: &HeaderMap, name: &str) -> bool {
    let lines = headers.get_all(header::CONNECTION).into_iter();
    let mut listed = lines.flat_map(|line| line.as_bytes().split(|&byte| byte == b','));
    listed.any(|option| option.trim_ascii().eq_ignore_ascii_case(name.as_bytes()))
}

fn is_hop_by_hop(name: &str) -> bool {
    matches!(
        name,
        "connection"
            | "http2-settings"
            | "keep-alive"
            | "proxy-authenticate"
            | "proxy-authorization"
            | "proxy-connection"
            | "te"
            | "trailer"
            | "transfer-encoding"
            | "upgrade"
    )
}

/// WSGI, Rack and PHP read `_` and `.` in a name as they read `-`.
fn passes_for_ours(name: &str) -> bool {
    let plain = || name.bytes().map(|byte| if byte.is_ascii_alphanumeric() { byte } else { b'-' });
    plain().take(VERIFIED.len()).eq(VERIFIED.iter().copied())
        || (plain().eq(*b"x-forwarded-for") && name != FORWARDED_FOR)
}

fn as_text(fact: &str) -> Option<HeaderValue> {
    let text = Cow::from(utf8_percent_encode(fact, ESCAPED));
    HeaderValue::from_str(&text).ok().filter(|value| value.len() <= LONGEST_FACT)
}
