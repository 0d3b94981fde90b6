//! A borrowed view of a request, the same for every framework.

use std::net::IpAddr;
use std::sync::Arc;

use crate::ConfigError;
use crate::base::error::misconfigured;

const USUAL_HEADER_COUNT: usize = 24;

/// Method, target and headers of a request, borrowed from whatever type holds them.
#[derive(Clone)]
pub struct RequestHead<'a> {
    method: &'a str,
    target: &'a str,
    headers: Vec<(&'a str, &'a [u8])>,
    /// The [`group`] of each name. Most names that are asked for and absent need no search.
    groups: u64,
    peer: Option<IpAddr>,
    client_names: &'a [Arc<str>],
}

/// A copy of a [`RequestHead`], for work on another thread.
pub(crate) struct OwnedHead {
    method: String,
    target: String,
    headers: Vec<(String, Vec<u8>)>,
    peer: Option<IpAddr>,
    client_names: Vec<Arc<str>>,
}

impl OwnedHead {
    pub(crate) fn of(head: &RequestHead<'_>) -> Self {
        Self {
            method: head.method.to_owned(),
            target: head.target.to_owned(),
            headers: head
                .headers
                .iter()
                .map(|&(name, value)| (name.into(), value.into()))
                .collect(),
            peer: head.peer,
            client_names: head.client_names.to_vec(),
        }
    }

    pub(crate) fn view(&self) -> RequestHead<'_> {
        let headers = self.headers.iter().map(|(name, value)| (name.as_str(), value.as_slice()));
        let head = RequestHead::new(&self.method, &self.target, headers);
        RequestHead { peer: self.peer, client_names: &self.client_names, ..head }
    }
}

/// A single-valued header came with two different values.
#[derive(Debug)]
pub(crate) struct Conflict;

impl<'a> RequestHead<'a> {
    /// `target` is the path and query as the client sent them, such as `/webhooks?a=1`.
    #[inline]
    pub fn new(
        method: &'a str,
        target: &'a str,
        headers: impl IntoIterator<Item = (&'a str, &'a [u8])>,
    ) -> Self {
        let (mut list, mut groups) = (Vec::with_capacity(USUAL_HEADER_COUNT), 0);
        for (name, value) in headers {
            groups |= group(name);
            list.push((name, value));
        }
        Self { method, target, headers: list, groups, peer: None, client_names: &[] }
    }

    /// Adds the address of the connection's other end, which an address allowlist needs.
    #[must_use]
    pub fn with_peer(mut self, peer: IpAddr) -> Self {
        self.peer = Some(peer);
        self
    }

    /// Adds the client certificate that the server's TLS layer verified.
    #[must_use]
    pub fn with_client_certificate(mut self, certificate: &'a crate::ClientCertificate) -> Self {
        self.client_names = certificate.names();
        self
    }

    /// The request method.
    pub fn method(&self) -> &'a str {
        self.method
    }

    /// The path and query, still percent-encoded.
    pub fn target(&self) -> &'a str {
        self.target
    }

    /// The path, still percent-encoded.
    pub fn path(&self) -> &'a str {
        self.target.split_once('?').map_or(self.target, |(path, _)| path)
    }

    /// Every line of the header `name`, in any case, without surrounding whitespace.
    #[inline]
    pub fn header_lines(&self, name: &str) -> impl Iterator<Item = &'a [u8]> {
        let candidates = if self.groups & group(name) == 0 { &[] } else { &self.headers[..] };
        candidates
            .iter()
            .filter(move |(sent, _)| is_same_name(sent, name))
            .map(|(_, value)| value.trim_ascii())
    }

    pub(crate) fn headers(&self) -> &[(&'a str, &'a [u8])] {
        &self.headers
    }

    /// The one value of a header that goes by any of `names`. Blank lines count as absent, and
    /// identical repeats as one, also after a proxy has folded them into one line.
    #[inline]
    pub(crate) fn single_header(
        &self,
        names: &[impl AsRef<str>],
    ) -> Result<Option<&'a [u8]>, Conflict> {
        let mut found = None;
        for name in names {
            for line in self.header_lines(name.as_ref()) {
                let value = unfold(line);
                if !value.is_empty() && found.replace(value).is_some_and(|earlier| earlier != value)
                {
                    return Err(Conflict);
                }
            }
        }
        Ok(found)
    }

    /// All the lines of a header as one, if there is any.
    pub(crate) fn joined_header(&self, name: &str) -> Option<Vec<u8>> {
        let lines: smallvec::SmallVec<[_; 2]> = self.header_lines(name).collect();
        (!lines.is_empty()).then(|| lines.join(&b", "[..]))
    }

    /// Tests the media type, in lower case and without its parameters.
    pub(crate) fn media_type_is(&self, wanted: impl Fn(&[u8]) -> bool) -> bool {
        let Ok(Some(value)) = self.single_header(&["content-type"]) else { return false };
        let essence = value.split(|&byte| byte == b';').next().unwrap_or_default();
        let mut essence = smallvec::SmallVec::<[u8; 64]>::from_slice(essence.trim_ascii());
        essence.make_ascii_lowercase();
        wanted(&essence)
    }

    pub(crate) fn query(&self) -> &'a str {
        self.target.split_once('?').map_or("", |(_, query)| query)
    }

    pub(crate) fn query_parameter(&self, name: &str) -> Option<std::borrow::Cow<'a, str>> {
        form_urlencoded::parse(self.query().as_bytes())
            .find_map(|(candidate, value)| (candidate == name).then_some(value))
    }

    pub(crate) fn peer(&self) -> Option<IpAddr> {
        self.peer
    }

    pub(crate) fn client_names(&self) -> &'a [Arc<str>] {
        self.client_names
    }

    pub(crate) fn with_target(mut self, target: &'a str) -> Self {
        self.target = target;
        self
    }
}

crate::base::error::opaque_debug!(RequestHead<'a>);

/// Names often start alike. Frameworks and schemes both keep them in lower case, which `==` is fast for.
#[inline]
fn is_same_name(sent: &str, name: &str) -> bool {
    sent.len() == name.len()
        && last_letter(sent) == last_letter(name)
        && (sent == name || sent.eq_ignore_ascii_case(name))
}

#[inline]
fn last_letter(name: &str) -> u8 {
    name.as_bytes().last().map_or(0, |letter| letter | 0x20)
}

/// One of 64 bits for a header name, whatever its case.
#[inline]
fn group(name: &str) -> u64 {
    1 << ((name.len() * 5 + usize::from(last_letter(name))) % 64)
}

#[inline]
fn unfold(line: &[u8]) -> &[u8] {
    let Some(comma) = memchr::memchr(b',', line) else { return line };
    let first = line[..comma].trim_ascii();
    let all_same = line.split(|&byte| byte == b',').all(|item| item.trim_ascii() == first);
    if all_same && !first.is_empty() { first } else { line }
}

pub(crate) fn check_header_name(name: &str) -> Result<(), ConfigError> {
    if name.parse::<http::HeaderName>().is_err() {
        misconfigured!("{name:?} is not a header name");
    }
    Ok(())
}
