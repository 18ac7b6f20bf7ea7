//! Chooses the part of a project that a request needs.

use super::{
    Statement,
    statement::{json, sql},
};
use crate::{
    limits::READ_BYTES,
    model::{FlagKind, Id, ItemRef, Space},
};

/// What to read. Whatever a chosen item uses comes with it.
#[derive(Clone, Default)]
pub struct Selection {
    pub(super) everything: bool,
    only: Option<Space>,
    kind: Option<FlagKind>,
    ids: Vec<Id>,
    subjects: Vec<ItemRef>,
    mentions: Vec<ItemRef>,
    with_users: bool,
    environments: Option<Vec<Id>>,
}

impl Selection {
    /// The project and its environments alone.
    pub fn nothing() -> Self {
        Self::default()
    }

    pub fn everything() -> Self {
        Self { everything: true, ..Self::default() }
    }

    /// For reading only: what these items use may be of the other kind, and does not come with them.
    pub fn all_of(space: Space) -> Self {
        Self { only: Some(space), ..Self::everything() }
    }

    /// For reading only, too: the flags, or the configs.
    pub fn of_kind(kind: FlagKind) -> Self {
        Self { kind: Some(kind), ..Self::all_of(Space::Flag) }
    }

    pub fn ids(ids: Vec<Id>) -> Self {
        Self { ids, ..Self::default() }
    }

    pub fn key(space: Space, key: &str) -> Self {
        Self { subjects: vec![(space, key.into())], ..Self::default() }
    }

    /// Adds everything that uses the chosen items, however indirectly.
    pub fn with_users(self) -> Self {
        Self { with_users: true, ..self }
    }

    /// Adds what a new state refers to. A new link can deepen a chain, so the users are read too.
    pub fn linking(self, mentions: Vec<ItemRef>) -> Self {
        Self { with_users: self.with_users || !mentions.is_empty(), mentions, ..self }
    }

    /// Reads the states of these environments only.
    pub fn states_in(self, environments: &[Id]) -> Self {
        Self { environments: Some(environments.to_vec()), ..self }
    }
}

/// `users` is the chosen items with, if asked, all that use them. `chosen` adds all that those use.
macro_rules! with_chosen {
    ($select:literal) => {
        concat!(
            "WITH RECURSIVE
             users(id) AS (
               SELECT i.id FROM json_each(?2) j CROSS JOIN items i ON i.id = j.value WHERE +i.project_id = ?1
               UNION SELECT i.id FROM json_each(?3) j
                 CROSS JOIN items i ON i.project_id = ?1 AND i.space = j.value ->> 0 AND i.key = j.value ->> 1
               UNION SELECT l.from_id FROM users CROSS JOIN links l ON ?5 AND l.to_id = users.id),
             chosen(id) AS (
               SELECT id FROM users
               UNION SELECT i.id FROM json_each(?4) j
                 CROSS JOIN items i ON i.project_id = ?1 AND i.space = j.value ->> 0 AND i.key = j.value ->> 1
               UNION SELECT l.to_id FROM chosen CROSS JOIN links l ON l.from_id = chosen.id) ",
            $select
        )
    };
}

/// The chosen environments of the project `?1`: those in the list `?2`, or all.
macro_rules! chosen_environments {
    () => {
        "environments WHERE project_id = ?1 AND (?2 IS NULL OR id IN (SELECT value FROM json_each(?2)))"
    };
}

/// Whether their states would take more than `?3` bytes, at 200 for each besides its text. A ruleset holds
/// about as much and its key lists too, so asking that first spares most projects reading their states twice.
macro_rules! is_too_large {
    () => {
        concat!(
            "iif((SELECT total(ruleset_bytes) FROM ",
            chosen_environments!(),
            ") > ?3, (SELECT total(length(s.doc) + 200) FROM items i CROSS JOIN states s ON s.item_id = i.id
                      WHERE i.project_id = ?1) > ?3, false)"
        )
    };
}

/// The chosen items, then their states. For a whole project, first a row if those are too large to read.
pub(super) fn select_items(project_id: Id, selection: &Selection) -> Vec<Statement> {
    let environments = selection.environments.as_ref().map(json);
    if selection.everything {
        // A range, so that the index serves one space and both alike.
        let spaces = selection.only.map_or([Space::Flag, Space::Segment], |space| [space; 2]);
        let [first, last] = spaces.map(|space| space.to_string());
        let kind = selection.kind.as_ref().map(json);
        return vec![
            sql!(concat!("SELECT 1 WHERE ", is_too_large!()), project_id, environments.clone(), READ_BYTES),
            sql!(
                "SELECT * FROM items WHERE project_id = ?1 AND space BETWEEN ?2 AND ?3
                   AND (?4 IS NULL OR definition -> 'kind' = ?4)",
                project_id,
                &*first,
                &*last,
                kind.clone(),
            ),
            sql!(
                concat!(
                    "SELECT s.* FROM items i CROSS JOIN states s ON s.item_id = i.id
                     WHERE i.project_id = ?1 AND i.space BETWEEN ?4 AND ?5 AND ?2 IS NOT '[]' AND NOT ",
                    is_too_large!(),
                    " AND (?6 IS NULL OR i.definition -> 'kind' = ?6) AND s.env_id IN (SELECT id FROM ",
                    chosen_environments!(),
                    ")"
                ),
                project_id,
                environments,
                READ_BYTES,
                first,
                last,
                kind,
            ),
        ];
    }
    let Selection { ids, subjects, mentions, with_users, .. } = selection;
    let items = sql!(
        with_chosen!(
            "SELECT i.*, CASE WHEN ?5 AND i.id IN users THEN (SELECT count(*) FROM links WHERE to_id = i.id) END
               AS links_in
             FROM chosen CROSS JOIN items i ON i.id = chosen.id"
        ),
        project_id,
        json(ids),
        json(subjects),
        json(mentions),
        *with_users,
    );
    let mut states = items.clone();
    states.sql = with_chosen!(
        "SELECT s.* FROM chosen CROSS JOIN states s ON s.item_id = chosen.id
         WHERE ?6 IS NULL OR s.env_id IN (SELECT value FROM json_each(?6))"
    );
    states.parameters.push(environments.into());
    vec![items, states]
}
