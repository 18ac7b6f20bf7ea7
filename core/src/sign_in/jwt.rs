//! Takes a signed JSON Web Token apart, and picks the keys that could have signed it.

use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use serde::{Deserialize, de::IgnoredAny};
use serde_json::{Value, json};

use super::{claims::Claims, refused};
use crate::error::ApiResult;

/// 2,048 bits, in base64.
const MIN_RSA_MODULUS_CHARS: usize = 342;

/// None of these uses a shared secret, so a public key can never be taken for one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Algorithm {
    Rs256,
    Ps256,
    Es256,
    Es384,
}

impl Algorithm {
    pub const ALL: [Self; 4] = [Self::Rs256, Self::Ps256, Self::Es256, Self::Es384];

    fn name(self) -> &'static str {
        match self {
            Self::Rs256 => "RS256",
            Self::Ps256 => "PS256",
            Self::Es256 => "ES256",
            Self::Es384 => "ES384",
        }
    }

    fn curve(self) -> Option<&'static str> {
        match self {
            Self::Rs256 | Self::Ps256 => None,
            Self::Es256 => Some("P-256"),
            Self::Es384 => Some("P-384"),
        }
    }

    /// WebCrypto's parameters, both for importing a key and for verifying with it.
    pub fn web_crypto(self) -> Value {
        match self {
            Self::Rs256 => json!({ "name": "RSASSA-PKCS1-v1_5", "hash": "SHA-256" }),
            Self::Ps256 => json!({ "name": "RSA-PSS", "hash": "SHA-256", "saltLength": 32 }),
            Self::Es256 => json!({ "name": "ECDSA", "hash": "SHA-256", "namedCurve": self.curve() }),
            Self::Es384 => json!({ "name": "ECDSA", "hash": "SHA-384", "namedCurve": self.curve() }),
        }
    }
}

/// What a provider publishes at its `jwks_uri`.
#[derive(Deserialize)]
pub struct KeySet {
    keys: Vec<PublicKey>,
}

#[derive(Deserialize)]
pub struct PublicKey {
    kty: String,
    kid: Option<String>,
    #[serde(rename = "use")]
    usage: Option<String>,
    alg: Option<String>,
    n: Option<String>,
    e: Option<String>,
    crv: Option<String>,
    x: Option<String>,
    y: Option<String>,
}

impl PublicKey {
    fn suits(&self, algorithm: Algorithm) -> bool {
        let has_right_form = match algorithm.curve() {
            Some(curve) => self.kty == "EC" && self.crv.as_deref() == Some(curve),
            None => self.kty == "RSA" && self.n.as_ref().is_some_and(|n| n.len() >= MIN_RSA_MODULUS_CHARS),
        };
        has_right_form
            && self.usage.as_deref().is_none_or(|usage| usage == "sig")
            && self.alg.as_deref().is_none_or(|name| name == algorithm.name())
    }

    /// The key's own numbers, as a JSON Web Key.
    pub fn material(&self) -> Value {
        match self.kty.as_str() {
            "EC" => json!({ "kty": "EC", "crv": self.crv, "x": self.x, "y": self.y }),
            _ => json!({ "kty": "RSA", "n": self.n, "e": self.e }),
        }
    }
}

#[derive(Deserialize)]
struct TokenHeader {
    alg: String,
    kid: Option<String>,
    crit: Option<IgnoredAny>,
}

/// A token whose signature is still to be checked.
pub struct SignedToken<'a> {
    pub algorithm: Algorithm,
    /// What the signature covers.
    pub signed: &'a str,
    pub signature: Vec<u8>,
    key_id: Option<String>,
    payload: Vec<u8>,
}

impl<'a> SignedToken<'a> {
    pub fn parse(token: &'a str, allowed: &[Algorithm]) -> ApiResult<Self> {
        let malformed = || refused("the provider's token is not a signed JSON Web Token");
        let decode = |part: &str| URL_SAFE_NO_PAD.decode(part).map_err(|_| malformed());
        let (signed, signature) = token.rsplit_once('.').ok_or_else(malformed)?;
        let (header, payload) = signed.split_once('.').ok_or_else(malformed)?;
        let header: TokenHeader = serde_json::from_slice(&decode(header)?).map_err(|_| malformed())?;
        if header.crit.is_some() {
            return Err(refused("the token depends on an extension that Burgee does not know"));
        }
        let Some(&algorithm) = allowed.iter().find(|algorithm| algorithm.name() == header.alg) else {
            let names: Vec<_> = allowed.iter().map(|algorithm| algorithm.name()).collect();
            return Err(refused(&format!("the token's algorithm is not {}", names.join(" or "))));
        };
        let (signature, payload) = (decode(signature)?, decode(payload)?);
        Ok(Self { algorithm, signed, signature, key_id: header.kid, payload })
    }

    pub fn possible_keys<'k>(&self, set: &'k KeySet) -> Vec<&'k PublicKey> {
        let is_named = |key: &PublicKey| self.key_id.is_none() || key.kid == self.key_id;
        set.keys.iter().filter(|key| is_named(key) && key.suits(self.algorithm)).collect()
    }

    /// To be believed only once the signature has been checked.
    pub fn claims(&self) -> ApiResult<Claims> {
        serde_json::from_slice(&self.payload).map_err(|_| refused("the token's claims cannot be read"))
    }
}
