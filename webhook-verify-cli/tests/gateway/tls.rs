//! TLS on the listener, and to upstreams.

use std::sync::Arc;

use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, IsCa, KeyPair};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};

use crate::support::*;

const TLS: &str = "[tls]\ncertificate = 'server.pem'\nkey = 'server.key'\n";

struct Authority(CertifiedIssuer<'static, KeyPair>);

impl Authority {
    /// It has an address of its own, as one from `openssl req -x509` may.
    fn new() -> Self {
        let mut parameters = CertificateParams::new(["127.0.0.1".to_owned()]).unwrap();
        parameters.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
        Self(CertifiedIssuer::self_signed(parameters, KeyPair::generate().unwrap()).unwrap())
    }

    /// A certificate and its key, in PEM.
    fn issue(&self, name: &str) -> [String; 2] {
        let (key, parameters) =
            (KeyPair::generate().unwrap(), CertificateParams::new([name.to_owned()]).unwrap());
        [parameters.signed_by(&key, &self.0).unwrap().pem(), key.serialize_pem()]
    }

    fn itself(&self) -> [String; 2] {
        [self.0.pem(), self.0.key().serialize_pem()]
    }

    /// As an editor on Windows saves what was pasted from YAML.
    fn equip(&self, folder: &Folder) {
        for (name, pem) in ["server.pem", "server.key"].into_iter().zip(self.issue("127.0.0.1")) {
            folder.write(name, format!("\u{feff}  {}", pem.replace('\n', "\r\n  ")));
        }
    }

    fn client(&self) -> reqwest::ClientBuilder {
        client().tls_certs_only([reqwest::Certificate::from_der(self.0.der()).unwrap()])
    }
}

async fn status(gateway: &Gateway, client: reqwest::ClientBuilder, event: &Event) -> Option<u16> {
    Some(
        event
            .send(&client.build().unwrap(), &format!("https://{}", gateway.address))
            .await
            .ok()?
            .status,
    )
}

#[tokio::test]
async fn the_listener_speaks_tls_and_takes_up_a_renewed_certificate() {
    let (upstream, folder, old, new) =
        (Upstream::start().await, Folder::new(), Authority::new(), Authority::new());
    old.equip(&folder);
    let gateway = folder.start(&format!("head_timeout = '3s'\n{TLS}{}", route(&upstream)));
    assert_eq!(status(&gateway, old.client().http1_only(), &Event::new(1)).await, Some(200));
    assert_eq!(
        status(&gateway, old.client().http2_prior_knowledge(), &Event::new(2)).await,
        Some(200)
    );
    assert!(!closed(raw(&gateway.address, &Event::new(3).text()).await).await.contains("HTTP"));
    let half_a_handshake = raw(&gateway.address, "\x16\x03").await;

    folder.write("server.pem", &new.issue("127.0.0.1")[0]);
    gateway.logs("the old certificate stays").await;
    assert_eq!(status(&gateway, old.client(), &Event::new(3)).await, Some(200));
    let refusal = folder
        .command("check", format!("listen = '127.0.0.1:0'\n{TLS}{}", route(&upstream)))
        .output()
        .unwrap();
    assert!(
        String::from_utf8(refusal.stderr)
            .unwrap()
            .contains("line 4, `tls.key`: the key cannot be used")
    );
    new.equip(&folder);
    eventually("the new one is shown", async || {
        status(&gateway, new.client(), &Event::new(4)).await.is_some()
    })
    .await;
    closed(half_a_handshake).await;
}

#[tokio::test]
async fn a_client_certificate_counts_only_from_the_roots_and_for_a_listed_name() {
    let (upstream, folder, ours) = (Upstream::start().await, Folder::new(), Authority::new());
    ours.equip(&folder);
    folder.write("clients.pem", ours.0.pem());
    let mutual = format!(
        "path = '/mutual'\nscheme = 'mutual-tls'\nclient_names = ['acme.example']\nupstream = '{}'",
        upstream.url()
    );
    let gateway = folder.start(&format!(
        "{TLS}client_roots = 'clients.pem'\n{}[[route]]\n{mutual}",
        route(&upstream)
    ));
    let event =
        Event::under("none", "1").to("/mutual").with("Webhook-Verified-Sender", "other.example");
    assert_eq!(status(&gateway, ours.client(), &event).await, Some(401));
    for (authority, name, expected) in [
        (&ours, "other.example", Some(401)),
        (&Authority::new(), "acme.example", None),
        (&ours, "acme.example", Some(200)),
    ] {
        let identity =
            reqwest::Identity::from_pem(authority.issue(name).concat().as_bytes()).unwrap();
        assert_eq!(status(&gateway, ours.client().identity(identity), &event).await, expected);
    }
    assert_eq!(upstream.seen().len(), 1);
    assert_eq!(upstream.last().headers["webhook-verified-sender"], "acme.example");
    assert_eq!(status(&gateway, ours.client(), &Event::new(2)).await, Some(200));

    let identity = reqwest::Identity::from_pem(ours.issue("acme.example").concat().as_bytes());
    let kept = ours.client().identity(identity.unwrap()).build().unwrap();
    let origin = format!("https://{}", gateway.address);
    let is_heard = async || event.send(&kept, &origin).await.is_ok();
    assert!(is_heard().await);
    folder.write("clients.pem", Authority::new().0.pem());
    eventually("an open connection loses its authority too", async || !is_heard().await).await;
}

#[tokio::test]
async fn an_https_upstream_must_have_a_trusted_certificate_for_its_name() {
    let (ours, stranger, folder) = (Authority::new(), Authority::new(), Folder::new());
    folder.write("roots.pem", ours.0.pem());
    for ([certificate, key], expected) in [
        (ours.issue("127.0.0.1"), 200),
        (ours.itself(), 200),
        (ours.issue("other.example"), 503),
        (stranger.issue("127.0.0.1"), 503),
        (stranger.itself(), 503),
    ] {
        let config = rustls::ServerConfig::builder_with_provider(
            rustls::crypto::aws_lc_rs::default_provider().into(),
        );
        let config = config
            .with_safe_default_protocol_versions()
            .unwrap()
            .with_no_client_auth()
            .with_single_cert(
                vec![CertificateDer::from_pem_slice(certificate.as_bytes()).unwrap()],
                PrivateKeyDer::from_pem_slice(key.as_bytes()).unwrap(),
            );
        let upstream = Upstream::start_with(Some(Arc::new(config.unwrap()).into())).await;
        let by_file = folder.start(&(route(&upstream) + "upstream_roots = 'roots.pem'"));
        let mut command = folder.serving(&route(&upstream));
        let by_system = Gateway::spawn(
            &folder,
            command.env("SSL_CERT_FILE", folder.path("roots.pem")).env_remove("SSL_CERT_DIR"),
        );
        for gateway in [by_file, by_system] {
            gateway.send(&Event::new(1)).await.is(expected);
            gateway
                .logs(if expected == 200 { "accepted" } else { "invalid peer certificate" })
                .await;
        }
        assert_eq!(upstream.seen().is_empty(), expected == 503);
    }
}
