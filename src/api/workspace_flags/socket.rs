//! The WebSocket that carries a workspace's events.

use http::{StatusCode, header};
use schemars::JsonSchema;
use serde::Deserialize;

use crate::{
    api::http::{Call, Query, Raw, Route, Source, get},
    auth::Need,
    error::{ApiError, ApiResult, Code},
    model::Id,
    object_clients::channels::{self, SocketHolder},
    store::tenancy::Resource,
};

pub fn route() -> Route {
    get("/api/v1/ws", Need::Read, "Hear a workspace's events over a WebSocket", listen)
        .located(&[(Source::Query("workspace_id"), Resource::Workspace)])
        .may_fail_with(StatusCode::UPGRADE_REQUIRED)
}

#[derive(Deserialize, JsonSchema)]
struct SocketQuery {
    /// Also sends `project.changed` after each write to this project.
    project_id: Option<Id>,
}

async fn listen(call: &Call, Query(query): Query<SocketQuery>) -> ApiResult<Raw<101>> {
    if let Some(id) = query.project_id {
        let place = call.store().place_of(Resource::Project, id).await?;
        call.require(Need::ReadAll, &place.ok_or_else(|| ApiError::not_found("The project"))?)?;
    }
    if !call.header(header::UPGRADE).is_some_and(|protocol| protocol.eq_ignore_ascii_case("websocket")) {
        call.set_header("Upgrade", "websocket".into());
        return Err(Code::UpgradeRequired.because("Connect to this route with a WebSocket client."));
    }
    let credential = call.principal.credential();
    let session = call.session.as_ref().map(|session| session.hash.clone());
    let holder = SocketHolder {
        workspace_id: call.workspace_id()?,
        project_id: query.project_id,
        hash: session.or(credential.map(|credential| credential.hash.clone())),
        expires_at: credential.and_then(|credential| credential.expires_at),
        key_patterns: call.visibility().workspace_flag_patterns().map(<[String]>::to_vec),
    };
    let response = channels::listen(&call.runtime, &holder).await;
    response.map(Raw).map_err(|cause| {
        Code::Unavailable.because("No more sockets can be opened just now.").caused_by(cause)
    })
}
