//! Signing in with a token or a link, and the caller's own sign-ins.

use burgee_core::access::secret::SignInSecret;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{
    api::http::{Body, Call, Created, Json, NoContent, Route, delete, get, post, refuse_other_origins},
    auth::{self, Freshness, Need, Principal, session},
    error::{ApiError, ApiResult, Code},
    model::{Actor, ActorKind, Grant, Id, Role, RoleGrant, Session, SessionDetails, SignInMethod, Timestamp},
    object_clients::channels::{self, Notice},
    runtime,
    store::{Statement, sessions},
};

pub fn routes() -> Vec<Route> {
    let person = Need::Member(Role::Viewer);
    vec![
        post("/api/v1/sessions", Need::Public, "Exchange a token or a link's secret for a cookie", sign_in),
        delete("/api/v1/sessions", Need::Identity, "Sign out", sign_out),
        get("/api/v1/sessions", person, "List your own sign-ins", list),
        delete("/api/v1/sessions/{sessionId}", person, "End one of your own sign-ins", end),
        post(
            "/api/v1/sessions/terminal",
            person,
            "Get a token for the command line, with a cookie",
            for_terminal,
        ),
        get("/api/v1/me", Need::Identity, "Describe the caller", me),
    ]
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct SignIn {
    /// A member token, the root token, or the fragment of a sign-in link.
    token: String,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Me {
    #[serde(flatten)]
    actor: Actor,
    /// Null for the root token, which is in every workspace.
    workspace_id: Option<Id>,
    /// For a member.
    email: Option<String>,
    /// Null for an API token.
    role: Option<Role>,
    /// Where a member has a higher role.
    grants: Vec<RoleGrant>,
    /// An API token's limits.
    grant: Option<Grant>,
}

impl From<&Principal> for Me {
    fn from(principal: &Principal) -> Self {
        let actor = principal.actor();
        Self {
            email: (actor.kind == ActorKind::Member).then(|| actor.name.clone()),
            actor,
            workspace_id: principal.credential().and_then(|credential| credential.workspace_id),
            role: principal.role(),
            grants: principal.role_grants().to_vec(),
            grant: principal.grant().map(|grant| Grant { created_by: None, ..grant.clone() }),
        }
    }
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
#[schemars(rename = "Session")]
struct SessionView {
    id: Id,
    method: SignInMethod,
    /// Whether it is the command line's.
    is_terminal: bool,
    /// Whether this request came with it.
    is_current: bool,
    user_agent: Option<String>,
    /// Null if release 0.1 opened it.
    created_at: Option<Timestamp>,
    expires_at: Timestamp,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct TerminalToken {
    /// Sent as a Bearer token. Shown this once.
    token: String,
    expires_at: Timestamp,
}

pub fn set_cookie(call: &Call, secret: Option<&str>) {
    call.set_header("Set-Cookie", session::COOKIE.set(secret, &call.origin));
}

/// Has the sockets of ended sessions closed.
pub async fn close_sockets(call: &Call) {
    if let Err(error) = channels::post(&call.runtime, &[Notice::SignedOut]).await {
        call.runtime.warn("channels_unreachable", error);
    }
}

/// The command line's token does not count, so that it cannot renew itself or reach another workspace.
pub fn browser_session(call: &Call) -> ApiResult<&Session> {
    let session = call.session.as_ref().filter(|session| !session.details.is_terminal);
    session
        .ok_or_else(|| Code::ScopeDenied.because("This takes a browser's cookie. Sign in to the dashboard."))
}

async fn sign_in(call: &Call, Body(body): Body<SignIn>) -> ApiResult<Created<Me>> {
    refuse_other_origins(call)?;
    let token = body.token.trim();
    let (principal, method, mut statements) = match SignInSecret::kind_of(token) {
        Some(SignInSecret::Link) => {
            let (principal, using_up) = session::follow_link(&call.runtime, token).await?;
            (principal, SignInMethod::Link, using_up.into())
        }
        Some(SignInSecret::Terminal) => {
            return Err(
                Code::ScopeDenied.because("This token is for the command line, and not for a browser.")
            );
        }
        None => {
            (auth::identify(&call.runtime, token, Freshness::Immediate).await?, SignInMethod::Token, vec![])
        }
    };
    let details = SessionDetails { method, user_agent: call.user_agent(), ..SessionDetails::default() };
    let opened = session::mint(&call.runtime, &principal, details, None)?;
    statements.extend(opened.statements);
    call.store().batch(&statements).await?;
    set_cookie(call, Some(&opened.secret));
    Ok(Created((&principal).into()))
}

async fn end_sessions(call: &Call, statements: &[Statement]) -> ApiResult<NoContent> {
    if !statements.is_empty() {
        call.store().batch(statements).await?;
        close_sockets(call).await;
    }
    Ok(NoContent)
}

/// A request that signs a cookie out may be authenticated by someone else's token.
async fn sign_out(call: &Call, (): ()) -> ApiResult<NoContent> {
    let mut statements: Vec<_> = call.session.iter().map(|own| sessions::delete(&own.hash)).collect();
    if let Some(cookie) = call.header(http::header::COOKIE).as_deref().and_then(session::presented) {
        statements.extend(session::ending(&call.runtime, cookie));
    }
    end_sessions(call, &statements).await.inspect(|_| set_cookie(call, None))
}

async fn own_sessions(call: &Call) -> ApiResult<Vec<Session>> {
    let identity = call.session.as_ref().and_then(|session| session.details.identity.as_ref());
    Ok(call.store().sessions_of(session::member_id(&call.principal), identity, runtime::now()).await?)
}

async fn list(call: &Call, (): ()) -> ApiResult<Json<Vec<SessionView>>> {
    let view = |session: Session| SessionView {
        id: session.id(),
        method: session.details.method,
        is_terminal: session.details.is_terminal,
        is_current: call.session.as_ref().is_some_and(|current| current.hash == session.hash),
        user_agent: session.details.user_agent,
        created_at: session.details.created_at,
        expires_at: session.expires_at,
    };
    Ok(Json(own_sessions(call).await?.into_iter().map(view).collect()))
}

async fn end(call: &Call, (): ()) -> ApiResult<NoContent> {
    let id = call.parameter("sessionId").parse().ok();
    let session = own_sessions(call).await?.into_iter().find(|session| Some(session.id()) == id);
    end_sessions(call, &[sessions::delete(&session.ok_or_else(|| ApiError::not_found("The sign-in"))?.hash)])
        .await
}

/// It carries on the browser's own sign-in, so it is a way in wherever that is.
async fn for_terminal(call: &Call, (): ()) -> ApiResult<Created<TerminalToken>> {
    let browser = browser_session(call)?;
    let details = SessionDetails { is_terminal: true, user_agent: None, ..browser.details.clone() };
    let mut opened = session::mint(&call.runtime, &call.principal, details, None)?;
    opened.statements.push(sessions::guard(browser));
    call.store().batch(&opened.statements).await?;
    Ok(Created(TerminalToken { token: opened.secret, expires_at: opened.expires_at }))
}

async fn me(call: &Call, (): ()) -> ApiResult<Json<Me>> {
    Ok(Json((&call.principal).into()))
}
