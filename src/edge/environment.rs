//! An environment as an isolate holds it, and the one way that real traffic is evaluated.

use std::ops::Deref;

use burgee_engine::{Context, Evaluation, Facts, Flag, Outcome, Ruleset};

use super::fragments::Fragments;
use crate::{
    auth::{Principal, matches_any},
    model::{Access, Credential, EnvironmentContent, KeyKind, Name, Place, Timestamp},
};

pub struct LiveEnvironment {
    content: EnvironmentContent<Ruleset>,
    pub(super) fragments: Fragments,
}

impl Deref for LiveEnvironment {
    type Target = EnvironmentContent<Ruleset>;

    fn deref(&self) -> &Self::Target {
        &self.content
    }
}

/// Which flags a caller may know of.
#[derive(Clone, Copy)]
pub enum Audience<'a> {
    Everything,
    ClientVisible,
    Patterns(&'a [String]),
}

impl<'a> Audience<'a> {
    pub fn of(principal: &'a Principal) -> Self {
        match principal.credential().map(|credential| &credential.access) {
            Some(Access::Sdk { kind: KeyKind::Client, .. }) => Self::ClientVisible,
            _ => principal.key_patterns().map_or(Self::Everything, Self::Patterns),
        }
    }

    pub fn sees(self, flag: &Flag) -> bool {
        match self {
            Self::Everything => true,
            Self::ClientVisible => flag.client_visible(),
            Self::Patterns(patterns) => matches_any(patterns, flag.key()),
        }
    }
}

/// For whom flags are evaluated, and who is asking.
#[derive(Clone, Copy)]
pub struct Subject<'a> {
    pub context: &'a Context<'a>,
    pub facts: Facts<'a>,
    pub audience: Audience<'a>,
}

impl LiveEnvironment {
    pub fn new(content: EnvironmentContent<Ruleset>) -> Self {
        Self { content, fragments: Fragments::default() }
    }

    pub fn place(&self) -> Place {
        Place {
            workspace_id: self.workspace_id,
            project_id: Some(self.project_id),
            env_id: Some(self.id),
            key: None,
        }
    }

    /// The SDK key with this hash. Its name and age are not published.
    pub fn credential(&self, hash: &str) -> Option<Credential> {
        let key = self.keys.iter().find(|key| key.hash == hash)?;
        Some(Credential {
            id: key.id,
            workspace_id: self.workspace_id,
            name: Name::try_from("SDK key".to_owned()).ok()?,
            access: Access::Sdk { env_id: self.id, kind: key.kind },
            hash: key.hash.clone(),
            hint: String::new(),
            expires_at: None,
            created_at: Timestamp::from_ms(0),
        })
    }

    /// Every flag that the audience sees, in key order.
    pub fn evaluate_all<'r>(&'r self, subject: Subject<'_>, mut each: impl FnMut(&'r Flag, &'r Outcome)) {
        let mut evaluation = Evaluation::new(&self.ruleset, subject.context, subject.facts);
        for flag in self.ruleset.flags().iter().filter(|flag| subject.audience.sees(flag)) {
            each(flag, evaluation.flag(flag));
        }
    }

    /// A flag that the audience does not see gets no outcome, just as an unknown one.
    pub fn evaluate_keys<'r, 'k>(
        &'r self,
        subject: Subject<'_>,
        keys: impl IntoIterator<Item = &'k str>,
        mut each: impl FnMut(&'k str, Option<&'r Outcome>),
    ) {
        let mut evaluation = Evaluation::new(&self.ruleset, subject.context, subject.facts);
        for key in keys {
            let flag = self.ruleset.find(key).filter(|flag| subject.audience.sees(flag));
            each(key, flag.map(|flag| evaluation.flag(flag)));
        }
    }
}
