use burgee_engine::Key;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::credentials::{self, Issued, View};
use crate::{
    api::http::{Body, Call, Created, Json, NoContent, Route, delete, get, patch, post},
    auth::Need,
    error::{ApiError, ApiResult},
    limits::{KEY_PATTERNS, KEY_PATTERNS_BYTES},
    model::{Access, Action, Credential, Grant, Id, Name, Role, Timestamp, to_json},
    runtime,
    store::tenancy::Resource,
};

pub fn routes() -> Vec<Route> {
    let admin = Need::Member(Role::Admin);
    let all = "/api/v1/workspaces/{workspaceId}/tokens";
    let one = "/api/v1/workspaces/{workspaceId}/tokens/{tokenId}";
    vec![
        get(all, admin, "List API tokens", list),
        post(all, admin, "Create an API token", create),
        get(one, admin, "Get an API token", show),
        patch(one, admin, "Rename an API token; its limits never change", update).ignoring(READ_ONLY),
        delete(one, admin, "Revoke an API token", remove),
    ]
}

const READ_ONLY: &[&str] = &["id", "workspaceId", "hint", "token", "createdAt"];

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct Token {
    id: Id,
    workspace_id: Option<Id>,
    name: Name,
    #[serde(flatten)]
    grant: Grant,
    /// The secret's last characters.
    hint: String,
    expires_at: Option<Timestamp>,
    created_at: Timestamp,
}

impl View for Token {
    const NOUN: &'static str = "token";
    const ID_PARAMETER: &'static str = "tokenId";

    fn of(credential: &Credential) -> Option<Self> {
        let Credential { id, workspace_id, name, access, hint, expires_at, created_at, .. } =
            credential.clone();
        let Access::Token(grant) = access else { return None };
        Some(Self { id, workspace_id, name, grant, hint, expires_at, created_at })
    }
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
struct NewToken {
    name: Name,
    actions: Vec<Action>,
    project_id: Option<Id>,
    env_id: Option<Id>,
    /// Patterns in which `*` stands for any text.
    keys: Option<Vec<Key>>,
    #[serde(default)]
    require_approval: bool,
    expires_at: Option<Timestamp>,
}

/// The token's limits are accepted only as they already are, so that nobody believes them narrowed.
#[derive(Deserialize, JsonSchema)]
struct TokenPatch {
    name: Name,
    #[serde(flatten)]
    limits: serde_json::Map<String, serde_json::Value>,
}

/// The project that the token is limited to, which an environment implies.
async fn project_of(call: &Call, body: &NewToken) -> ApiResult<Option<Id>> {
    let (resource, noun, id) = match (body.env_id, body.project_id) {
        (Some(id), _) => (Resource::Environment, "The environment", id),
        (None, Some(id)) => (Resource::Project, "The project", id),
        (None, None) => return Ok(None),
    };
    let place = call.store().place_of(resource, id).await?;
    let place = place
        .filter(|place| place.workspace_id == call.place.workspace_id)
        .ok_or_else(|| ApiError::not_found(noun))?;
    if body.project_id.is_some_and(|id| Some(id) != place.project_id) {
        return Err(ApiError::invalid("envId", "this environment is not in that project"));
    }
    Ok(place.project_id)
}

async fn list(call: &Call, (): ()) -> ApiResult<Json<Vec<Token>>> {
    credentials::list(call).await.map(Json)
}

async fn create(call: &Call, Body(mut body): Body<NewToken>) -> ApiResult<Created<Issued<Token>>> {
    if body.actions.is_empty() {
        return Err(ApiError::invalid("actions", "give at least one of read, write, delete and off"));
    }
    if body.keys.as_ref().is_some_and(|keys| !(1..=KEY_PATTERNS).contains(&keys.len())) {
        return Err(ApiError::invalid(
            "keys",
            format!("give 1 to {KEY_PATTERNS} patterns, or leave it out for every key"),
        ));
    }
    if to_json(&body.keys).len() > KEY_PATTERNS_BYTES {
        let message = format!("take at most {} KiB together; let * stand for more", KEY_PATTERNS_BYTES >> 10);
        return Err(ApiError::invalid("keys", message));
    }
    if body.expires_at.is_some_and(|expiry| expiry <= runtime::now()) {
        return Err(ApiError::invalid("expiresAt", "is in the past"));
    }
    body.actions.sort_unstable();
    body.actions.dedup();
    let grant = Grant {
        project_id: project_of(call, &body).await?,
        env_id: body.env_id,
        keys: body.keys.map(|keys| keys.iter().map(Key::to_string).collect()),
        actions: body.actions,
        require_approval: body.require_approval,
        created_by: call.principal.actor().id,
    };
    let (view, token) = credentials::issue(call, body.name, Access::Token(grant), body.expires_at).await?;
    Ok(Created(Issued { view, token }))
}

async fn show(call: &Call, (): ()) -> ApiResult<Json<Token>> {
    credentials::view(&credentials::load::<Token>(call).await?).map(Json)
}

async fn update(call: &Call, Body(body): Body<TokenPatch>) -> ApiResult<Json<Token>> {
    let held = serde_json::json!(show(call, ()).await?.0);
    if let Some((member, _)) = body.limits.iter().find(|(member, value)| held.get(member) != Some(value)) {
        return Err(ApiError::invalid(
            member,
            "only a token's name can change; create another token instead",
        ));
    }
    credentials::rename(call, body.name).await.map(Json)
}

async fn remove(call: &Call, (): ()) -> ApiResult<NoContent> {
    credentials::revoke::<Token>(call).await.map(|()| NoContent)
}
