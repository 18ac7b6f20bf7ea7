//! Turns a presented secret into a principal.

use burgee_core::access::{
    Principal,
    secret::{self, SecretOwner, SignInSecret},
};

use super::root::root_token;
use crate::{
    edge,
    error::{ApiResult, Code},
    runtime::{self, Runtime},
    store::credentials::HashOwner,
};

/// How soon a revocation must show.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Freshness {
    /// At once, at the price of a D1 read.
    Immediate,
    /// Within the edge's staleness bound.
    Cached,
}

pub async fn identify(runtime: &Runtime, presented: &str, freshness: Freshness) -> ApiResult<Principal> {
    let hash = secret::hash(presented);
    let credential = match (secret::owner(presented), freshness) {
        // Comparing hashes keeps the token's own bytes out of the timing.
        (None, _) if root_token(runtime).is_some_and(|root| secret::hash(&root) == hash) => {
            return Ok(Principal::Root);
        }
        (None, _) if SignInSecret::kind_of(presented) == Some(SignInSecret::Link) => {
            return Err(
                Code::Unauthorized.because("This is a sign-in link's secret. Open the link in a browser.")
            );
        }
        (None, _) => None,
        (Some(SecretOwner::Workspace(_)), Freshness::Immediate) => {
            match runtime.store().credential_by_hash(&hash).await? {
                Some(HashOwner::Credential(credential)) => Some(*credential),
                Some(HashOwner::BarredMember) => {
                    return Err(Code::Unauthorized
                        .because("This workspace requires single sign-on, so a member token is no way in."));
                }
                None => None,
            }
        }
        (Some(SecretOwner::Workspace(id)), Freshness::Cached) => {
            edge::workspace_credential(runtime, id, &hash).await?
        }
        (Some(SecretOwner::Environment(id)), _) => edge::sdk_credential(runtime, id, &hash).await?,
    };
    match credential {
        Some(credential) if credential.is_live(runtime::now()) => Ok(Principal::Holder(credential.into())),
        Some(_) => Err(Code::Unauthorized.because("This token has expired. Ask an admin for a new one.")),
        None => Err(Code::Unauthorized.because("This credential is unknown or has been revoked.")),
    }
}
