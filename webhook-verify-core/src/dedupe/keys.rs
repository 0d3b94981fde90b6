//! Key derivation. Stores hold keys of version 1 across releases, so that must never change.

use std::hash::Hasher;

use siphasher::sip128::{Hasher128, SipHasher13};
use smallvec::SmallVec;

use crate::ConfigError;
use crate::key::Message;
use crate::scheme::{Field, Place};

/// Who else reads the keys of a verifier.
pub(crate) enum Scope {
    /// Other processes and later releases.
    Namespace(String),
    /// Nobody, as they are in the verifier's own memory. Under a secret, a faster hash is then as safe.
    Private([u8; 16]),
}

impl Scope {
    /// For keys that go to no store.
    pub(super) const UNUSED: Self = Self::Private([0; 16]);

    pub(crate) fn private() -> Result<Self, ConfigError> {
        crate::base::random::bytes().map(Self::Private)
    }
}

/// Whose keys are derived.
#[derive(Clone, Copy)]
pub(super) struct Origin<'a> {
    pub(super) scope: &'a Scope,
    pub(super) scheme: &'a str,
    pub(super) sender: &'a str,
}

/// The items that one key is a hash of, each preceded by its length as four big-endian bytes.
pub(super) struct KeyText<'a> {
    scope: &'a Scope,
    /// Hashing it in one piece is much faster than item by item.
    bytes: SmallVec<[u8; 256]>,
}

impl<'a> Origin<'a> {
    #[inline]
    pub(super) fn key(self, kind: &str) -> KeyText<'a> {
        let mut text = KeyText { scope: self.scope, bytes: SmallVec::new() };
        if let Scope::Namespace(name) = self.scope {
            text.item("v1").item(name).item(self.scheme);
        }
        text.item(self.sender).item(kind);
        text
    }
}

impl KeyText<'_> {
    pub(super) fn item(&mut self, item: impl AsRef<[u8]>) -> &mut Self {
        self.add(item.as_ref());
        self
    }

    #[inline(never)]
    fn add(&mut self, item: &[u8]) {
        self.bytes.extend_from_slice(&u32::try_from(item.len()).unwrap_or(u32::MAX).to_be_bytes());
        self.bytes.extend_from_slice(item);
    }

    /// The digest of a long text, as one item.
    pub(super) fn digest_of(&mut self, text: &impl Message) -> &mut Self {
        let Scope::Private(secret) = self.scope else { return self.item(text.sha256()) };
        let mut hash = SipHasher13::new_with_key(secret);
        text.feed(|piece| hash.write(piece));
        self.item(hash.finish128().as_bytes())
    }

    /// The field's name, its values, and an empty item, which no value is.
    pub(super) fn field(&mut self, field: &Field, values: &[impl AsRef<[u8]>]) -> &mut Self {
        let name = match &field.0 {
            Place::Header { names, .. } => names[0].as_str(),
            Place::Body { json: Some(pointer), .. } => pointer.as_str(),
            Place::Body { form, .. } => &format!(":form:{}", form.as_deref().unwrap_or_default()),
            Place::Query(name) => &format!(":query:{name}"),
            Place::SignatureItem(name) => name,
            Place::Target => ":target",
            Place::InHeader(..) | Place::Claim(_) => {
                &format!(":inside:{}", field.param().to_ascii_lowercase())
            }
        };
        values.iter().fold(self.item(name), Self::item).item("")
    }

    pub(super) fn finish(&self) -> [u8; 32] {
        let Scope::Private(secret) = self.scope else { return self.bytes.sha256() };
        let mut key = [0; 32];
        key[..16].copy_from_slice(&SipHasher13::new_with_key(secret).hash(&self.bytes).as_bytes());
        key
    }
}
