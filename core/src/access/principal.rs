use std::rc::Rc;

use burgee_serving::matches_any;

use crate::model::{Access, Actor, ActorKind, Credential, Grant, Id, Place, Role, RoleGrant};

#[derive(Clone)]
pub enum Principal {
    /// On a public route.
    Anonymous,
    Root,
    /// The scheduler.
    System,
    Holder(Rc<Credential>),
}

impl Principal {
    pub fn credential(&self) -> Option<&Credential> {
        match self {
            Self::Holder(credential) => Some(credential),
            _ => None,
        }
    }

    /// `None` for the root token, which is in every workspace.
    pub fn workspace_id(&self) -> Option<Id> {
        self.credential()?.workspace_id
    }

    /// An API token's limits.
    pub fn grant(&self) -> Option<&Grant> {
        match &self.credential()?.access {
            Access::Token(grant) => Some(grant),
            _ => None,
        }
    }

    /// The root token is an owner everywhere.
    pub fn role(&self) -> Option<Role> {
        match (self, self.credential().map(|credential| &credential.access)) {
            (Self::Root, _) => Some(Role::Owner),
            (_, Some(Access::Member { role, .. })) => Some(*role),
            _ => None,
        }
    }

    pub fn role_grants(&self) -> &[RoleGrant] {
        match self.credential().map(|credential| &credential.access) {
            Some(Access::Member { grants, .. }) => grants,
            _ => &[],
        }
    }

    /// A member's role as their grants raise it there.
    pub fn role_at(&self, place: &Place) -> Option<Role> {
        let applies = |grant: &&RoleGrant| {
            Some(grant.project_id) == place.project_id
                && grant.env_id.is_none_or(|id| Some(id) == place.env_id)
        };
        self.role().max(self.role_grants().iter().filter(applies).map(|grant| grant.role).max())
    }

    /// Their highest role in any environment of a project.
    pub(super) fn role_somewhere_in(&self, project_id: Option<Id>) -> Option<Role> {
        let grants = self.role_grants().iter().filter(|grant| Some(grant.project_id) == project_id);
        self.role().max(grants.map(|grant| grant.role).max())
    }

    pub fn key_patterns(&self) -> Option<&[String]> {
        self.grant()?.keys.as_deref()
    }

    pub fn needs_approval(&self) -> bool {
        self.grant().is_some_and(|grant| grant.require_approval)
    }

    pub(super) fn reaches_project(&self, id: Id) -> bool {
        self.grant().and_then(|grant| grant.project_id).is_none_or(|only| only == id)
    }

    pub(super) fn reaches_environment(&self, id: Id) -> bool {
        self.grant().and_then(|grant| grant.env_id).is_none_or(|only| only == id)
    }

    pub(super) fn reaches_key(&self, key: &str) -> bool {
        self.key_patterns().is_none_or(|patterns| matches_any(patterns, key))
    }

    /// Whether it is limited to some of a project's environments or keys.
    pub(super) fn is_narrowed(&self) -> bool {
        self.grant().is_some_and(|grant| grant.env_id.is_some() || grant.keys.is_some())
    }

    pub fn actor(&self) -> Actor {
        let (kind, id, name) = match self {
            Self::Root => (ActorKind::Root, Some(Id::from_u128(0)), "root"),
            Self::Anonymous | Self::System => (ActorKind::System, None, "scheduler"),
            Self::Holder(credential) => {
                let kind = match credential.access {
                    Access::Member { .. } => ActorKind::Member,
                    Access::Token(_) => ActorKind::Token,
                    Access::Sdk { .. } => ActorKind::Sdk,
                };
                (kind, Some(credential.id), credential.name.as_str())
            }
        };
        Actor { kind, id, name: name.into() }
    }
}
