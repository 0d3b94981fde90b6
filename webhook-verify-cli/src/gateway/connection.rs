//! One sender's connection, from its handshake until it has been silent for too long.

use std::net::SocketAddr;
use std::pin::pin;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use futures_util::FutureExt;
use http::{Request, Version};
use hyper_util::rt::{TokioExecutor, TokioIo};
use hyper_util::server::conn::auto;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpStream;
use tokio_util::io::InspectReader;
use webhook_verify_tower::ClientCertificate;

use super::routes::Router;
use super::tls::Identity;

const LONGEST_HEAD: u32 = 64 * 1024;
const MOST_STREAMS: u32 = 64;

/// How often a connection looks at its limits. A timer for each request would cost more.
const TICK: Duration = Duration::from_millis(500);

/// How long a connection may go without a request when it is in the way.
const SHORT_WAIT: Duration = Duration::from_secs(1);

#[derive(Clone, Copy)]
pub struct Limits {
    pub connections: u32,
    pub head_timeout: Duration,
    pub idle_timeout: Duration,
}

impl Default for Limits {
    fn default() -> Self {
        // The last is over the 60 s for which load balancers keep a connection.
        Self {
            connections: 4096,
            head_timeout: Duration::from_secs(10),
            idle_timeout: Duration::from_secs(75),
        }
    }
}

/// What the listener tells all connections.
#[derive(Default)]
pub struct Signals {
    /// A new connection is waiting for a place.
    pub is_crowded: AtomicBool,
    pub is_stopping: AtomicBool,
}

/// What the connections of one thread share.
pub struct Site {
    pub router: Router,
    pub tls: Option<Arc<Identity>>,
    pub limits: Limits,
    pub signals: Arc<Signals>,
}

impl Site {
    pub async fn serve(&self, stream: TcpStream, peer: SocketAddr) {
        let activity = Arc::new(Activity(Mutex::new(Phase::Head(Instant::now()))));
        let listener = activity.clone();
        let stream = InspectReader::new(stream, move |_: &[u8]| listener.hear_bytes());
        let Some(tls) = &self.tls else {
            return self.converse(stream, &activity, peer, None, || false).await;
        };
        let acceptor = tls.acceptor();
        let stream = tokio::select! {
            stream = Box::pin(acceptor.accept(stream)) => stream,
            () = self.overdue(&activity, || false) => return,
        };
        match stream {
            Ok(stream) => {
                let leaf = stream.get_ref().1.peer_certificates().and_then(<[_]>::first);
                let certificate = leaf.and_then(|leaf| ClientCertificate::from_verified_der(leaf));
                // Its authority may no longer be among the roots.
                let has_certificate = certificate.is_some();
                let is_outdated = || has_certificate && tls.has_replaced(&acceptor);
                Box::pin(self.converse(stream, &activity, peer, certificate, is_outdated)).await;
            }
            // As the health check of a load balancer does.
            Err(error) if error.kind() != std::io::ErrorKind::InvalidData => {}
            Err(error) => {
                tracing::info!(%peer, error = ?error.to_string(), "a TLS handshake failed")
            }
        }
    }

    async fn converse(
        &self,
        stream: impl AsyncRead + AsyncWrite + Unpin + 'static,
        activity: &Arc<Activity>,
        peer: SocketAddr,
        certificate: Option<ClientCertificate>,
        is_outdated: impl Fn() -> bool,
    ) {
        let service = hyper::service::service_fn(|mut request: Request<_>| {
            request.extensions_mut().insert(peer);
            if let Some(certificate) = &certificate {
                request.extensions_mut().insert(certificate.clone());
            }
            let under_way = UnderWay::begin(activity, request.version());
            self.router.answer(request).inspect(move |_| drop(under_way))
        });
        let mut http = auto::Builder::new(TokioExecutor::new());
        http.http1().half_close(true).max_buf_size(LONGEST_HEAD as usize);
        http.http2().max_concurrent_streams(MOST_STREAMS).max_header_list_size(LONGEST_HEAD);
        let mut connection = pin!(http.serve_connection(TokioIo::new(stream), service));
        tokio::select! {
            biased;
            _ = connection.as_mut() => return,
            () = self.overdue(activity, is_outdated) => connection.as_mut().graceful_shutdown(),
        }
        tokio::select! {
            _ = connection => {}
            () = until(|| activity.wait().is_some_and(|(_, length)| length >= SHORT_WAIT)) => {}
        }
    }

    async fn overdue(&self, activity: &Activity, is_outdated: impl Fn() -> bool) {
        let has_waited_too_long = |(phase, length)| {
            let limit = match phase {
                Phase::Idle(_) | Phase::IdleHttp2(_) => self.limits.idle_timeout,
                _ => self.limits.head_timeout,
            };
            length >= limit || (length >= SHORT_WAIT && self.signals.is_crowded.load(Relaxed))
        };
        until(|| {
            self.signals.is_stopping.load(Relaxed)
                || is_outdated()
                || activity.wait().is_some_and(has_waited_too_long)
        })
        .await;
    }
}

async fn until(holds: impl Fn() -> bool) {
    loop {
        tokio::time::sleep(TICK).await;
        if holds() {
            return;
        }
    }
}

#[derive(Clone, Copy)]
enum Phase {
    /// A handshake or a request's head has been expected or arriving since then.
    Head(Instant),
    /// This many requests wait for their answers.
    Requests(usize),
    /// Nothing has come since the last answer.
    Idle(Instant),
    /// The same on HTTP/2, where bytes may be pings and so start no head.
    IdleHttp2(Instant),
}

struct Activity(Mutex<Phase>);

impl Activity {
    fn phase(&self) -> MutexGuard<'_, Phase> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn hear_bytes(&self) {
        let mut phase = self.phase();
        if matches!(*phase, Phase::Idle(_)) {
            *phase = Phase::Head(Instant::now());
        }
    }

    /// For how long there has been no request, if there is none.
    fn wait(&self) -> Option<(Phase, Duration)> {
        match *self.phase() {
            phase @ (Phase::Head(since) | Phase::Idle(since) | Phase::IdleHttp2(since)) => {
                Some((phase, since.elapsed()))
            }
            Phase::Requests(_) => None,
        }
    }
}

struct UnderWay(Arc<Activity>, Version);

impl UnderWay {
    fn begin(activity: &Arc<Activity>, version: Version) -> Self {
        let mut phase = activity.phase();
        *phase = Phase::Requests(if let Phase::Requests(others) = *phase { others + 1 } else { 1 });
        Self(activity.clone(), version)
    }
}

impl Drop for UnderWay {
    fn drop(&mut self) {
        let mut phase = self.0.phase();
        *phase = match *phase {
            Phase::Requests(count @ 2..) => Phase::Requests(count - 1),
            _ if self.1 == Version::HTTP_2 => Phase::IdleHttp2(Instant::now()),
            _ => Phase::Idle(Instant::now()),
        };
    }
}
