//! Sessions, in a cookie or as the command line's token, and the links that open them.

use burgee_core::access::{
    Principal,
    secret::{self, SignInSecret},
};

use super::{
    cookies::{self, Cookie},
    root::root_token,
};
use crate::{
    error::{ApiResult, Code},
    model::{Id, Session, SessionDetails, Timestamp},
    platform::random,
    runtime::{self, Runtime},
    store::{
        Statement, credentials,
        sessions::{self, Hashes, SessionOwner},
    },
};

const LIFETIME_SECONDS: u32 = 14 * 24 * 60 * 60;

pub const COOKIE: Cookie<'static> = Cookie {
    name: "burgee_session",
    path: "/",
    lifetime_seconds: LIFETIME_SECONDS,
    attributes: "HttpOnly; SameSite=Strict",
};

/// The value of the session cookie in a `Cookie` header.
pub fn presented(header: &str) -> Option<&str> {
    cookies::find(header, COOKIE.name)
}

/// The root token's sessions and links are bound to it, so that changing it ends them.
fn hashes(runtime: &Runtime, text: &str) -> Hashes {
    let as_root = root_token(runtime).map(|root| secret::hash(&format!("{text}:{root}")));
    Hashes { as_member: secret::hash(text), as_root }
}

fn stored_hash(runtime: &Runtime, principal: &Principal, text: &str) -> String {
    let Hashes { as_member, as_root } = hashes(runtime, text);
    as_root.filter(|_| matches!(principal, Principal::Root)).unwrap_or(as_member)
}

/// `None` for the root token.
pub fn member_id(principal: &Principal) -> Option<Id> {
    principal.credential().map(|member| member.id)
}

fn principal_of(owner: SessionOwner) -> Principal {
    match owner {
        SessionOwner::Root => Principal::Root,
        SessionOwner::Member(member) => Principal::Holder(member.into()),
    }
}

/// A session or a link that works once its statements have run. They fail if its member has changed meanwhile.
pub struct Minted {
    pub secret: String,
    pub expires_at: Timestamp,
    pub statements: Vec<Statement>,
}

impl Minted {
    fn new<const N: usize>(
        principal: &Principal,
        secret: String,
        expires_at: Timestamp,
        inserts: [Statement; N],
    ) -> Self {
        let statements = principal.credential().map(credentials::guard).into_iter().chain(inserts).collect();
        Self { secret, expires_at, statements }
    }
}

/// `until` takes the place of the usual lifetime.
pub fn mint(
    runtime: &Runtime,
    principal: &Principal,
    details: SessionDetails,
    until: Option<Timestamp>,
) -> ApiResult<Minted> {
    if principal.role().is_none() {
        return Err(Code::ScopeDenied.because("Only a member token or the root token can sign in."));
    }
    let text = if details.is_terminal {
        SignInSecret::Terminal.mint(random::bytes())
    } else {
        hex::encode(random::bytes::<32>())
    };
    let now = runtime::now();
    let session = Session {
        hash: stored_hash(runtime, principal, &text),
        expires_at: until.unwrap_or(now.plus_seconds(LIFETIME_SECONDS)),
        details: SessionDetails { created_at: Some(now), ..details },
    };
    Ok(Minted::new(
        principal,
        text,
        session.expires_at,
        sessions::insert(&session, member_id(principal), now),
    ))
}

/// Ends the session with this secret, whoever's it is.
pub fn ending(runtime: &Runtime, text: &str) -> Vec<Statement> {
    let Hashes { as_member, as_root } = hashes(runtime, text);
    as_root.into_iter().chain([as_member]).map(|hash| sessions::delete(&hash)).collect()
}

pub async fn resume(runtime: &Runtime, text: &str) -> ApiResult<(Principal, Session)> {
    match runtime.store().session(&hashes(runtime, text), runtime::now()).await? {
        Some((owner, session)) => Ok((principal_of(owner), session)),
        None => Err(Code::Unauthorized.because("This session has ended. Sign in again.")),
    }
}

pub fn mint_link(runtime: &Runtime, principal: &Principal, lifetime_seconds: u32) -> Minted {
    let (text, now) = (SignInSecret::Link.mint(random::bytes()), runtime::now());
    let (hash, until) = (stored_hash(runtime, principal, &text), now.plus_seconds(lifetime_seconds));
    Minted::new(principal, text, until, sessions::insert_link(&hash, member_id(principal), now, until))
}

/// Whose a link is, and the statements that use it up.
pub async fn follow_link(runtime: &Runtime, text: &str) -> ApiResult<(Principal, [Statement; 2])> {
    let owner = runtime.store().link_owner(&hashes(runtime, text), runtime::now()).await?;
    let principal = owner.map(principal_of).ok_or_else(|| {
        Code::Unauthorized
            .because("This link has been used, has expired or was withdrawn. Ask for a new one.")
    })?;
    let statements = sessions::use_link(&stored_hash(runtime, &principal, text));
    Ok((principal, statements))
}
