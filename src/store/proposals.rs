//! Proposals.

use serde::Deserialize;

use super::{
    Paged, Statement, Store, StoreResult,
    statement::{abort_if, json, sql},
};
use crate::model::{Id, Proposal, ProposalStatus, Timestamp};

/// Proposals as of the time `?1`, under their item's present key.
macro_rules! select_proposals {
    ($columns:literal, $filter:literal) => {
        concat!(
            "SELECT ",
            $columns,
            " FROM (
               SELECT p.id, p.project_id, p.env_id, p.item_id, p.space, coalesce(i.key, p.key) AS key,
                 p.base_revision, s.revision AS current_revision, p.rules_before, p.rules_after,
                 iif(p.status = 'pending' AND p.expires_at <= ?1, 'expired', p.status) AS status,
                 p.proposer, p.settled_by, p.settled_at, p.expires_at, p.created_at
               FROM proposals p LEFT JOIN items i ON i.id = p.item_id
               LEFT JOIN states s ON s.item_id = p.item_id AND s.env_id = p.env_id) WHERE ",
            $filter
        )
    };
}

pub struct Filter {
    pub project_id: Id,
    pub env_id: Option<Id>,
    pub status: Option<ProposalStatus>,
    pub limit: usize,
    pub offset: u32,
}

impl Store {
    pub async fn proposal(&self, id: Id, now: Timestamp) -> StoreResult<Option<Proposal>> {
        self.one(sql!(select_proposals!("*", "id = ?2"), now, id)).await
    }

    /// Newest first.
    pub async fn proposals(&self, filter: &Filter, now: Timestamp) -> StoreResult<Paged<Proposal>> {
        #[derive(Deserialize)]
        struct Row {
            id: Id,
            size: usize,
        }
        let sizes = sql!(
            select_proposals!(
                "id, length(rules_before) + length(rules_after) AS size",
                "project_id = ?2 AND env_id = coalesce(?3, env_id) AND status = coalesce(?4, status)
                 ORDER BY created_at DESC, id LIMIT ?5 OFFSET ?6"
            ),
            now,
            filter.project_id,
            filter.env_id,
            filter.status.map(ProposalStatus::as_str),
            filter.limit,
            filter.offset,
        );
        let (ids, sizes): (Vec<_>, Vec<_>) =
            self.all(sizes).await?.into_iter().map(|Row { id, size }| (id, size)).unzip();
        let Paged { rows: ids, has_more } = Paged::fitting(ids, filter.limit, sizes);
        let page =
            select_proposals!("*", "id IN (SELECT value FROM json_each(?2)) ORDER BY created_at DESC, id");
        Ok(Paged { rows: self.all(sql!(page, now, json(&ids))).await?, has_more })
    }
}

pub fn insert(proposal: &Proposal) -> Statement {
    sql!(
        "INSERT INTO proposals
           (id, project_id, env_id, item_id, space, key, base_revision, rules_before, rules_after, status, proposer,
            settled_by, settled_at, expires_at, created_at)
         VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, 'pending', ?10, NULL, NULL, ?11, ?12)",
        proposal.id,
        proposal.project_id,
        proposal.env_id,
        proposal.item_id,
        proposal.space.to_string(),
        proposal.key.as_str(),
        proposal.base_revision,
        json(&proposal.rules_before),
        json(&proposal.rules_after),
        json(&proposal.proposer),
        proposal.expires_at,
        proposal.created_at,
    )
}

/// Fails the batch unless the proposal is still pending.
pub fn settle(settled: &Proposal) -> [Statement; 2] {
    let Proposal { id, status, settled_at, .. } = *settled;
    [
        abort_if!(
            "lost_race",
            "NOT EXISTS (SELECT 1 FROM proposals WHERE id = ?1 AND status = 'pending')",
            id
        ),
        sql!(
            "UPDATE proposals SET status = ?2, settled_by = ?3, settled_at = ?4 WHERE id = ?1",
            id,
            status.as_str(),
            json(&settled.settled_by),
            settled_at
        ),
    ]
}
