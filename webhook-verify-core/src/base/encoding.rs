//! How bytes and numbers are written as text.

use base64::Engine;
use base64::alphabet;
use base64::engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig, general_purpose};
use smallvec::SmallVec;
use zeroize::Zeroizing;

/// Holds every signature but RSA and DER ones without allocating.
const USUAL_SIGNATURE: usize = 72;

pub(crate) type SignatureBytes = SmallVec<[u8; USUAL_SIGNATURE]>;

/// Longer than any signature of a supported algorithm, in any encoding.
const LONGEST_SIGNATURE: usize = 2048;

const ANY_PADDING: GeneralPurposeConfig =
    GeneralPurposeConfig::new().with_decode_padding_mode(DecodePaddingMode::Indifferent);
const STANDARD: GeneralPurpose = GeneralPurpose::new(&alphabet::STANDARD, ANY_PADDING);
const URL_SAFE: GeneralPurpose = GeneralPurpose::new(&alphabet::URL_SAFE, ANY_PADDING);

/// How a signature is written.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Encoding {
    /// Hexadecimal, in either case.
    Hex,
    /// Base64, in either alphabet, padded or not.
    Base64,
    /// Either of the above. The signer writes hex.
    HexOrBase64,
    /// Read as `Hex`. The signer writes upper case.
    UpperHex,
    /// Read as `Base64`. The signer writes the alphabet for URLs, without padding.
    Base64Url,
}

impl Encoding {
    /// Decodes into `bytes`, and says whether `text` was in this encoding.
    pub(crate) fn decode(self, text: &[u8], bytes: &mut SignatureBytes) -> bool {
        if text.is_empty() || text.len() > LONGEST_SIGNATURE {
            return false;
        }
        match self {
            Self::Hex | Self::UpperHex => {
                zeroed(bytes, text.len() / 2);
                // The decoder would skip a `0x`, and then find the length wrong.
                const_hex::decode_to_slice(text, bytes).is_ok()
            }
            Self::Base64 | Self::Base64Url => {
                zeroed(bytes, base64::decoded_len_estimate(text.len()));
                let length = STANDARD
                    .decode_slice(text, bytes)
                    .or_else(|_| URL_SAFE.decode_slice(text, bytes));
                length.map(|length| bytes.truncate(length)).is_ok()
            }
            Self::HexOrBase64 => Self::Hex.decode(text, bytes) || Self::Base64.decode(text, bytes),
        }
    }

    pub(crate) fn encode(self, bytes: &[u8]) -> String {
        match self {
            Self::Hex | Self::HexOrBase64 => const_hex::encode(bytes),
            Self::UpperHex => const_hex::encode_upper(bytes),
            Self::Base64Url => general_purpose::URL_SAFE_NO_PAD.encode(bytes),
            Self::Base64 => general_purpose::STANDARD.encode(bytes),
        }
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Hex | Self::UpperHex => "hex",
            Self::Base64 | Self::Base64Url => "base64",
            Self::HexOrBase64 => "hex or base64",
        }
    }
}

#[inline]
fn zeroed(bytes: &mut SignatureBytes, length: usize) {
    // A fixed size is filled without a call.
    *bytes = match length {
        ..=USUAL_SIGNATURE => SmallVec::from_buf_and_len([0; USUAL_SIGNATURE], length),
        _ => SmallVec::from_elem(0, length),
    };
}

/// Decodes base64 in either alphabet, padded or not.
pub(crate) fn base64(text: &[u8]) -> Option<Vec<u8>> {
    STANDARD.decode(text).or_else(|_| URL_SAFE.decode(text)).ok()
}

/// Decodes the base64 of tokens, padded or not.
pub(crate) fn base64_url(text: &[u8]) -> Option<Vec<u8>> {
    URL_SAFE.decode(text).ok()
}

/// Reads up to 19 digits: no sign, space or fraction.
#[inline]
pub(crate) fn decimal(text: &[u8]) -> Option<u64> {
    const DIGITS_THAT_FIT: usize = u64::MAX.ilog10() as usize;
    if !(1..=DIGITS_THAT_FIT).contains(&text.len()) {
        return None;
    }
    text.iter().try_fold(0, |number, digit| {
        digit.is_ascii_digit().then(|| number * 10 + u64::from(digit - b'0'))
    })
}

/// The text of a file in UTF-8, or in UTF-16 with a byte-order mark.
pub(crate) fn saved_text(bytes: &[u8]) -> Option<Zeroizing<String>> {
    let utf16 = |rest: &[u8], unit: fn([u8; 2]) -> u16| {
        let (pairs, rest) = rest.as_chunks();
        let units = Zeroizing::new(pairs.iter().copied().map(unit).collect::<Vec<_>>());
        // A shell's `echo >>` leaves a one-byte line end after the pairs.
        String::from_utf16(&units).ok().filter(|_| rest.trim_ascii().is_empty())
    };
    Some(Zeroizing::new(match bytes {
        [0xff, 0xfe, rest @ ..] => utf16(rest, u16::from_le_bytes)?,
        [0xfe, 0xff, rest @ ..] => utf16(rest, u16::from_be_bytes)?,
        _ => str::from_utf8(bytes).ok()?.to_owned(),
    }))
}
