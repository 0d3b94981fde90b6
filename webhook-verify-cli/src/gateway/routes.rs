//! From a request's path to its verifier and upstream.

use std::collections::HashMap;
use std::convert::Infallible;
use std::time::Duration;

use bytes::Bytes;
use futures_util::FutureExt;
use futures_util::future::{Either, ready};
use http::header::CONNECTION;
use http::{HeaderValue, Request, Response, StatusCode, Version};
use http_body_util::Full;
use hyper::body::{Body, Incoming};
use tower::Service;
use tracing::{Instrument, Span};
use webhook_verify_tower::observe::RecentDeliveries;
use webhook_verify_tower::{Verifier, Verify};

use super::forward::Forward;
use super::refusal;
use super::upstream::Upstream;

/// Under the 30 s that Kubernetes gives a pod to stop.
pub const HANDLER_DEADLINE: Duration = Duration::from_secs(25);

pub struct Route {
    pub paths: Paths,
    pub verifier: Verifier,
    pub handler_deadline: Duration,
    pub upstream: Upstream,
    pub recent: Option<RecentDeliveries>,
}

#[derive(Clone)]
pub enum Paths {
    Exactly(String),
    All,
}

impl Paths {
    pub fn as_str(&self) -> &str {
        match self {
            Self::Exactly(path) => path,
            Self::All => "*",
        }
    }
}

/// The routes as one thread serves them, with its own connections to the upstreams.
#[derive(Default)]
pub struct Router {
    by_path: HashMap<String, Target>,
    fallback: Option<Target>,
}

struct Target {
    service: Verify<Forward>,
    /// Puts the route into every line that its requests log.
    span: Span,
}

type Answer =
    Response<http_body_util::Either<webhook_verify_tower::VerifyBody<Full<Bytes>>, Full<Bytes>>>;

impl Router {
    pub fn new(routes: &[Route]) -> Self {
        let mut router = Self::default();
        for route in routes {
            let service = Verify::new(Forward::new(route), route.verifier.clone());
            match &route.paths {
                Paths::Exactly(path) => {
                    let span = tracing::error_span!("route", path);
                    router.by_path.insert(path.clone(), Target { service, span });
                }
                Paths::All => router.fallback = Some(Target { service, span: Span::none() }),
            }
        }
        router
    }

    pub fn answer(
        &self,
        request: Request<Incoming>,
    ) -> impl Future<Output = Result<Answer, Infallible>> + Send + use<> {
        let Some(target) = self.by_path.get(request.uri().path()).or(self.fallback.as_ref()) else {
            return Either::Right(ready(
                Ok(not_found(&request).map(http_body_util::Either::Right)),
            ));
        };
        // A `Forward` is always ready.
        let answer = target.service.clone().call(request).instrument(target.span.clone());
        Either::Left(answer.map(|answer| Ok(answer?.map(http_body_util::Either::Left))))
    }
}

fn not_found(request: &Request<Incoming>) -> Response<Full<Bytes>> {
    metrics::counter!("webhook_gateway_unknown_paths_total").increment(1);
    let mut response = refusal(
        StatusCode::NOT_FOUND,
        "invalid_request",
        "webhook_route_not_found",
        "no route has this path",
    );
    // The server closes a connection whose body is unread, and a client that is not told loses a request.
    if request.version() <= Version::HTTP_11 && !request.body().is_end_stream() {
        response.headers_mut().insert(CONNECTION, HeaderValue::from_static("close"));
    }
    response
}
