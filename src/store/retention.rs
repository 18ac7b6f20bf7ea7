//! A workspace's retention setting, and how much there is for it to delete.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Statement, Store, StoreResult, statement::sql};
use crate::model::{Id, Timestamp};

/// How many of a workspace's records are older than some time. A few of them would be kept all the same.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(rename_all(serialize = "camelCase"))]
pub struct OldRecords {
    pub versions: u64,
    pub audit_entries: u64,
    /// Those that are settled or have expired.
    pub proposals: u64,
}

/// Also has the cleanup come by `due`.
pub fn set_days(workspace_id: Id, days: Option<u32>, due: Timestamp) -> [Statement; 3] {
    [
        sql!("DELETE FROM retention_settings WHERE workspace_id = ?1", workspace_id),
        sql!(
            "INSERT INTO retention_settings (workspace_id, days) SELECT ?1, ?2 WHERE ?2 IS NOT NULL",
            workspace_id,
            days
        ),
        sql!("UPDATE cleanup SET due_ms = min(due_ms, ?1)", due.ms()),
    ]
}

impl Store {
    /// Of the whole database, which all workspaces share.
    pub async fn database_bytes(&self) -> StoreResult<u64> {
        Ok(self.read(&[sql!("SELECT 1")]).await?.figures("size_after").sum())
    }

    pub async fn old_records(&self, workspace_id: Id, before: Timestamp) -> StoreResult<Option<OldRecords>> {
        self.one(sql!(
            "WITH own(id) AS (SELECT id FROM projects WHERE workspace_id = ?1)
             SELECT (SELECT count(*) FROM environments e CROSS JOIN versions v ON v.env_id = e.id AND v.version < e.version
                     CROSS JOIN audit a ON a.id = v.audit_id WHERE e.project_id IN own AND a.created_at < ?2) AS versions,
                    (SELECT count(*) FROM audit WHERE workspace_id = ?1 AND created_at < ?2) AS audit_entries,
                    (SELECT count(*) FROM change_proposals WHERE project_id IN own AND due_ms IS NULL
                       AND coalesce(record ->> 'settled_at', expires_at) < ?2)
                    + (SELECT count(*) FROM proposals WHERE project_id IN own AND coalesce(settled_at, expires_at) < ?2)
                      AS proposals",
            workspace_id,
            before
        ))
        .await
    }
}
