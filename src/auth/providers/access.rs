//! Verifies the token that Cloudflare Access adds to a request that it has let through.

use std::cell::Cell;

use burgee_core::sign_in::{Algorithm, Expected, SignedToken};

use super::{documents, settings::AccessTeam};
use crate::{error::ApiResult, model::Identity, platform::clock, runtime};

pub const HEADER: &str = "Cf-Access-Jwt-Assertion";

/// Anyone can send a token that names an unknown key, so looking for a new key is rationed.
const REFETCH_GAP_MS: i64 = 10_000;

thread_local! {
    static NEXT_REFETCH_MS: Cell<i64> = const { Cell::new(0) };
}

pub async fn identify(team: &AccessTeam, assertion: &str) -> ApiResult<Identity> {
    let token = SignedToken::parse(assertion, &[Algorithm::Rs256])?;
    let address = format!("{}/cdn-cgi/access/certs", team.url);
    let mut keys = documents::recent("keys", &address).await?;
    if token.possible_keys(&keys).is_empty() && clock::now_ms() >= NEXT_REFETCH_MS.get() {
        NEXT_REFETCH_MS.set(clock::now_ms() + REFETCH_GAP_MS);
        keys = documents::latest("keys", &address).await?;
    }
    let expected = Expected { issuer: &team.url, audience: &team.audience, now: runtime::now() };
    documents::verify(&token, &keys).await?.into_access_identity(&expected)
}
