//! Moves a sign-in to another of the person's workspaces.
//!
//! Only single sign-on can: any admin can put any address on a member, so a token or a link proves nothing elsewhere.

use burgee_core::sign_in::Admission;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::entering::{Entrance, enter};
use crate::{
    api::{
        access::sessions::{Me, browser_session, close_sockets, set_cookie},
        http::{Body, Call, Created, Json, Route, get, post},
    },
    auth::Need,
    error::{ApiError, ApiResult, Code},
    model::{Id, Name, Role},
};

pub fn routes() -> Vec<Route> {
    let person = Need::Member(Role::Viewer);
    vec![
        get(
            "/api/v1/sessions/workspaces",
            person,
            "List the workspaces that this sign-in can switch to",
            list,
        ),
        post("/api/v1/sessions/switch", person, "Move this sign-in to another workspace", switch),
    ]
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct WorkspaceChoice {
    id: Id,
    name: Name,
    /// False if switching to it would join it, as a viewer.
    is_member: bool,
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
struct WorkspaceSwitch {
    workspace_id: Id,
}

async fn list(call: &Call, (): ()) -> ApiResult<Json<Vec<WorkspaceChoice>>> {
    let identity = browser_session(call).ok().and_then(|session| session.details.identity.as_ref());
    let Some(identity) = identity else { return Ok(Json(Vec::new())) };
    let choices = call.store().workspace_matches(identity).await?.into_iter().filter_map(|found| {
        let is_member = found.admission(identity)? != Admission::ByDomain;
        Some(WorkspaceChoice { id: found.workspace_id, name: found.name, is_member })
    });
    Ok(Json(choices.collect()))
}

async fn switch(
    call: &Call,
    Body(WorkspaceSwitch { workspace_id }): Body<WorkspaceSwitch>,
) -> ApiResult<Created<Me>> {
    let session = browser_session(call)?;
    let identity = session.details.identity.as_ref().ok_or_else(|| {
        Code::SsoRequired.because("A token or a link is for one workspace. Use single sign-on to switch.")
    })?;
    let matches = call.store().workspace_matches(identity).await?;
    let admission = (matches.iter().find(|found| found.workspace_id == workspace_id))
        .and_then(|found| found.admission(identity))
        .ok_or_else(|| ApiError::not_found("The workspace"))?;
    let entrance = Entrance {
        workspace_id,
        admission,
        identity,
        details: session.details.clone(),
        replaces: Some(session),
    };
    let (principal, secret) = enter(call, entrance).await?;
    close_sockets(call).await;
    set_cookie(call, Some(&secret));
    Ok(Created((&principal).into()))
}
