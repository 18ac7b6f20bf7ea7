//! An environment as an isolate holds it, and the one way that real traffic is evaluated.

use std::{cell::RefCell, ops::Deref};

use burgee_engine::{Context, Evaluation, Facts, Flag, Outcome, Ruleset};

use super::{counters::Counters, fragments::Fragments, outbox::with_outbox};
use crate::{
    auth::{Principal, matches_any},
    model::{Access, Credential, EnvironmentContent, Group, KeyKind, Name, Place, PublishedKey, Timestamp},
};

pub struct LiveEnvironment {
    content: EnvironmentContent<Ruleset>,
    pub(super) fragments: Fragments,
    counters: RefCell<Counters>,
}

impl Drop for LiveEnvironment {
    fn drop(&mut self) {
        self.hand_over_counts();
    }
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
            Some(Access::Sdk { kind, .. }) => Self::of_key(*kind),
            _ => principal.key_patterns().map_or(Self::Everything, Self::Patterns),
        }
    }

    pub fn of_key(kind: KeyKind) -> Self {
        match kind {
            KeyKind::Client => Self::ClientVisible,
            KeyKind::Server => Self::Everything,
        }
    }

    /// Whether anyone at all may be asking, since a client key is shipped in pages and apps.
    pub fn is_public(self) -> bool {
        matches!(self, Self::ClientVisible)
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
        Self { content, fragments: Fragments::default(), counters: RefCell::default() }
    }

    pub(super) fn has_full_counters(&self) -> bool {
        self.counters.borrow().is_full()
    }

    pub(super) fn hand_over_counts(&self) {
        let mut counters = self.counters.borrow_mut();
        if !counters.is_empty() {
            with_outbox(self.id, |outbox| {
                outbox.gather(|report| counters.drain_into(report, &self.ruleset, self.version));
            });
        }
    }

    pub fn place(&self) -> Place {
        Place {
            workspace_id: self.workspace_id,
            project_id: Some(self.project_id),
            env_id: Some(self.id),
            key: None,
        }
    }

    pub(super) fn key_with(&self, hash: &str) -> Option<&PublishedKey> {
        self.keys.iter().find(|key| key.hash == hash)
    }

    /// The SDK key with this hash. Its name and age are not published.
    pub fn credential(&self, hash: &str) -> Option<Credential> {
        let key = self.key_with(hash)?;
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
        let group = match subject.audience {
            Audience::Everything => Some(Group::All),
            Audience::ClientVisible => Some(Group::Client),
            Audience::Patterns(_) => None,
        };
        let mut counters = self.counters.borrow_mut();
        let mut counting = counters.begin(&self.ruleset, self.project_id.seed(), &subject, group);
        for flag in self.ruleset.flags().iter().filter(|flag| subject.audience.sees(flag)) {
            let outcome = evaluation.flag(flag);
            counting.count(outcome);
            each(flag, outcome);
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
        let mut counters = self.counters.borrow_mut();
        let mut counting = counters.begin(&self.ruleset, self.project_id.seed(), &subject, None);
        for key in keys {
            let flag = self.ruleset.find(key).filter(|flag| subject.audience.sees(flag));
            each(key, flag.map(|flag| evaluation.flag(flag)).inspect(|outcome| counting.count(outcome)));
        }
    }
}
