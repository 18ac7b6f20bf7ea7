//! Links that sign someone in, once.

use burgee_core::access::sso_rules;
use schemars::JsonSchema;
use serde::Serialize;

use super::{member_sign_ins::about, members};
use crate::{
    api::http::{Call, Created, Route, post},
    auth::{
        Need, Principal,
        session::{self, Minted},
    },
    error::ApiResult,
    model::{Role, Timestamp},
};

/// An invitation may wait in an inbox. A link for oneself is used at once.
const INVITATION_SECONDS: u32 = 7 * 24 * 60 * 60;
const OWN_LINK_SECONDS: u32 = 60 * 60;

pub fn routes() -> Vec<Route> {
    vec![
        post(
            "/api/v1/workspaces/{workspaceId}/members/{memberId}/link",
            Need::Member(Role::Viewer),
            "Make a sign-in link for yourself or, as an admin, for another member",
            for_member,
        ),
        post("/api/v1/sessions/link", Need::Root, "Make a sign-in link for the root token", for_root),
    ]
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct SignInLink {
    /// Its whole fragment is the secret, which `POST /sessions` takes as `token`, once.
    url: String,
    expires_at: Timestamp,
}

impl SignInLink {
    /// A browser sends no fragment, so the secret reaches no log, and a chat's preview cannot use it up.
    fn of(call: &Call, link: &Minted) -> Self {
        Self { url: format!("{}/sign-in#{}", call.origin, link.secret), expires_at: link.expires_at }
    }
}

async fn for_member(call: &Call, (): ()) -> ApiResult<Created<SignInLink>> {
    let member = members::self_or_managed(call).await?;
    sso_rules::may_issue_secret(&call.workspace().await?)?;
    let is_own = Some(member.id) == call.principal.actor().id;
    let transaction = call.transaction("member.link_created", about(&member));
    let lifetime = if is_own { OWN_LINK_SECONDS } else { INVITATION_SECONDS };
    let link = session::mint_link(&call.runtime, &Principal::Holder(member.into()), lifetime);
    let answer = SignInLink::of(call, &link);
    transaction.with(link.statements).commit(&call.runtime).await?;
    Ok(Created(answer))
}

async fn for_root(call: &Call, (): ()) -> ApiResult<Created<SignInLink>> {
    let link = session::mint_link(&call.runtime, &call.principal, OWN_LINK_SECONDS);
    call.store().batch(&link.statements).await?;
    Ok(Created(SignInLink::of(call, &link)))
}
