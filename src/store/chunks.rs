//! The pieces of long key lists. Each is named by its content, and shared by every state and version that holds it.

use std::collections::BTreeSet;

use burgee_core::change::Change;
use burgee_engine::SegmentState;
use serde::{Deserialize, de::IgnoredAny};

use super::{
    Statement, Store, StoreError, StoreResult,
    statement::{abort_if, json, sql},
};
use crate::{
    limits::READ_BYTES,
    model::{Chunks, Id, SegmentSetting, to_json},
};

/// Stores the pieces that `change` brings. Fails the batch if one that it only refers to has been deleted meanwhile.
pub fn save(project_id: Id, change: &Change) -> Vec<Statement> {
    let are_stored = abort_if!(
        "lost_race",
        "EXISTS (SELECT 1 FROM json_each(?2) j
                 WHERE NOT EXISTS (SELECT 1 FROM key_chunks WHERE project_id = ?1 AND hash = j.value))",
        project_id
    );
    let insert = sql!(
        "INSERT OR IGNORE INTO key_chunks (project_id, hash, keys) SELECT ?1, value ->> 0, value -> 1 FROM json_each(?2)",
        project_id
    );
    let mut statements = are_stored.for_rows(change.stored_chunks().iter().map(to_json).collect());
    statements.extend(
        insert.for_rows(change.chunks.iter().map(|(hash, keys)| format!("[\"{hash}\",{keys}]")).collect()),
    );
    statements
}

/// For a batch that deletes something which may be the last to refer to a piece.
pub(super) fn ask_for_sweep(project_id: Id) -> Statement {
    sql!(
        "INSERT OR IGNORE INTO chunk_sweeps (project_id) SELECT project_id FROM key_chunks WHERE project_id = ?1 LIMIT 1",
        project_id
    )
}

/// Deletes up to `limit` pieces that no state, version or proposal refers to, and gives a row for each. It is one
/// statement, so no write can come between the search and the deletion.
pub(super) fn delete_unused(project_id: Id, limit: usize) -> Statement {
    sql!(
        "DELETE FROM key_chunks WHERE rowid IN (
           SELECT rowid FROM key_chunks WHERE project_id = ?1 AND hash NOT IN (
             SELECT piece.value FROM (
               SELECT s.doc AS state FROM items i CROSS JOIN states s ON s.item_id = i.id
               WHERE i.project_id = ?1 AND i.space = 'segment'
               UNION ALL SELECT h.entry -> 'state' FROM environments e CROSS JOIN history h ON h.env_id = e.id
               WHERE e.project_id = ?1 AND h.space = 'segment'
             ) CROSS JOIN json_each(state) list CROSS JOIN json_each(list.value, '$.chunks') piece
             UNION ALL SELECT piece.value FROM change_proposals p CROSS JOIN json_each(p.chunk_hashes) piece
             WHERE p.project_id = ?1)
           LIMIT ?2)
         RETURNING 1 AS deleted",
        project_id,
        limit
    )
}

impl Store {
    /// Segment states with their lists in full.
    pub async fn unpack_segments(
        &self,
        project_id: Id,
        settings: &[&SegmentSetting],
        unsaved: &Chunks,
    ) -> StoreResult<Vec<SegmentState>> {
        let chunks = self.key_chunks(project_id, settings, unsaved).await?;
        settings.iter().map(|setting| unpack_segment(setting, &chunks)).collect()
    }

    /// The pieces of these settings' lists. Chunks never change, so this needs no transaction.
    pub async fn key_chunks(
        &self,
        project_id: Id,
        settings: &[&SegmentSetting],
        unsaved: &Chunks,
    ) -> StoreResult<Chunks> {
        let hashes: BTreeSet<_> = settings.iter().flat_map(|setting| setting.chunk_hashes()).collect();
        // Lists share their chunks, so only D1 knows whether they really take this much.
        if settings.iter().map(|setting| setting.chunked_bytes() as u64).sum::<u64>() > READ_BYTES as u64 {
            let excess = sql!(
                "SELECT count(*) FROM key_chunks WHERE project_id = ?1 AND hash IN (SELECT value FROM json_each(?2))
                 HAVING total(length(keys)) > ?3",
                project_id,
                json(&hashes),
                READ_BYTES
            );
            if self.one::<IgnoredAny>(excess).await?.is_some() {
                return Err(StoreError::TooLargeToRead);
            }
        }
        let mut chunks = unsaved.clone();
        chunks.extend(self.chunks(project_id, hashes.into_iter()).await?);
        Ok(chunks)
    }

    pub async fn chunks(&self, project_id: Id, hashes: impl Iterator<Item = &String>) -> StoreResult<Chunks> {
        #[derive(Deserialize)]
        struct ChunkRow {
            hash: String,
            keys: String,
        }
        let hashes: Vec<_> = hashes.collect();
        if hashes.is_empty() {
            return Ok(Chunks::new());
        }
        let select = sql!(
            "SELECT hash, keys FROM key_chunks WHERE project_id = ?1 AND hash IN (SELECT value FROM json_each(?2))",
            project_id,
            json(&hashes)
        );
        Ok(self.all::<ChunkRow>(select).await?.into_iter().map(|row| (row.hash, row.keys)).collect())
    }
}

pub fn unpack_segment(setting: &SegmentSetting, chunks: &Chunks) -> StoreResult<SegmentState> {
    setting
        .unpack(chunks)
        .ok_or_else(|| StoreError::Unreadable("a chunk of a segment's key list is missing".into()))
}
