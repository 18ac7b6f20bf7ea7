//! Opens a session for a person whom a provider has vouched for.

use burgee_core::sign_in::{Admission, refused};

use crate::{
    api::{
        access::{credentials, member_sign_ins::about},
        http::Call,
    },
    auth::{Principal, session},
    error::ApiResult,
    model::{
        Access, Credential, Difference, Id, Identity, Name, Place, Role, Session, SessionDetails, Topic,
    },
    runtime,
    store::{self, StoreError, identities, sessions},
    write::{Author, Transaction},
};

pub struct Entrance<'a> {
    pub workspace_id: Id,
    pub admission: Admission,
    pub identity: &'a Identity,
    pub details: SessionDetails,
    /// The session that it takes the place of. It then ends when that one would have.
    pub replaces: Option<&'a Session>,
}

async fn member_for(call: &Call, entrance: &Entrance<'_>) -> ApiResult<Credential> {
    if let Admission::Linked(id) | Admission::ByEmail(id) = entrance.admission {
        let email = entrance.identity.email.as_deref().unwrap_or_default();
        let still_matches = |member: &Credential| {
            entrance.admission == Admission::Linked(id) || member.name.as_str().eq_ignore_ascii_case(email)
        };
        return Ok(call.store().member(id).await?.filter(still_matches).ok_or(StoreError::Conflict)?);
    }
    let email = entrance.identity.email.clone().filter(|email| !email.contains(char::is_control));
    let name = email.and_then(|email| Name::try_from(email).ok());
    let name =
        name.ok_or_else(|| refused("the account's email address is not one that a member can have"))?;
    let access = Access::Member { role: Role::Viewer, grants: Vec::new() };
    Ok(credentials::mint(Some(entrance.workspace_id), name, access, None).0)
}

/// Links or adds the member if need be. Gives them, and the session's secret.
pub async fn enter(call: &Call, entrance: Entrance<'_>) -> ApiResult<(Principal, String)> {
    let member = member_for(call, &entrance).await?;
    let Entrance { workspace_id, admission, identity, details, replaces } = entrance;
    let (principal, now) = (Principal::Holder(member.clone().into()), runtime::now());
    let mut opened = session::mint(&call.runtime, &principal, details, replaces.map(|old| old.expires_at))?;
    opened
        .statements
        .extend(replaces.into_iter().flat_map(|old| [sessions::guard(old), sessions::delete(&old.hash)]));

    let audited = |action: &str| {
        let author = Author { principal: principal.clone(), comment: None, ..call.author() };
        let mut notes = about(&member);
        notes.insert("issuer".into(), Difference::new((), &identity.issuer));
        Transaction::new(
            &author,
            action,
            &Place { workspace_id: Some(workspace_id), ..Place::default() },
            notes,
        )
    };
    let transaction = match admission {
        Admission::Linked(id) => {
            opened.statements.extend(identities::mark_used(id, identity, now));
            call.store().batch(&opened.statements).await?;
            return Ok((principal, opened.secret));
        }
        Admission::ByEmail(_) => audited("member.linked"),
        Admission::ByDomain => audited("member.joined")
            .with([identities::guard_domain(workspace_id, identity), store::credentials::insert(&member)])
            .publishing([Topic::Workspace(workspace_id)]),
    };
    transaction
        .with(opened.statements)
        .with([identities::link(&member, identity, now)])
        .commit(&call.runtime)
        .await?;
    Ok((principal, opened.secret))
}
