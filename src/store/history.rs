//! Ruleset versions. A ruleset is the newest entry of each item up to its version.

use std::collections::BTreeMap;

use burgee_engine::SegmentEntry;
use serde::Deserialize;

use super::{
    Paged, Statement, Store, StoreResult,
    chunks::unpack_segment,
    statement::{Bulk, abort_if, json, sql},
};
use crate::{
    limits::{READ_BYTES, RULESET_BYTES},
    model::{
        Actor, Chunks, Comment, Definition, FlagKind, Id, Item, Space, StoredSegment, Timestamp, json_text,
        to_json,
    },
};

pub use crate::model::Entry;

#[derive(Deserialize)]
pub struct VersionRecord {
    pub version: u64,
    pub item_count: usize,
    pub action: String,
    #[serde(deserialize_with = "json_text")]
    pub actor: Actor,
    pub comment: Option<Comment>,
    pub created_at: Timestamp,
    /// The length of the entries that come with it.
    size: Option<usize>,
}

/// An item's entry before and after one version.
#[derive(Deserialize)]
pub struct EntryChange {
    pub version: u64,
    pub item_id: Id,
    pub space: Space,
    pub key: String,
    /// What a flag or config is now, or was when it was deleted. Entries do not say.
    pub kind: Option<FlagKind>,
    pub before: Option<String>,
    pub after: Option<String>,
}

pub enum PastRuleset {
    Kept(Vec<Entry>),
    /// With the versions that there are.
    Outside {
        oldest: u64,
        newest: u64,
    },
}

/// Collects the new entries of one change, by environment.
#[derive(Default)]
pub struct HistoryWrites(BTreeMap<Id, NewVersion>);

#[derive(Default)]
struct NewVersion {
    rows: Bulk,
    item_count: usize,
    added_bytes: usize,
    removed_bytes: usize,
}

/// What an entry adds to its published ruleset, and what the entry that it replaces took.
#[derive(Clone, Copy)]
pub struct SizeChange {
    pub added: usize,
    pub removed: usize,
}

impl HistoryWrites {
    /// Gives the environment a new version even if no entry changes.
    pub fn raise(&mut self, env_id: Id) {
        self.0.entry(env_id).or_default();
    }

    /// No `entry` records a deletion.
    pub fn record<D: Definition>(
        &mut self,
        env_id: Id,
        item: &Item<D>,
        entry: Option<&str>,
        size: SizeChange,
    ) {
        let version = self.0.entry(env_id).or_default();
        version.rows.push(&format!(
            "[{},{}]",
            to_json(&(item.id, D::SPACE, &item.key)),
            entry.unwrap_or("null")
        ));
        version.item_count += 1;
        version.added_bytes += size.added;
        version.removed_bytes += size.removed;
    }

    pub fn environments(&self) -> impl Iterator<Item = Id> {
        self.0.keys().copied()
    }

    pub fn statements(self, audit_id: Id, now: Timestamp) -> Vec<Statement> {
        let mut statements = Vec::new();
        for (env_id, NewVersion { rows, item_count, added_bytes, removed_bytes }) in self.0 {
            let size = SizeChange { added: added_bytes, removed: removed_bytes };
            statements.extend(next_version(env_id, size, item_count, audit_id, now));
            if added_bytes > removed_bytes {
                statements.push(abort_if!(
                    "ruleset_too_large",
                    "(SELECT ruleset_bytes FROM environments WHERE id = ?1) > ?2",
                    env_id,
                    RULESET_BYTES
                ));
            }
            let insert = sql!(
                "INSERT INTO history (env_id, version, item_id, space, key, entry)
                 SELECT ?1, (SELECT version FROM environments WHERE id = ?1),
                        value ->> '$[0][0]', value ->> '$[0][1]', value ->> '$[0][2]', nullif(value -> 1, 'null')
                 FROM json_each(?2)",
                env_id
            );
            statements.extend(insert.for_rows(rows));
        }
        statements
    }
}

fn next_version(
    env_id: Id,
    size: SizeChange,
    item_count: usize,
    audit_id: Id,
    now: Timestamp,
) -> [Statement; 2] {
    [
        sql!(
            "UPDATE environments SET version = version + 1, ruleset_bytes = ruleset_bytes + ?2 - ?3, updated_at = ?4
             WHERE id = ?1",
            env_id,
            size.added,
            size.removed,
            now
        ),
        sql!(
            "INSERT INTO versions (env_id, version, audit_id, item_count)
             SELECT id, version, ?2, ?3 FROM environments WHERE id = ?1",
            env_id,
            audit_id,
            item_count
        ),
    ]
}

/// A version in which a flag's newest entry, whatever that is by now, has its switch inverted.
pub fn set_switch(flag_id: Id, env_id: Id, enabled: bool, audit_id: Id, now: Timestamp) -> Vec<Statement> {
    let size = SizeChange { added: to_json(&enabled).len(), removed: to_json(&!enabled).len() };
    let entry = sql!(
        "INSERT INTO history (env_id, version, item_id, space, key, entry)
         SELECT env_id, (SELECT version FROM environments WHERE id = ?1), item_id, space, key,
                json_set(entry, '$.state.enabled', json(?3))
         FROM history WHERE env_id = ?1 AND item_id = ?2 ORDER BY version DESC LIMIT 1",
        env_id,
        flag_id,
        json(&enabled)
    );
    next_version(env_id, size, 1, audit_id, now).into_iter().chain([entry]).collect()
}

/// Seeks each living item's newest entry, so its cost does not grow with history. It gives nothing for a ruleset of
/// more than `max_bytes`.
pub(super) fn select_current_entries(env_id: Id, max_bytes: usize) -> Statement {
    sql!(
        "SELECT h.item_id, h.space, h.key, h.version, h.entry
         FROM items i CROSS JOIN history h ON h.env_id = ?1 AND h.item_id = i.id
           AND h.version = (SELECT max(version) FROM history WHERE env_id = ?1 AND item_id = i.id)
         WHERE i.project_id = (SELECT project_id FROM environments WHERE id = ?1 AND ruleset_bytes <= ?2)",
        env_id,
        max_bytes
    )
}

/// The entry that the history row `h` replaced.
macro_rules! entry_before {
    () => {
        "(SELECT entry FROM history WHERE env_id = ?1 AND item_id = h.item_id AND version < h.version
          ORDER BY version DESC LIMIT 1)"
    };
}

impl Store {
    pub async fn current_entries(&self, env_id: Id) -> StoreResult<Vec<Entry>> {
        self.all(select_current_entries(env_id, usize::MAX)).await
    }

    /// Of all the project's environments, but no more than one request may read.
    pub async fn ruleset_bytes(&self, project_id: Id) -> StoreResult<usize> {
        #[derive(Deserialize)]
        struct SizeRow {
            bytes: usize,
        }
        let select = sql!(
            "SELECT min(coalesce(sum(max(ruleset_bytes, 0)), 0), ?2) AS bytes FROM environments WHERE project_id = ?1",
            project_id,
            READ_BYTES
        );
        Ok(self.one::<SizeRow>(select).await?.map_or(0, |row| row.bytes))
    }

    /// `None` if there is no such environment.
    pub async fn ruleset_at(&self, env_id: Id, version: u64) -> StoreResult<Option<PastRuleset>> {
        #[derive(Deserialize)]
        struct KeptRow {
            oldest: u64,
            newest: u64,
        }
        // The oldest version that is listed can still be undone, so the ruleset before it is kept too.
        let kept = sql!(
            "SELECT max(1, coalesce((SELECT min(version) - 1 FROM versions WHERE env_id = ?1), 1)) AS oldest,
                    version AS newest
             FROM environments WHERE id = ?1",
            env_id
        );
        let entries = sql!(
            "SELECT item_id, space, key, version, entry FROM (
               SELECT item_id, space, key, max(version) AS version, entry FROM history
               WHERE env_id = ?1 AND +version <= ?2 GROUP BY item_id)
             WHERE entry IS NOT NULL",
            env_id,
            version
        );
        let mut rows = self.read(&[kept, entries]).await?;
        let Some(KeptRow { oldest, newest }) = rows.take_one()? else { return Ok(None) };
        Ok(Some(if (oldest..=newest).contains(&version) {
            PastRuleset::Kept(rows.take()?)
        } else {
            PastRuleset::Outside { oldest, newest }
        }))
    }

    /// The document that the engine compiles.
    pub async fn ruleset_json(
        &self,
        project_id: Id,
        entries: &[Entry],
        unsaved: &Chunks,
    ) -> StoreResult<String> {
        let of = |space| {
            entries.iter().filter(move |entry| entry.space == space).map(|entry| entry.entry.as_str())
        };
        let stored =
            of(Space::Segment).map(serde_json::from_str).collect::<Result<Vec<StoredSegment>, _>>()?;
        let settings: Vec<_> = stored.iter().map(|segment| &segment.state).collect();
        let chunks = self.key_chunks(project_id, &settings, unsaved).await?;
        // Its room is taken at once, since growing by steps would leave as much again behind in wasm memory.
        let entry_bytes: usize = entries.iter().map(|entry| entry.entry.len() + 1).sum();
        let list_bytes: usize = settings.iter().map(|setting| setting.chunked_bytes()).sum();
        let mut json = Vec::with_capacity(entry_bytes + list_bytes + 32);
        json.extend(b"{\"flags\":[");
        for (index, flag) in of(Space::Flag).enumerate() {
            json.extend((index > 0).then_some(b','));
            json.extend(flag.as_bytes());
        }
        json.extend(b"],\"segments\":[");
        for (index, StoredSegment { key, state }) in stored.into_iter().enumerate() {
            json.extend((index > 0).then_some(b','));
            serde_json::to_writer(&mut json, &SegmentEntry { key, state: unpack_segment(&state, &chunks)? })?;
        }
        json.extend(b"]}");
        Ok(String::from_utf8(json)?)
    }

    /// Up to `limit` versions, from `newest` back, and the entries of those that changed at most `max_items`.
    pub async fn versions(
        &self,
        env_id: Id,
        newest: u64,
        limit: usize,
        max_items: usize,
    ) -> StoreResult<(Paged<VersionRecord>, Vec<EntryChange>)> {
        let records = sql!(
            concat!(
                "SELECT v.version, v.item_count, a.action, a.actor, a.comment, a.created_at, CASE WHEN v.item_count <= ?4 THEN (
                   SELECT sum(ifnull(length(h.entry), 0) + ifnull(length(",
                entry_before!(),
                "), 0)) FROM history h INDEXED BY history_by_version WHERE h.env_id = ?1 AND h.version = v.version
                 ) END AS size
                 FROM versions v CROSS JOIN audit a ON a.id = v.audit_id
                 WHERE v.env_id = ?1 AND v.version <= ?2 ORDER BY v.version DESC LIMIT ?3"
            ),
            env_id,
            newest,
            limit,
            max_items
        );
        let records: Vec<VersionRecord> = self.all(records).await?;
        let sizes: Vec<_> = records.iter().map(|record| record.size.unwrap_or(0)).collect();
        let page = Paged::fitting(records, limit, sizes);
        let listed = page.rows.iter().filter(|record| record.item_count <= max_items);
        let changes = sql!(
            concat!(
                "SELECT h.version, h.item_id, h.space, h.key, h.entry AS after, ",
                entry_before!(),
                " AS before, coalesce(
                   (SELECT definition ->> '$.kind' FROM items WHERE id = h.item_id),
                   (SELECT changes ->> '$.kind.from' FROM audit_items WHERE item_id = h.item_id AND env_id = ''
                    ORDER BY seq DESC LIMIT 1)) AS kind
                 FROM json_each(?2) v
                 CROSS JOIN history h INDEXED BY history_by_version ON h.env_id = ?1 AND h.version = v.value
                 ORDER BY h.key"
            ),
            env_id,
            json(&listed.map(|record| record.version).collect::<Vec<_>>())
        );
        Ok((page, self.all(changes).await?))
    }
}
