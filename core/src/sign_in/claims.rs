//! Whether a token with a good signature is meant for this sign-in, and whom it names.

use serde::Deserialize;
use serde_json::Value;

use super::{GOOGLE, refused};
use crate::{
    error::ApiResult,
    model::{EmailDomain, Identity, Timestamp},
};

/// How far the provider's clock may be from Cloudflare's.
const LEEWAY_SECONDS: f64 = 30.0;
/// OpenID Connect's own limit.
const SUBJECT_CHARS: usize = 255;

/// Of an ID token, an answer from userinfo, or a token from Cloudflare Access.
#[derive(Debug, Default, Deserialize)]
#[serde(default)]
pub struct Claims {
    iss: String,
    sub: String,
    aud: Value,
    azp: Option<String>,
    exp: Option<f64>,
    nbf: Option<f64>,
    nonce: Option<String>,
    email: Option<String>,
    email_verified: Value,
    /// Microsoft Entra's word for a verified address.
    xms_edov: Value,
    /// The Google Workspace that manages the account.
    hd: Option<String>,
}

pub struct Expected<'a> {
    pub issuer: &'a str,
    pub audience: &'a str,
    pub now: Timestamp,
}

/// Some providers send a boolean as text.
fn is_true(claim: &Value) -> bool {
    *claim == true || *claim == "true"
}

impl Claims {
    fn audiences(&self) -> &[Value] {
        self.aud.as_array().map_or(std::slice::from_ref(&self.aud), Vec::as_slice)
    }

    fn check(&self, expected: &Expected<'_>) -> ApiResult<()> {
        #[expect(clippy::cast_precision_loss, reason = "a time has far fewer than 53 bits")]
        let now = expected.now.ms() as f64 / 1000.0;
        if self.iss != expected.issuer {
            return Err(refused("the token is from another issuer"));
        }
        if !self.audiences().iter().any(|audience| audience == expected.audience) {
            return Err(refused("the token is for another audience"));
        }
        if self.exp.is_none_or(|expiry| expiry + LEEWAY_SECONDS <= now) {
            return Err(refused("the token has expired"));
        }
        if self.nbf.is_some_and(|start| start - LEEWAY_SECONDS > now) {
            return Err(refused("the token is not valid yet"));
        }
        if self.sub.is_empty() || self.sub.len() > SUBJECT_CHARS {
            return Err(refused("the token names no person"));
        }
        Ok(())
    }

    pub fn check_id_token(&self, expected: &Expected<'_>, nonce: &str) -> ApiResult<()> {
        self.check(expected)?;
        let is_ours =
            self.azp.as_ref().map_or(self.audiences().len() == 1, |party| party == expected.audience);
        if !is_ours {
            return Err(refused("the token was issued to another audience"));
        }
        if self.nonce.as_deref() != Some(nonce) {
            return Err(refused("the token's nonce is that of another sign-in"));
        }
        Ok(())
    }

    /// Whether the ID token leaves out the address, or whether it is verified.
    pub fn needs_userinfo(&self) -> bool {
        self.email.is_none() || (self.email_verified.is_null() && self.xms_edov.is_null())
    }

    /// The address and its mark are taken together, so that one's mark never vouches for another address.
    pub fn with_userinfo(self, userinfo: Self) -> ApiResult<Self> {
        if userinfo.sub != self.sub {
            return Err(refused("the provider's userinfo is about another person"));
        }
        let Self { email, email_verified, xms_edov, .. } = userinfo;
        Ok(Self { email, email_verified, xms_edov, ..self })
    }

    /// For an ID token that has passed [`Self::check_id_token`].
    pub fn into_identity(self) -> Identity {
        let is_verified = match &self.email_verified {
            Value::Null => is_true(&self.xms_edov),
            mark => is_true(mark),
        };
        self.identity(is_verified)
    }

    /// Access has no mark for a verified address: its policy has admitted the one that it names.
    pub fn into_access_identity(self, expected: &Expected<'_>) -> ApiResult<Identity> {
        self.check(expected)?;
        if self.email.as_deref().is_none_or(str::is_empty) {
            return Err(refused("the token names no person"));
        }
        Ok(self.identity(true))
    }

    fn identity(self, is_verified: bool) -> Identity {
        // Only ASCII is folded: Unicode's rules would make some different addresses equal.
        let email = self.email.filter(|_| is_verified).map(|email| email.to_ascii_lowercase());
        // A private Google account keeps a work address as verified after its holder has left.
        let is_managed = self.iss != GOOGLE || self.hd.is_some();
        let domain = email.as_deref().filter(|_| is_managed).and_then(EmailDomain::of_address);
        Identity {
            issuer: self.iss,
            subject: self.sub,
            email,
            domain: domain.map(|name| name.as_str().into()),
        }
    }
}
