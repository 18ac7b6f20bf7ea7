//! Cookie sign-in.

use burgee_core::access::{Principal, secret};

use super::root::root_token;
use crate::{
    error::{ApiResult, Code},
    platform::random,
    runtime::{self, Runtime},
    store::credentials::SessionOwner,
};

const COOKIE: &str = "burgee_session";
const LIFETIME_SECONDS: u32 = 14 * 24 * 60 * 60;

/// The value of the session cookie in a `Cookie` header.
pub fn presented(cookies: &str) -> Option<&str> {
    let mut values =
        cookies.split(';').filter_map(|pair| pair.trim().strip_prefix(COOKIE)?.strip_prefix('='));
    values.find(|value| !value.is_empty())
}

/// A `Set-Cookie` value. `None` signs out.
pub fn cookie(session: Option<&str>, secure: bool) -> String {
    let (value, seconds) = session.map_or(("", 0), |session| (session, LIFETIME_SECONDS));
    let secure = if secure { "; Secure" } else { "" };
    format!("{COOKIE}={value}; Path=/; Max-Age={seconds}; HttpOnly; SameSite=Strict{secure}")
}

/// The root token's sessions are bound to it, so that changing it ends them.
fn root_hash(runtime: &Runtime, session: &str) -> Option<String> {
    root_token(runtime).map(|root| secret::hash(&format!("{session}:{root}")))
}

/// What the store knows a session by.
pub fn stored_hash(runtime: &Runtime, principal: &Principal, session: &str) -> String {
    let bound = matches!(principal, Principal::Root).then(|| root_hash(runtime, session));
    bound.flatten().unwrap_or_else(|| secret::hash(session))
}

pub async fn open(runtime: &Runtime, principal: &Principal) -> ApiResult<String> {
    if principal.role().is_none() {
        return Err(Code::ScopeDenied.because("Only a member token or the root token can sign in."));
    }
    let session = hex::encode(random::bytes::<32>());
    let (member, now) = (principal.credential().map(|member| member.id), runtime::now());
    let hash = stored_hash(runtime, principal, &session);
    runtime.store().open_session(&hash, member, now, now.plus_seconds(LIFETIME_SECONDS)).await?;
    Ok(session)
}

/// Whoever's it is: a request that signs out may be authenticated by someone else's token.
pub async fn close(runtime: &Runtime, session: &str) -> ApiResult<()> {
    Ok(runtime.store().close_session(&secret::hash(session), root_hash(runtime, session).as_deref()).await?)
}

pub async fn resume(runtime: &Runtime, session: &str) -> ApiResult<Principal> {
    let root_hash = root_hash(runtime, session);
    match runtime.store().session(&secret::hash(session), root_hash.as_deref(), runtime::now()).await? {
        Some(SessionOwner::Root) => Ok(Principal::Root),
        Some(SessionOwner::Member(member)) => Ok(Principal::Holder(member.into())),
        None => Err(Code::Unauthorized.because("This session has ended. Sign in again.")),
    }
}
