use burgee_core::{access::sso_rules, operations::patching::assign};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::credentials::{self, Issued, View};
use crate::{
    api::http::{Body, Call, Created, Json, NoContent, Route, delete, get, patch, post},
    auth::{Need, may_grant, secret},
    error::{ApiError, ApiResult, Code},
    limits::GRANTS_PER_MEMBER,
    model::{Access, Credential, Id, Name, Role, RoleGrant, Timestamp},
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
        patch(one, admin, "Change a member's role, grants or email address", update).ignoring(&[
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
#[schemars(rename = "Member")]
struct MemberView {
    id: Id,
    workspace_id: Option<Id>,
    email: Name,
    role: Role,
    /// Where they have a higher role.
    grants: Vec<RoleGrant>,
    /// The token's last characters.
    hint: String,
    created_at: Timestamp,
}

impl View for MemberView {
    const NOUN: &'static str = "member";
    const ID_PARAMETER: &'static str = "memberId";

    fn of(credential: &Credential) -> Option<Self> {
        let Credential { id, workspace_id, name, hint, created_at, .. } = credential.clone();
        Some(Self {
            id,
            workspace_id,
            email: name,
            role: role_of(credential)?,
            grants: grants_of(credential).to_vec(),
            hint,
            created_at,
        })
    }
}

#[derive(Serialize, JsonSchema)]
struct AddedMember {
    #[serde(flatten)]
    view: MemberView,
    /// Shown this once. Null where single sign-on is required.
    token: Option<String>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct NewMember {
    email: Name,
    role: Role,
    #[serde(default)]
    grants: Vec<RoleGrant>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct MemberPatch {
    email: Option<Name>,
    role: Option<Role>,
    /// Replaces them all.
    grants: Option<Vec<RoleGrant>>,
}

fn role_of(credential: &Credential) -> Option<Role> {
    match credential.access {
        Access::Member { role, .. } => Some(role),
        _ => None,
    }
}

fn grants_of(credential: &Credential) -> &[RoleGrant] {
    match &credential.access {
        Access::Member { grants, .. } => grants,
        _ => &[],
    }
}

/// Those that the member `held` already are passed over, so that one for a deleted project can be sent back.
async fn check_grants(call: &Call, grants: &[RoleGrant], held: &[RoleGrant]) -> ApiResult<()> {
    if grants.len() > GRANTS_PER_MEMBER {
        return Err(ApiError::invalid("grants", format!("a member has at most {GRANTS_PER_MEMBER}")));
    }
    if grants.iter().all(|grant| held.contains(grant)) {
        return Ok(());
    }
    let projects = call.store().projects(Some(call.workspace_id()?)).await?;
    let environments = call.store().workspace_environments(call.workspace_id()?).await?;
    for (index, grant) in grants.iter().enumerate().filter(|(_, grant)| !held.contains(grant)) {
        may_grant(&call.principal, grant.role)?;
        if projects.iter().all(|project| project.id != grant.project_id) {
            return Err(ApiError::invalid(
                format!("grants[{index}].projectId"),
                "is not a project of this workspace",
            ));
        }
        let is_there = |id| environments.iter().any(|env| env.id == id && env.project_id == grant.project_id);
        if !grant.env_id.is_none_or(is_there) {
            return Err(ApiError::invalid(
                format!("grants[{index}].envId"),
                "is not an environment of that project",
            ));
        }
    }
    Ok(())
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
    let member = credentials::named::<MemberView>(call, &others)?;
    role_of(&member).map_or(Ok(()), |role| may_grant(&call.principal, role))?;
    others.retain(|other| other.id != member.id);
    Ok((member, others))
}

/// The member that the path names, if that is the caller, or the caller is an admin who ranks at least as high.
pub(super) async fn self_or_managed(call: &Call) -> ApiResult<Credential> {
    if call.parameter("memberId").parse().ok() != call.principal.actor().id {
        call.require(Need::Member(Role::Admin), &call.place)?;
    }
    Ok(member_and_others(call).await?.0)
}

/// Writes the change only if an owner is left, even when two owners remove each other at once.
async fn write(
    call: &Call,
    before: &Credential,
    after: Option<&Credential>,
    others: &[Credential],
) -> ApiResult<()> {
    let is_owner = |member: &Credential| role_of(member) == Some(Role::Owner);
    let mut first = Vec::new();
    if is_owner(before) && !after.is_some_and(is_owner) {
        let heir = others.iter().find(|other| is_owner(other));
        let sentence = "This is the workspace's last owner. Make someone else an owner first.";
        first.push(store::credentials::guard(heir.ok_or_else(|| Code::LastOwner.because(sentence))?));
    }
    if after.is_some_and(|after| after.hash != before.hash) {
        first.extend(store::sessions::end_all_of(before.id));
    }
    // Otherwise the list could show one person's address while another's account signs in as them.
    if after.is_some_and(|after| !after.name.as_str().eq_ignore_ascii_case(before.name.as_str())) {
        first.extend(store::identities::unlink(before.id));
    }
    credentials::write::<MemberView>(call, Some(before), after, first).await
}

async fn list(call: &Call, (): ()) -> ApiResult<Json<Vec<MemberView>>> {
    credentials::list(call).await.map(Json)
}

async fn create(call: &Call, Body(body): Body<NewMember>) -> ApiResult<Created<AddedMember>> {
    may_grant(&call.principal, body.role)?;
    let email = unused_email(&body.email, &credentials::all(call).await?)?;
    check_grants(call, &body.grants, &[]).await?;
    let access = Access::Member { role: body.role, grants: body.grants };
    let workspace = call.workspace().await?;
    sso_rules::may_set_access(&call.principal, &workspace, None, &access)?;
    let (view, token) = credentials::issue(call, email, access, None).await?;
    Ok(Created(AddedMember { view, token: (!workspace.require_sso).then_some(token) }))
}

async fn show(call: &Call, (): ()) -> ApiResult<Json<MemberView>> {
    credentials::view(&credentials::load::<MemberView>(call).await?).map(Json)
}

async fn update(call: &Call, Body(body): Body<MemberPatch>) -> ApiResult<Json<MemberView>> {
    let (before, others) = member_and_others(call).await?;
    let mut after = before.clone();
    if let Access::Member { role, grants } = &mut after.access {
        assign(role, body.role);
        assign(grants, body.grants);
        may_grant(&call.principal, *role)?;
        check_grants(call, grants, grants_of(&before)).await?;
    }
    if let Some(email) = body.email {
        after.name = unused_email(&email, &others)?;
    }
    sso_rules::may_change_member(&call.principal, &call.workspace().await?, &before, &after)?;
    write(call, &before, Some(&after), &others).await?;
    credentials::view(&after).map(Json)
}

async fn remove(call: &Call, (): ()) -> ApiResult<NoContent> {
    let (member, others) = member_and_others(call).await?;
    write(call, &member, None, &others).await?;
    Ok(NoContent)
}

async fn rotate(call: &Call, (): ()) -> ApiResult<Json<Issued<MemberView>>> {
    let (before, others) = member_and_others(call).await?;
    sso_rules::may_issue_secret(&call.workspace().await?)?;
    let secret::Secret { text, hash, hint } =
        secret::mint(&before.access, before.workspace_id, random::bytes());
    let after = Credential { hash, hint, ..before.clone() };
    write(call, &before, Some(&after), &others).await?;
    Ok(Json(Issued { view: credentials::view(&after)?, token: text }))
}
