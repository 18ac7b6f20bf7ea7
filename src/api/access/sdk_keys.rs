use burgee_core::operations::patching::require_unchanged;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::credentials::{self, View};
use crate::{
    api::http::{Body, Call, Created, Json, NoContent, Route, delete, get, patch, post},
    auth::Need,
    error::ApiResult,
    model::{Access, Credential, Id, KeyKind, Name, Role, Timestamp},
};

pub fn routes() -> Vec<Route> {
    let admin = Need::Member(Role::Admin);
    let (all, one) = ("/api/v1/envs/{envId}/keys", "/api/v1/envs/{envId}/keys/{keyId}");
    vec![
        get(all, admin, "List an environment's SDK keys", list),
        post(all, admin, "Create an SDK key", create),
        get(one, admin, "Get an SDK key", show),
        patch(one, admin, "Rename an SDK key", update).ignoring(&["id", "envId", "hint", "key", "createdAt"]),
        delete(one, admin, "Revoke an SDK key", remove),
    ]
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct SdkKey {
    id: Id,
    env_id: Id,
    name: Name,
    kind: KeyKind,
    /// The key's last characters.
    hint: String,
    created_at: Timestamp,
}

impl View for SdkKey {
    const NOUN: &'static str = "key";
    const ID_PARAMETER: &'static str = "keyId";

    fn of(credential: &Credential) -> Option<Self> {
        let Credential { id, name, access, hint, created_at, .. } = credential.clone();
        let Access::Sdk { env_id, kind } = access else { return None };
        Some(Self { id, env_id, name, kind, hint, created_at })
    }
}

#[derive(Serialize, JsonSchema)]
struct IssuedSdkKey {
    #[serde(flatten)]
    view: SdkKey,
    /// Shown this once.
    key: String,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct SdkKeyInput {
    name: Name,
    /// `server` by default. It never changes.
    kind: Option<KeyKind>,
}

async fn list(call: &Call, (): ()) -> ApiResult<Json<Vec<SdkKey>>> {
    credentials::list(call).await.map(Json)
}

async fn create(call: &Call, Body(body): Body<SdkKeyInput>) -> ApiResult<Created<IssuedSdkKey>> {
    let access = Access::Sdk { env_id: call.env_id()?, kind: body.kind.unwrap_or_default() };
    let (view, key) = credentials::issue(call, body.name, access, None).await?;
    Ok(Created(IssuedSdkKey { view, key }))
}

async fn show(call: &Call, (): ()) -> ApiResult<Json<SdkKey>> {
    credentials::view(&credentials::load::<SdkKey>(call).await?).map(Json)
}

async fn update(call: &Call, Body(body): Body<SdkKeyInput>) -> ApiResult<Json<SdkKey>> {
    require_unchanged("kind", body.kind.as_ref(), &show(call, ()).await?.0.kind)?;
    credentials::rename(call, body.name).await.map(Json)
}

async fn remove(call: &Call, (): ()) -> ApiResult<NoContent> {
    credentials::revoke::<SdkKey>(call).await.map(|()| NoContent)
}
