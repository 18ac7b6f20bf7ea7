use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::credentials::{self, Issued, View};
use crate::{
    api::http::{Body, Call, Created, Json, NoContent, Route, delete, get, patch, post},
    auth::{Need, may_grant, secret},
    error::{ApiError, ApiResult, Code},
    model::{Access, Credential, Id, Name, Role, Timestamp},
    platform::random,
    store,
};

pub fn routes() -> Vec<Route> {
    let admin = Need::Member(Role::Admin);
    let all = "/api/v1/workspaces/{workspaceId}/members";
    let one = "/api/v1/workspaces/{workspaceId}/members/{memberId}";
    vec![
        get(all, admin, "List members", list),
        post(all, admin, "Add a member, and get their token", create),
        get(one, admin, "Get a member", show),
        patch(one, admin, "Change a member's role or email address", update).ignoring(&[
            "id",
            "workspaceId",
            "hint",
            "token",
            "createdAt",
        ]),
        delete(one, admin, "Remove a member", remove),
        post(
            "/api/v1/workspaces/{workspaceId}/members/{memberId}/token",
            admin,
            "Replace a member's token",
            rotate,
        ),
    ]
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct Member {
    id: Id,
    workspace_id: Option<Id>,
    email: Name,
    role: Role,
    /// The token's last characters.
    hint: String,
    created_at: Timestamp,
}

impl View for Member {
    const NOUN: &'static str = "member";
    const ID_PARAMETER: &'static str = "memberId";

    fn of(credential: &Credential) -> Option<Self> {
        let Credential { id, workspace_id, name, hint, created_at, .. } = credential.clone();
        Some(Self { id, workspace_id, email: name, role: role_of(credential)?, hint, created_at })
    }
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct NewMember {
    email: Name,
    role: Role,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct MemberPatch {
    email: Option<Name>,
    role: Option<Role>,
}

fn role_of(credential: &Credential) -> Option<Role> {
    match credential.access {
        Access::Member { role } => Some(role),
        _ => None,
    }
}

fn unused_email(email: &Name, others: &[Credential]) -> ApiResult<Name> {
    let email = email.as_str().trim();
    let has_parts =
        email.split_once('@').is_some_and(|(name, domain)| !name.is_empty() && !domain.is_empty());
    if !has_parts || email.chars().any(|c| c.is_whitespace() || c.is_control()) {
        return Err(ApiError::invalid("email", "expected an address such as name@example.com"));
    }
    if others.iter().any(|other| role_of(other).is_some() && other.name.as_str().eq_ignore_ascii_case(email))
    {
        return Err(Code::KeyCollision.because("A member with this email address already exists."));
    }
    email.to_owned().try_into().map_err(|message: String| ApiError::invalid("email", message))
}

/// The member that the path names, if the caller ranks at least as high, and everyone else.
async fn member_and_others(call: &Call) -> ApiResult<(Credential, Vec<Credential>)> {
    let mut others = credentials::all(call).await?;
    let member = credentials::named::<Member>(call, &others)?;
    role_of(&member).map_or(Ok(()), |role| may_grant(&call.principal, role))?;
    others.retain(|other| other.id != member.id);
    Ok((member, others))
}

/// Writes the change only if an owner is left, even when two owners remove each other at once.
async fn write(
    call: &Call,
    before: &Credential,
    after: Option<&Credential>,
    others: &[Credential],
) -> ApiResult<()> {
    let is_owner = |member: &Credential| role_of(member) == Some(Role::Owner);
    let mut guards = Vec::new();
    if is_owner(before) && !after.is_some_and(is_owner) {
        let heir = others.iter().find(|other| is_owner(other));
        let sentence = "This is the workspace's last owner. Make someone else an owner first.";
        guards.push(store::credentials::guard(heir.ok_or_else(|| Code::LastOwner.because(sentence))?));
    }
    credentials::write::<Member>(call, Some(before), after, guards).await
}

async fn list(call: &Call, (): ()) -> ApiResult<Json<Vec<Member>>> {
    credentials::list(call).await.map(Json)
}

async fn create(call: &Call, Body(body): Body<NewMember>) -> ApiResult<Created<Issued<Member>>> {
    may_grant(&call.principal, body.role)?;
    let email = unused_email(&body.email, &credentials::all(call).await?)?;
    let (view, token) = credentials::issue(call, email, Access::Member { role: body.role }, None).await?;
    Ok(Created(Issued { view, token }))
}

async fn show(call: &Call, (): ()) -> ApiResult<Json<Member>> {
    credentials::view(&credentials::load::<Member>(call).await?).map(Json)
}

async fn update(call: &Call, Body(body): Body<MemberPatch>) -> ApiResult<Json<Member>> {
    let (before, others) = member_and_others(call).await?;
    let mut after = before.clone();
    if let Some(role) = body.role {
        may_grant(&call.principal, role)?;
        after.access = Access::Member { role };
    }
    if let Some(email) = body.email {
        after.name = unused_email(&email, &others)?;
    }
    write(call, &before, Some(&after), &others).await?;
    credentials::view(&after).map(Json)
}

async fn remove(call: &Call, (): ()) -> ApiResult<NoContent> {
    let (member, others) = member_and_others(call).await?;
    write(call, &member, None, &others).await?;
    Ok(NoContent)
}

async fn rotate(call: &Call, (): ()) -> ApiResult<Json<Issued<Member>>> {
    let (before, others) = member_and_others(call).await?;
    let secret::Secret { text, hash, hint } =
        secret::mint(&before.access, before.workspace_id, random::bytes());
    let after = Credential { hash, hint, ..before.clone() };
    write(call, &before, Some(&after), &others).await?;
    Ok(Json(Issued { view: credentials::view(&after)?, token: text }))
}
