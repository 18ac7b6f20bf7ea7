//! Secrets look like `bg_<kind>_<owner>_<random>_<check>`.
//!
//! The owner, a workspace or an environment, tells the edge which publication holds the hash.
//! The check digits let it refuse a mistyped or made-up secret without looking anything up.

use burgee_engine::digest;
use sha2::{Digest, Sha256};

use crate::model::{Access, Id, KeyKind};

pub struct Secret {
    pub text: String,
    pub hash: String,
    pub hint: String,
}

/// Who can confirm a secret.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SecretOwner {
    Workspace(Id),
    Environment(Id),
}

pub fn mint(access: &Access, workspace_id: Option<Id>, random: [u8; 16]) -> Secret {
    let (kind, owner) = match access {
        Access::Member { .. } => ("member", workspace_id),
        Access::Token(_) => ("token", workspace_id),
        Access::Sdk { env_id, kind } => (kind.as_str(), Some(*env_id)),
    };
    mint_of_kind(kind, owner, random)
}

/// A secret that stands for one sign-in, and is no credential of its own. Only D1 can confirm it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SignInSecret {
    /// Opens one session.
    Link,
    /// Is a session, for the command line.
    Terminal,
}

impl SignInSecret {
    fn as_str(self) -> &'static str {
        match self {
            Self::Link => "link",
            Self::Terminal => "session",
        }
    }

    pub fn mint(self, random: [u8; 16]) -> String {
        mint_of_kind(self.as_str(), None, random).text
    }

    pub fn kind_of(secret: &str) -> Option<Self> {
        // Every evaluation asks, so other secrets are turned away before their check digits are worked out.
        let rest = secret.strip_prefix("bg_")?;
        let kind = [Self::Link, Self::Terminal].into_iter().find(|kind| rest.starts_with(kind.as_str()))?;
        checked_parts(secret).map(|_| kind)
    }
}

fn mint_of_kind(kind: &str, owner: Option<Id>, random: [u8; 16]) -> Secret {
    let owner = owner.map(|id| id.digits() + "_").unwrap_or_default();
    let body = format!("bg_{kind}_{owner}{}", hex::encode(random));
    let check = check_digits(&body);
    let text = format!("{body}_{check}");
    Secret { hash: hash(&text), text, hint: check }
}

fn check_digits(body: &str) -> String {
    format!("{:06x}", digest(0, body) & 0xff_ffff)
}

/// What lies between the prefix and the check digits, if those are right.
fn checked_parts(secret: &str) -> Option<impl Iterator<Item = &str>> {
    let (body, check) = secret.rsplit_once('_')?;
    Some(body.strip_prefix("bg_").filter(|_| check == check_digits(body))?.split('_'))
}

/// `None` for any text that Burgee cannot have issued as a credential.
pub fn owner(secret: &str) -> Option<SecretOwner> {
    let mut parts = checked_parts(secret)?;
    match (parts.next()?, parts.next()?.parse().ok()?) {
        ("member" | "token", id) => Some(SecretOwner::Workspace(id)),
        ("server" | "client" | "in-process", id) => Some(SecretOwner::Environment(id)),
        _ => None,
    }
}

/// For a secret that has been admitted. Its hash covers the kind in its text, so that kind is the true one,
/// whichever release wrote the publication.
pub fn is_in_process(secret: &str) -> bool {
    checked_parts(secret).and_then(|mut parts| parts.next()) == Some(KeyKind::InProcess.as_str())
}

/// The SDK key that a stream token claims to stand for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct StreamKey {
    pub env_id: Id,
    pub key_id: Id,
}

impl StreamKey {
    /// A token that opens this key's event stream and nothing else, for use in an address.
    ///
    /// It is worked out from the key's hash, so nothing more is stored and it ends when the key does.
    pub fn token(self, key_hash: &str) -> String {
        let proof = hash(&format!("stream:{key_hash}"));
        let body = format!("bg_stream_{}_{}_{proof:.32}", self.env_id.digits(), self.key_id.digits());
        format!("{body}_{}", check_digits(&body))
    }

    /// `None` for any text that is not in the form of [`Self::token`].
    pub fn named_by(token: &str) -> Option<Self> {
        let mut parts = checked_parts(token)?;
        parts.next().filter(|kind| *kind == "stream")?;
        Some(Self { env_id: parts.next()?.parse().ok()?, key_id: parts.next()?.parse().ok()? })
    }
}

/// The token in an `Authorization` header.
pub fn bearer(authorization: &str) -> Option<&str> {
    let (scheme, token) = authorization.split_once([' ', '\t'])?;
    scheme.eq_ignore_ascii_case("bearer").then(|| token.trim())
}

/// Secrets hold 128 random bits, so a fast hash is enough.
pub fn hash(secret: &str) -> String {
    hex::encode(Sha256::digest(secret))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_secret_names_its_owner_and_a_mistyped_one_names_none() {
        let env_id = Id::from_u128(7);
        let secret = mint(&Access::Sdk { env_id, kind: KeyKind::Client }, None, [9; 16]).text;
        assert_eq!(owner(&secret), Some(SecretOwner::Environment(env_id)));
        assert_eq!(owner(&secret.replace("client", "server")), None);
        assert_eq!(owner(&secret[..secret.len() - 1]), None);
        assert_eq!(owner("bg___"), None);
    }
}
