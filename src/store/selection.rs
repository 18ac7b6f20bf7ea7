//! The SQL that reads a selection.

use burgee_core::selection::Criteria;

use super::{
    Statement,
    statement::{json, sql},
};
use crate::{
    limits::READ_BYTES,
    model::{Id, Space},
};

macro_rules! item_columns {
    () => {
        "i.id, i.space, i.key, i.definition, i.revision, i.stamp, i.created_at, i.updated_at"
    };
}

macro_rules! state_columns {
    () => {
        "s.item_id, s.env_id, s.doc, s.revision, s.updated_at"
    };
}

/// `users` is the chosen items with, if asked, all that use them. `chosen` adds all that those use,
/// and the flags salted with `?6` or with `?6/2`, `?6/3` and so on: `0` is the character after `/`.
macro_rules! with_chosen {
    ($($select:expr),+) => {
        concat!(
            "WITH RECURSIVE
             users(id) AS (
               SELECT i.id FROM json_each(?2) j CROSS JOIN items i ON i.id = j.value WHERE +i.project_id = ?1
               UNION SELECT i.id FROM json_each(?3) j
                 CROSS JOIN items i ON i.project_id = ?1 AND i.space = j.value ->> 'space' AND i.key = j.value ->> 'key'
               UNION SELECT l.from_id FROM users CROSS JOIN links l ON ?5 AND l.to_id = users.id),
             chosen(id) AS (
               SELECT id FROM users
               UNION SELECT i.id FROM json_each(?4) j
                 CROSS JOIN items i ON i.project_id = ?1 AND i.space = j.value ->> 'space' AND i.key = j.value ->> 'key'
               UNION SELECT id FROM items INDEXED BY items_by_salt
                 WHERE project_id = ?1 AND definition ->> 'salt' <> key
                   AND definition ->> 'salt' >= ?6 AND definition ->> 'salt' < ?6 || '0'
               UNION SELECT l.to_id FROM chosen CROSS JOIN links l ON l.from_id = chosen.id) ",
            $($select),+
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
pub(super) fn select_items(project_id: Id, criteria: &Criteria) -> Vec<Statement> {
    let environments = criteria.environments.as_ref().map(json);
    if criteria.all {
        // A range, so that the index serves one space and both alike.
        let spaces = criteria.space.map_or([Space::Flag, Space::Segment], |space| [space; 2]);
        let [first, last] = spaces.map(|space| space.to_string());
        let kind = criteria.kind.as_ref().map(json);
        return vec![
            sql!(concat!("SELECT 1 WHERE ", is_too_large!()), project_id, environments.clone(), READ_BYTES),
            sql!(
                concat!(
                    "SELECT ",
                    item_columns!(),
                    " FROM items i WHERE project_id = ?1 AND space BETWEEN ?2 AND ?3
                   AND (?4 IS NULL OR definition -> 'kind' = ?4)"
                ),
                project_id,
                &*first,
                &*last,
                kind.clone(),
            ),
            sql!(
                concat!(
                    "SELECT ",
                    state_columns!(),
                    " FROM items i CROSS JOIN states s ON s.item_id = i.id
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
    let Criteria { ids, keys, mentions, salted_with, with_users, .. } = criteria;
    let items = sql!(
        with_chosen!(
            "SELECT ",
            item_columns!(),
            ", CASE WHEN ?5 AND i.id IN users THEN (SELECT count(*) FROM links WHERE to_id = i.id) END
               AS links_in
             FROM chosen CROSS JOIN items i ON i.id = chosen.id"
        ),
        project_id,
        json(ids),
        json(keys),
        json(mentions),
        *with_users,
        salted_with.as_deref(),
    );
    let mut states = items.clone();
    states.sql = with_chosen!(
        "SELECT ",
        state_columns!(),
        " FROM chosen CROSS JOIN states s ON s.item_id = chosen.id
         WHERE ?7 IS NULL OR s.env_id IN (SELECT value FROM json_each(?7))"
    );
    states.parameters.push(environments.into());
    vec![items, states]
}
