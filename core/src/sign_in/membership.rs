//! Which member a person is, in each workspace.

use serde::Deserialize;

use super::refused;
use crate::{
    error::{ApiError, Code},
    model::{Id, Identity, Name, Timestamp},
};

/// What one workspace holds that has to do with an identity.
#[derive(Clone, Debug, Deserialize)]
pub struct WorkspaceMatch {
    pub workspace_id: Id,
    pub name: Name,
    pub join_domain: Option<String>,
    /// The member who is linked to this issuer and subject, and when they last came in that way.
    pub linked_member: Option<Id>,
    pub used_at: Option<Timestamp>,
    /// The member who has the verified address, and the subject at this issuer that they are linked to.
    pub member_with_email: Option<Id>,
    pub their_subject: Option<String>,
}

/// How a person gets into a workspace. The better ways come first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Admission {
    Linked(Id),
    /// For the first time, which links the member.
    ByEmail(Id),
    /// As a new viewer.
    ByDomain,
}

impl WorkspaceMatch {
    pub fn admission(&self, identity: &Identity) -> Option<Admission> {
        match (self.linked_member, self.member_with_email) {
            (Some(member), _) => Some(Admission::Linked(member)),
            // An address can pass to someone else, who must not inherit the member.
            (None, Some(member)) => self.their_subject.is_none().then_some(Admission::ByEmail(member)),
            (None, None) => (identity.domain.is_some() && identity.domain == self.join_domain)
                .then_some(Admission::ByDomain),
        }
    }
}

/// The `wanted` workspace if it admits them, or else the one that they used last, or else any.
pub fn choose_workspace(
    matches: &[WorkspaceMatch],
    identity: &Identity,
    wanted: Option<Id>,
) -> Option<(Id, Admission)> {
    let open = matches.iter().filter_map(|found| Some((found, found.admission(identity)?)));
    let best = open.min_by_key(|(found, admission)| {
        (Some(found.workspace_id) != wanted, std::cmp::Reverse(found.used_at), *admission)
    });
    best.map(|(found, admission)| (found.workspace_id, admission))
}

/// Why no workspace admits them, and whom to ask.
pub fn not_a_member(matches: &[WorkspaceMatch], identity: &Identity, contacts: &[String]) -> ApiError {
    let Some(email) = &identity.email else {
        return refused("the provider gave no verified email address for this account");
    };
    let contact =
        if contacts.is_empty() { "an admin of your workspace".into() } else { contacts.join(" or ") };
    if matches.iter().any(|found| found.their_subject.is_some()) {
        let sentence = format!(
            "The member {email:.256} is linked to another account at this provider. \
             Ask {contact} to unlink it, under Members."
        );
        return Code::NotAMember.because(sentence).caused_by("the member is linked to another account");
    }
    Code::NotAMember
        .because(format!("{email:.256} is not a member of any workspace here. Ask {contact} to add you."))
        .caused_by("no workspace has this person")
}
