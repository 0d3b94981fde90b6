//! The handler behind the layer: it hands a verified event to the upstream, and brings the answer back.

use std::convert::Infallible;
use std::net::SocketAddr;
use std::sync::Arc;
use std::task::{Context, Poll};

use anyhow::{Context as _, anyhow};
use bytes::Bytes;
use futures_util::future::BoxFuture;
use http::header::{self, HeaderValue};
use http::request::Parts;
use http::{Method, Request, Response, StatusCode};
use http_body_util::{BodyExt, Full};
use hyper::body::{Body, Incoming};
use webhook_verify_tower::Delivery;

use super::headers;
use super::pool::{Pool, SendError};
use super::refusal;
use super::routes::{Paths, Route};
use super::upstream::Upstream;

/// An answer that goes on for longer than this may have no end, so its status has to do.
const LONGEST_DISCARDED: usize = 16 << 20;

#[derive(Clone)]
pub struct Forward(Arc<Link>);

struct Link {
    paths: Paths,
    upstream: Upstream,
    pool: Pool,
}

/// Why there is no answer of the upstream's to pass on.
enum Failure {
    Unreachable(anyhow::Error),
    Broken(anyhow::Error),
    Busy,
}

impl Forward {
    pub fn new(Route { paths, upstream, .. }: &Route) -> Self {
        Self(
            Link { paths: paths.clone(), upstream: upstream.clone(), pool: upstream.pool() }.into(),
        )
    }
}

impl<B> tower::Service<Request<B>> for Forward {
    type Response = Response<Full<Bytes>>;
    type Error = Infallible;
    type Future = BoxFuture<'static, Result<Self::Response, Infallible>>;

    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), Infallible>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, request: Request<B>) -> Self::Future {
        let link = self.0.clone();
        match link.request(request.into_parts().0) {
            Ok((request, size)) => Box::pin(async move {
                Ok(link.deliver(request, size).await.unwrap_or_else(|failure| link.refuse(failure)))
            }),
            Err(error) => {
                Box::pin(std::future::ready(Ok(link.refuse(Failure::Unreachable(error)))))
            }
        }
    }
}

impl Link {
    async fn deliver(
        &self,
        request: Request<Full<Bytes>>,
        size: usize,
    ) -> Result<Response<Full<Bytes>>, Failure> {
        let _room = self.upstream.reserve(size).ok_or(Failure::Busy)?;
        let is_head = request.method() == Method::HEAD;
        let (answer, connection) = self.pool.send(request).await?;
        let (mut answer, body) = answer.into_parts();
        if answer.status.is_informational() {
            return Err(Failure::Broken(anyhow!("its status is {}", answer.status.as_u16())));
        }
        // A sender may take it for success, or follow it to a login page that answers 200.
        if answer.status.is_redirection() {
            return Err(Failure::Broken(anyhow!("it is a redirect; correct the upstream's URL")));
        }
        headers::prepare_answer(&mut answer.headers);
        if !is_head {
            answer.headers.remove(header::CONTENT_LENGTH);
        }
        let body = read_within(self.upstream.answer_limit, body).await?;
        if body.is_some() {
            self.pool.keep(connection);
        } else {
            tracing::warn!(
                "the upstream's answer is over `answer_limit`, so the sender gets only its status"
            );
            answer.headers.clear();
        }
        let mut response = Response::new(Full::new(body.unwrap_or_default()));
        (*response.status_mut(), *response.headers_mut()) = (answer.status, answer.headers);
        Ok(response)
    }

    /// With the size of its body.
    fn request(&self, mut parts: Parts) -> anyhow::Result<(Request<Full<Bytes>>, usize)> {
        let delivery: &Delivery = parts.extensions.get().context("the request is not verified")?;
        let (body, peer) = (delivery.body().clone(), parts.extensions.get().map(SocketAddr::ip));
        headers::prepare_request(&mut parts.headers, delivery, peer);
        // No signature covers the sender's `Host`, which would choose among the upstream's sites.
        parts.headers.insert(header::HOST, self.upstream.host.clone());
        if !(body.is_empty() && parts.method.is_safe()) {
            parts.headers.insert(header::CONTENT_LENGTH, body.len().into());
        }
        let (url, size) = (self.upstream.target_with(parts.uri.query())?, body.len());
        let mut request = Request::new(Full::new(body));
        (*request.method_mut(), *request.uri_mut(), *request.headers_mut()) =
            (parts.method, url, parts.headers);
        Ok((request, size))
    }

    fn refuse(&self, failure: Failure) -> Response<Full<Bytes>> {
        let (cause, message) = match failure {
            Failure::Unreachable(error) => {
                let error = format!("{error:#}");
                let advice = if error.contains("invalid peer certificate") {
                    "; see `upstream_roots`"
                } else {
                    ""
                };
                ("unreachable", format!("the upstream cannot be reached: {error}{advice}"))
            }
            Failure::Broken(error) => {
                ("broken", format!("the upstream's answer is broken: {error:#}"))
            }
            Failure::Busy => (
                "busy",
                "the events that wait for the upstream fill the `upstream_budget`".to_owned(),
            ),
        };
        tracing::error!("{}", message.replace(char::is_control, " "));
        let route = self.paths.as_str().to_owned();
        metrics::counter!("webhook_gateway_upstream_failures_total", "route" => route, "cause" => cause).increment(1);

        let message = "the service has not taken the event; retry shortly";
        let mut response = refusal(
            StatusCode::SERVICE_UNAVAILABLE,
            "service_unavailable",
            "webhook_unavailable",
            message,
        );
        response.headers_mut().insert(header::RETRY_AFTER, HeaderValue::from_static("5"));
        response
    }
}

impl From<SendError> for Failure {
    fn from(error: SendError) -> Self {
        match error {
            SendError::Unreachable(error) => Self::Unreachable(error),
            SendError::NoAnswer(error) => Self::Broken(error.into()),
        }
    }
}

/// `None` if the body is longer. An answer counts only once it is whole, since a service may send its
/// status before its work is committed.
async fn read_within(limit: usize, mut body: Incoming) -> Result<Option<Bytes>, Failure> {
    let (mut kept, mut length) = ((body.size_hint().lower() <= limit as u64).then(Vec::new), 0);
    while length <= limit.saturating_add(LONGEST_DISCARDED)
        && let Some(frame) = body.frame().await
    {
        let data =
            frame.map_err(|error| Failure::Broken(error.into()))?.into_data().unwrap_or_default();
        length += data.len();
        match &mut kept {
            Some(kept) if length <= limit => kept.extend_from_slice(&data),
            _ => kept = None,
        }
    }
    Ok(kept.map(Bytes::from))
}
