//! What an admin can see and end of how members sign in.

use burgee_core::access::sso_rules;
use serde_json::json;

use super::{members, sessions::close_sockets};
use crate::{
    api::http::{Call, Json, NoContent, Route, delete, get},
    auth::Need,
    error::ApiResult,
    model::{Credential, FieldChanges, Role, noted},
    store::{
        credentials,
        identities::{self, LinkedAccount},
        sessions,
    },
};

pub fn routes() -> Vec<Route> {
    let admin = Need::Member(Role::Admin);
    vec![
        get(
            "/api/v1/workspaces/{workspaceId}/identities",
            admin,
            "List members' single sign-on accounts",
            list,
        ),
        delete(
            "/api/v1/workspaces/{workspaceId}/members/{memberId}/identities",
            admin,
            "Unlink a member from their accounts, so that they are matched by email again",
            unlink,
        ),
        delete(
            "/api/v1/workspaces/{workspaceId}/members/{memberId}/sessions",
            Need::Member(Role::Viewer),
            "End every sign-in and link of yourself or, as an admin, of another member",
            sign_out,
        ),
    ]
}

/// How an audit entry names the member that it is about.
pub fn about(member: &Credential) -> FieldChanges {
    noted(&json!({ "id": member.id, "email": member.name }))
}

async fn list(call: &Call, (): ()) -> ApiResult<Json<Vec<LinkedAccount>>> {
    Ok(Json(call.store().linked_accounts(call.workspace_id()?).await?))
}

async fn unlink(call: &Call, (): ()) -> ApiResult<NoContent> {
    let member = members::self_or_managed(call).await?;
    sso_rules::may_unlink(&call.principal, &call.workspace().await?)?;
    let transaction = call.transaction("member.unlinked", about(&member)).with([credentials::guard(&member)]);
    transaction.with(identities::unlink(member.id)).commit(&call.runtime).await?;
    close_sockets(call).await;
    Ok(NoContent)
}

async fn sign_out(call: &Call, (): ()) -> ApiResult<NoContent> {
    let member = members::self_or_managed(call).await?;
    let transaction =
        call.transaction("member.signed_out", about(&member)).with([credentials::guard(&member)]);
    transaction.with(sessions::end_all_of(member.id)).commit(&call.runtime).await?;
    close_sockets(call).await;
    Ok(NoContent)
}
