//! The scheme and its keys.

use std::path::PathBuf;

use anyhow::{Context, Result, bail};
use webhook_verify_tower::{
    Algorithm, ConfigError, Key, KeySource, Scheme, Signer, Verifier, VerifierBuilder,
};
use zeroize::Zeroizing;

const VARIABLE: &str = "WEBHOOK_SECRET";
const NO_KEY: &str = "there is no key: set WEBHOOK_SECRET, or give --key-file FILE";
const KEY_FILE_LIMIT: u64 = 64 * 1024;

#[derive(clap::Args)]
pub struct Keys {
    #[command(flatten)]
    pub choice: crate::scheme::Choice,
    /// A secret, key, key set or certificate, in place of the WEBHOOK_SECRET variable; repeat it for a rotation
    #[arg(long = "key-file", visible_alias = "secret-file", value_name = "FILE")]
    key_files: Vec<PathBuf>,
    /// The keys' algorithm, where the scheme has several
    #[arg(long)]
    algorithm: Option<AlgorithmName>,
    /// The keys' id, such as a token's kid
    #[arg(long, value_name = "ID")]
    key_id: Option<String>,
    /// The account that a provider's key must have signed for, such as audience=https://a.example; repeatable
    #[arg(long = "expect", value_name = "NAME=VALUE", value_parser = parse_expected)]
    expected: Vec<(String, String)>,
    /// Another name for the signature header, such as Acme-Signature
    #[arg(long, value_name = "NAME")]
    signature_header: Option<String>,
    /// Use Standard Webhooks v2a, for this endpoint
    #[arg(long, value_name = "ID")]
    endpoint_id: Option<String>,
}

#[derive(Debug, Clone, Copy, clap::ValueEnum, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum AlgorithmName {
    HmacSha1,
    HmacSha256,
    HmacSha512,
    Ed25519,
    Es256,
    HmacSha384,
    RsaSha256,
    RsaPssSha512,
}

impl From<AlgorithmName> for Algorithm {
    fn from(name: AlgorithmName) -> Self {
        match name {
            AlgorithmName::HmacSha1 => Self::HmacSha1,
            AlgorithmName::HmacSha256 => Self::HmacSha256,
            AlgorithmName::HmacSha512 => Self::HmacSha512,
            AlgorithmName::Ed25519 => Self::Ed25519,
            AlgorithmName::Es256 => Self::Es256,
            AlgorithmName::HmacSha384 => Self::HmacSha384,
            AlgorithmName::RsaSha256 => Self::RsaSha256,
            AlgorithmName::RsaPssSha512 => Self::RsaPssSha512,
        }
    }
}

fn parse_expected(pair: &str) -> Result<(String, String)> {
    let (name, value) = pair.split_once('=').context("give it as NAME=VALUE")?;
    Ok((name.to_owned(), value.to_owned()))
}

/// The keys of a command that verifies, which may be fetched.
#[derive(clap::Args)]
pub struct VerifyingKeys {
    #[command(flatten)]
    pub given: Keys,
    /// Fetch the keys from here, in place of the preset's own source
    #[arg(long, value_name = "URL", conflicts_with = "key_files")]
    key_set_url: Option<String>,
}

/// A key as it was saved, and where that was.
struct Saved {
    bytes: Zeroizing<Vec<u8>>,
    label: String,
}

impl Keys {
    pub fn scheme(&self) -> Result<Scheme> {
        let scheme = self.choice.require()?;
        let scheme = match (&self.endpoint_id, scheme.name()) {
            (_, "mutual-tls") => {
                bail!("`mutual-tls` has no signature; it is the TLS layer that checks it")
            }
            (None, _) => scheme.clone(),
            (Some(id), _) => crate::scheme::for_endpoint(scheme, id)
                .context("--endpoint-id goes with --scheme standard-webhooks")?,
        };
        let scheme =
            self.expected.iter().fold(scheme, |scheme, (name, value)| scheme.expect(name, value));
        if let Some(name) = crate::scheme::missing_expectation(&scheme) {
            bail!(
                "`{}` signs for all its customers; say which you are with --expect {name}=VALUE",
                scheme.name()
            );
        }
        Ok(self.signature_header.iter().fold(scheme, |scheme, name| scheme.signature_header(name)))
    }

    pub fn signer(&self) -> Result<Signer> {
        let (scheme, saved) = (self.scheme()?, self.read()?);
        if saved.is_empty() {
            bail!(NO_KEY);
        }
        // A chain alone signs nothing.
        let (chain, saved): (Vec<_>, _) = saved.into_iter().partition(Saved::is_certificate);
        let keys = self.load(
            &scheme,
            &saved,
            |_| Key::private,
            |keys| Signer::new(scheme.clone(), keys).map(drop),
        )?;
        let chain =
            chain.iter().map(|saved| Key::certificate(&saved.bytes[..]).label(&saved.label));
        Ok(Signer::new(scheme, keys.into_iter().chain(chain))?)
    }

    /// Once: a key is tried in several ways, and its file may be a pipe.
    fn read(&self) -> Result<Vec<Saved>> {
        let from_file = |path: &PathBuf| {
            let bytes = crate::input::read_below(KEY_FILE_LIMIT, "key", path)?.into();
            Ok(Saved { bytes, label: path.display().to_string() })
        };
        let variable = std::env::var_os(VARIABLE).filter(|_| self.key_files.is_empty());
        let variable = variable.map(|value| {
            Ok(Saved { bytes: value.into_encoded_bytes().into(), label: VARIABLE.into() })
        });
        self.key_files.iter().map(from_file).chain(variable).collect()
    }

    /// Takes each key as a secret if it can be one, and else as an asymmetric key.
    fn load(
        &self,
        scheme: &Scheme,
        saved: &[Saved],
        asymmetric: impl Fn(&Saved) -> fn(KeySource) -> Key,
        check: impl Fn(Vec<Key>) -> Result<(), ConfigError>,
    ) -> Result<Vec<Key>> {
        let algorithms = scheme.summary().algorithms();
        let mut keys = Vec::new();
        for saved in saved {
            let [secret, pair] = [Key::secret, asymmetric(saved)].map(|kind| {
                let key = kind(saved.bytes[..].into()).label(&saved.label);
                let key = self.key_id.iter().fold(key, |key, id| key.id(id));
                self.algorithm.into_iter().map(Algorithm::from).fold(key, Key::algorithm)
            });
            // With those before it, as a second key may be of no use alone.
            let check = |key: &Key| check([&keys[..], std::slice::from_ref(key)].concat());
            let key = match (check(&secret), check(&pair)) {
                (Ok(()), _) => secret,
                (_, Ok(())) => pair,
                (Err(error), _) if algorithms.iter().all(|algorithm| algorithm.is_hmac()) => {
                    return Err(error.into());
                }
                (Err(as_secret), Err(as_pair))
                    if as_secret != as_pair && algorithms.iter().any(|a| a.is_hmac()) =>
                {
                    bail!("as a secret, {as_secret}\n       as a key, {as_pair}")
                }
                (_, Err(error)) => return Err(error.into()),
            };
            keys.push(key);
        }
        Ok(keys)
    }
}

impl VerifyingKeys {
    /// `origin` is the public origin, which schemes that sign the URL need. `others` are keys of other kinds.
    pub fn verifier(&self, origin: Option<&str>, others: &[Key]) -> Result<VerifierBuilder> {
        let scheme = self.given.scheme()?;
        let with = |keys: Vec<Key>| {
            let builder = origin
                .into_iter()
                .fold(Verifier::builder(scheme.clone()), VerifierBuilder::public_origin);
            keys.into_iter().fold(builder, VerifierBuilder::key)
        };
        if let Some(url) = &self.key_set_url {
            return Ok(with(others.to_vec()).key_set_url(url));
        }
        let saved = self.given.read()?;
        if saved.is_empty() && self.given.expected.is_empty() && with(Vec::new()).build().is_err() {
            bail!(NO_KEY);
        }
        let takes_root =
            |saved: &Saved| with(vec![Key::root_certificate(&saved.bytes[..])]).build().is_ok();
        let kind = |saved: &Saved| match saved.is_certificate() {
            true if takes_root(saved) => Key::root_certificate,
            true => Key::certificate,
            false if saved.is_json() => Key::key_set,
            false => Key::public as fn(KeySource) -> Key,
        };
        let keys = self.given.load(&scheme, &saved, kind, |keys| with(keys).build().map(drop))?;
        Ok(with([&keys[..], others].concat()))
    }
}

impl Saved {
    /// Whatever the encoding of its text is.
    fn letters(&self) -> impl Iterator<Item = u8> {
        self.bytes.iter().copied().filter(|byte| byte.is_ascii_graphic())
    }

    fn is_json(&self) -> bool {
        matches!(self.letters().find(|letter| *letter != b'\''), Some(b'{' | b'['))
    }

    /// In PEM, or in DER: no key starts with one long sequence inside another.
    fn is_certificate(&self) -> bool {
        let letters = Zeroizing::new(String::from_iter(self.letters().map(char::from)));
        letters.contains("-----BEGINCERTIFICATE-----")
            || matches!(self.bytes[..], [0x30, 0x82, _, _, 0x30, 0x81 | 0x82, ..])
    }
}
