use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{
    api::http::{Body, Call, Created, Json, NoContent, Route, delete, get, post, refuse_other_origins},
    auth::{self, Freshness, Need, Principal, session},
    error::ApiResult,
    model::{Actor, ActorKind, Grant, Id, Role, RoleGrant},
    object_clients::channels::{self, Notice},
};

pub fn routes() -> Vec<Route> {
    vec![
        post(
            "/api/v1/sessions",
            Need::Public,
            "Exchange a member token or the root token for a cookie",
            sign_in,
        ),
        delete("/api/v1/sessions", Need::Identity, "Sign out", sign_out),
        get("/api/v1/me", Need::Identity, "Describe the caller", me),
    ]
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct SignIn {
    token: String,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct Me {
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

fn set_cookie(call: &Call, session: Option<&str>) {
    call.set_header("Set-Cookie", session::cookie(session, call.origin.starts_with("https:")));
}

async fn sign_in(call: &Call, Body(body): Body<SignIn>) -> ApiResult<Created<Me>> {
    refuse_other_origins(call)?;
    let principal = auth::identify(&call.runtime, body.token.trim(), Freshness::Immediate).await?;
    set_cookie(call, Some(&session::open(&call.runtime, &principal).await?));
    Ok(Created((&principal).into()))
}

async fn sign_out(call: &Call, (): ()) -> ApiResult<NoContent> {
    if let Some(cookie) = call.header(http::header::COOKIE).as_deref().and_then(session::presented) {
        session::close(&call.runtime, cookie).await?;
        if let Err(error) = channels::post(&call.runtime, &[Notice::SignedOut]).await {
            call.runtime.warn("channels_unreachable", error);
        }
    }
    set_cookie(call, None);
    Ok(NoContent)
}

async fn me(call: &Call, (): ()) -> ApiResult<Json<Me>> {
    Ok(Json((&call.principal).into()))
}
