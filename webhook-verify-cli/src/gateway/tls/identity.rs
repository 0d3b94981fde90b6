//! The listener's certificate, and the authorities of its clients.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Error, Result, anyhow};
use arc_swap::ArcSwap;
use rustls::ServerConfig;
use rustls::pki_types::PrivateKeyDer;
use rustls::pki_types::pem::PemObject;
use rustls::server::WebPkiClientVerifier;
use tokio_rustls::TlsAcceptor;

use super::{Certificates, provider, read_certificates, read_pem, root_store};

const RELOAD_INTERVAL: Duration = Duration::from_secs(2);

pub struct Files {
    pub certificate: PathBuf,
    pub key: PathBuf,
    pub client_roots: Option<PathBuf>,
}

/// The file that an error is about.
pub enum Part {
    Certificate,
    Key,
    ClientRoots,
}

pub struct Identity {
    files: Files,
    loaded: ArcSwap<Loaded>,
}

struct Loaded {
    config: Arc<ServerConfig>,
    /// The chain and the clients' roots. A new key comes with a new chain.
    certificates: (Certificates, Option<Certificates>),
}

impl Identity {
    pub fn load(files: Files) -> Result<Self, (Part, Error)> {
        Ok(Self { loaded: ArcSwap::from_pointee(files.load()?), files })
    }

    pub fn acceptor(&self) -> TlsAcceptor {
        self.loaded.load().config.clone().into()
    }

    /// Whether the files have changed since `acceptor` was made.
    pub fn has_replaced(&self, acceptor: &TlsAcceptor) -> bool {
        !Arc::ptr_eq(&self.loaded.load().config, acceptor.config())
    }

    /// Starts a thread that takes up a renewed certificate.
    pub fn follow_files(self: Arc<Self>) -> std::io::Result<()> {
        let follow = move || {
            let mut reported = None;
            loop {
                std::thread::sleep(RELOAD_INTERVAL);
                let error = self.reload().err().map(|(_, error)| format!("{error:#}"));
                if let Some(error) = error.as_ref().filter(|_| error != reported) {
                    tracing::warn!(
                        error,
                        "the TLS files are of no use, so the old certificate stays"
                    );
                }
                reported = error;
            }
        };
        std::thread::Builder::new().name("gateway-tls".to_owned()).spawn(follow).map(drop)
    }

    fn reload(&self) -> Result<(), (Part, Error)> {
        if self.files.certificates()? != self.loaded.load().certificates {
            self.loaded.store(self.files.load()?.into());
            tracing::info!("the TLS files were loaded again");
        }
        Ok(())
    }
}

impl Files {
    fn certificates(&self) -> Result<(Certificates, Option<Certificates>), (Part, Error)> {
        let chain =
            read_certificates(&self.certificate).map_err(|error| (Part::Certificate, error))?;
        let roots = self.client_roots.as_deref().map(read_certificates).transpose();
        Ok((chain, roots.map_err(|error| (Part::ClientRoots, error))?))
    }

    fn load(&self) -> Result<Loaded, (Part, Error)> {
        let certificates = self.certificates()?;
        let (chain, roots) = certificates.clone();
        // A client without a certificate may be the sender of another route. The layer refuses it on this one.
        let clients = roots.map_or_else(
            || Ok(WebPkiClientVerifier::no_client_auth()),
            |roots| {
                WebPkiClientVerifier::builder_with_provider(root_store(roots), provider())
                    .allow_unauthenticated()
                    .build()
            },
        );
        let clients = clients.map_err(|error| (Part::ClientRoots, error.into()))?;
        let configure = || {
            let key = PrivateKeyDer::from_pem_slice(&read_pem(&self.key)?).map_err(|_| {
                anyhow!("{} is not a private key in PEM without a passphrase", self.key.display())
            })?;
            let builder = ServerConfig::builder_with_provider(provider())
                .with_safe_default_protocol_versions()?;
            let config = builder.with_client_cert_verifier(clients).with_single_cert(chain, key);
            config.context("the key cannot be used with the first certificate")
        };
        let mut config = configure().map_err(|error| (Part::Key, error))?;
        config.alpn_protocols = ["h2", "http/1.1", "http/1.0"].map(Vec::from).into();
        Ok(Loaded { config: config.into(), certificates })
    }
}
