//! Proposals. Those of format 1 are in a table of their own, and move over when they are next written.

use std::collections::{BTreeMap, BTreeSet};

use burgee_core::{
    change::Part,
    review::{
        Explanation, Findings, Proposal, ProposalContent, ProposalRecord, ProposalStatus, Proposed,
        RuleChange,
    },
    summary::{Phrase, Summary},
};
use burgee_engine::Rules;
use serde::Deserialize;

use super::{
    Paged, Statement, Store, StoreError, StoreResult,
    statement::{BULK_PARAMETER_BYTES, abort_if, json, sql},
};
use crate::limits::PROPOSAL_BYTES;
use crate::model::{
    Actor, ActorKind, Environment, FieldChanges, FlagItem, Id, Space, Timestamp, json_text, packed_text,
    to_json,
};

pub struct ProposalFilter {
    pub project_id: Id,
    pub env_id: Option<Id>,
    /// Of a flag or segment that it changes.
    pub key: Option<String>,
    pub status: Option<ProposalStatus>,
    pub limit: usize,
    pub offset: u32,
}

#[derive(Deserialize)]
struct HeadRow {
    id: Id,
    project_id: Id,
    status: ProposalStatus,
    revision: u64,
    #[serde(deserialize_with = "json_text")]
    record: ProposalRecord,
    expires_at: Timestamp,
    created_at: Timestamp,
}

#[derive(Deserialize)]
struct ContentPartRow {
    proposal_id: Id,
    text: String,
}

#[derive(Deserialize)]
struct Format1Row {
    id: Id,
    project_id: Id,
    env_id: Id,
    env_key: Option<String>,
    item_id: Id,
    space: Space,
    key: String,
    base_revision: u64,
    #[serde(deserialize_with = "packed_text")]
    rules_before: Rules,
    #[serde(deserialize_with = "packed_text")]
    rules_after: Rules,
    status: ProposalStatus,
    #[serde(deserialize_with = "json_text")]
    proposer: Actor,
    token_maker: Option<Id>,
    #[serde(deserialize_with = "json_text")]
    settled_by: Option<Actor>,
    settled_at: Option<Timestamp>,
    expires_at: Timestamp,
    created_at: Timestamp,
}

impl From<Format1Row> for Proposal {
    fn from(row: Format1Row) -> Self {
        let Format1Row {
            id,
            project_id,
            env_id,
            item_id,
            space,
            key,
            base_revision,
            status,
            expires_at,
            created_at,
            ..
        } = row;
        let rules = RuleChange {
            space,
            item_id,
            key,
            env_id,
            base_revision,
            before: row.rules_before,
            after: row.rules_after,
        };
        let changes = [rules.item_change(row.env_key)];
        let proposed = Proposed::Rules(rules);
        let summary = Summary::of_plan(proposed.action(), &FieldChanges::new(), &changes, 1);
        let explanation = Explanation::new(&changes, Findings { summary, ..Findings::default() });
        let is_gated = row.proposer.kind == ActorKind::Token;
        let record = ProposalRecord {
            settled_by: row.settled_by,
            settled_at: row.settled_at,
            ..ProposalRecord::new(row.proposer, row.token_maker, is_gated)
        };
        let content = ProposalContent { proposed, explanation };
        Self { id, project_id, status, revision: 0, record, content, expires_at, created_at }
    }
}

impl Store {
    pub async fn proposal(&self, id: Id, now: Timestamp) -> StoreResult<Option<Proposal>> {
        Ok(self.proposals_by_id(&[id], now).await?.pop())
    }

    /// What it would do, in sentences, without reading the change itself. None for one so large that it is stored in parts.
    pub async fn proposal_summary(&self, id: &str) -> StoreResult<Vec<String>> {
        #[derive(Deserialize)]
        struct SentenceRow {
            #[serde(deserialize_with = "json_text")]
            phrases: Vec<Phrase>,
        }
        let select = sql!(
            "SELECT value AS phrases FROM json_each((
               SELECT text FROM proposal_parts WHERE proposal_id = ?1 AND part = 0
                 AND NOT EXISTS (SELECT 1 FROM proposal_parts WHERE proposal_id = ?1 AND part = 1)
             ), '$.explanation.markedSummary') ORDER BY key",
            id
        );
        let as_planned = |row: SentenceRow| {
            row.phrases.into_iter().map(|phrase| phrase.planned.unwrap_or(phrase.text)).collect::<String>()
        };
        Ok(self.all(select).await?.into_iter().map(as_planned).collect())
    }

    /// Newest first.
    pub async fn proposals(&self, filter: &ProposalFilter, now: Timestamp) -> StoreResult<Paged<Proposal>> {
        #[derive(Deserialize)]
        struct ProposalSizeRow {
            id: Id,
            size: usize,
        }
        let select = sql!(
            "WITH wanted(id) AS (SELECT id FROM items WHERE project_id = ?2 AND space IN ('flag', 'segment') AND key = ?7)
             SELECT id, size FROM (
               SELECT id, env_ids, status, expires_at, created_at, content_bytes AS size FROM change_proposals p
               WHERE project_id = ?2 AND (?4 IS NULL OR status = iif(?4 = 'expired', 'pending', ?4))
                 AND (?7 IS NULL OR key = ?7
                      OR EXISTS (SELECT 1 FROM proposal_items WHERE proposal_id = p.id AND item_id IN wanted))
               UNION ALL
               SELECT id, json_array(env_id), status, expires_at, created_at, length(rules_before) + length(rules_after)
               FROM proposals WHERE project_id = ?2 AND (?7 IS NULL OR item_id IN wanted))
             WHERE (?3 IS NULL OR instr(env_ids, ?3))
               AND (?4 IS NULL OR ?4 = iif(status = 'pending' AND expires_at <= ?1, 'expired', status))
             ORDER BY created_at DESC, id LIMIT ?5 OFFSET ?6",
            now,
            filter.project_id,
            filter.env_id,
            filter.status.map(|status| status.to_string()),
            filter.limit,
            filter.offset,
            filter.key.as_deref(),
        );
        let (ids, sizes): (Vec<_>, Vec<_>) =
            self.all(select).await?.into_iter().map(|ProposalSizeRow { id, size }| (id, size)).unzip();
        let Paged { rows: ids, has_more } = Paged::fitting(ids, filter.limit, sizes);
        Ok(Paged { rows: self.proposals_by_id(&ids, now).await?, has_more })
    }

    /// In the order of `ids`.
    async fn proposals_by_id(&self, ids: &[Id], now: Timestamp) -> StoreResult<Vec<Proposal>> {
        let reads = [
            "SELECT id, project_id, status, revision, record, expires_at, created_at FROM change_proposals
             WHERE id IN (SELECT value FROM json_each(?1))",
            "SELECT proposal_id, text FROM proposal_parts WHERE proposal_id IN (SELECT value FROM json_each(?1))
             ORDER BY proposal_id, part",
            "SELECT id, project_id, env_id, item_id, space, key, base_revision, rules_before, rules_after, status,
                    proposer, settled_by, settled_at, expires_at, created_at,
                    (SELECT key FROM environments WHERE id = p.env_id) AS env_key,
                    (SELECT actor ->> 'id' FROM audit
                     WHERE workspace_id = (SELECT workspace_id FROM projects WHERE id = p.project_id)
                       AND project_id IS NULL AND action = 'token.created'
                       AND changes ->> '$.id.to' = p.proposer ->> 'id') AS token_maker
             FROM proposals p WHERE id IN (SELECT value FROM json_each(?1))",
        ];
        let mut rows = self.read(&reads.map(|select| sql!(select, json(ids)))).await?;
        let heads: Vec<HeadRow> = rows.take()?;
        let mut texts = BTreeMap::<Id, String>::new();
        for ContentPartRow { proposal_id, text } in rows.take()? {
            *texts.entry(proposal_id).or_default() += &text;
        }
        let mut proposals: Vec<Proposal> = rows.take::<Format1Row>()?.into_iter().map(Into::into).collect();
        for HeadRow { id, project_id, status, revision, record, expires_at, created_at } in heads {
            let content = serde_json::from_str(&texts.remove(&id).unwrap_or_default())?;
            proposals.push(Proposal {
                id,
                project_id,
                status,
                revision,
                record,
                content,
                expires_at,
                created_at,
            });
        }
        for proposal in
            proposals.iter_mut().filter(|p| p.status == ProposalStatus::Pending && p.expires_at <= now)
        {
            proposal.status = ProposalStatus::Expired;
        }
        proposals.sort_by_key(|proposal| ids.iter().position(|id| *id == proposal.id));
        Ok(proposals)
    }
}

/// Stores a new proposal, or fails the batch unless this one is still as it was read.
pub fn save(proposal: &Proposal, environments: &[Environment]) -> StoreResult<Vec<Statement>> {
    let Proposal { id, status, revision, record, .. } = proposal;
    // One with no time of its own is due when it expires, so that the audit trail tells of that.
    let due_ms =
        (*status == ProposalStatus::Pending).then(|| record.apply_at.unwrap_or(proposal.expires_at).ms());
    let status = if *status == ProposalStatus::Expired { ProposalStatus::Pending } else { *status };
    let mut statements = match revision {
        0 => insert(proposal, environments)?,
        _ => vec![abort_if!(
            "lost_race",
            "NOT EXISTS (SELECT 1 FROM change_proposals WHERE id = ?1 AND revision = ?2)",
            *id,
            *revision
        )],
    };
    statements.push(sql!(
        "UPDATE change_proposals SET status = ?2, record = ?3, due_ms = ?4, revision = revision + 1 WHERE id = ?1",
        *id,
        status.to_string(),
        json(record),
        due_ms,
    ));
    Ok(statements)
}

fn insert(proposal: &Proposal, environments: &[Environment]) -> StoreResult<Vec<Statement>> {
    let (id, proposed, content) = (proposal.id, &proposal.content.proposed, to_json(&proposal.content));
    if content.len() > PROPOSAL_BYTES {
        return Err(StoreError::ProposalTooLarge);
    }
    // A value that only just reads by itself lies deeper here.
    if serde_json::from_str::<ProposalContent>(&content).is_err() {
        return Err(StoreError::ProposalTooDeep);
    }
    let item = proposed.only_item();
    let chunk_hashes = match proposed {
        Proposed::Change(change) => change.stored_chunks(),
        Proposed::Rules(_) => BTreeSet::new(),
    };
    let mut statements = vec![
        abort_if!("lost_race", "EXISTS (SELECT 1 FROM proposals WHERE id = ?1 AND status <> 'pending')", id),
        sql!("DELETE FROM proposals WHERE id = ?1", id),
        sql!(
            "INSERT INTO change_proposals (id, project_id, env_id, env_ids, item_id, key, status, revision, record,
                                           content_bytes, expires_at, created_at, chunk_hashes)
             VALUES (?1, ?2, ?3, ?4, ?5, ?6, 'pending', 0, '', ?7, ?8, ?9, nullif(?10, '[]'))",
            id,
            proposal.project_id,
            proposed.only_environment(),
            json(&proposed.environments(environments)),
            item.map(|item| item.item_id),
            item.map(|item| item.key),
            content.len(),
            proposal.expires_at,
            proposal.created_at,
            json(&chunk_hashes),
        ),
    ];
    let (mut rest, mut part) = (content.as_str(), 0_u32);
    while !rest.is_empty() {
        let text;
        (text, rest) = rest.split_at(rest.floor_char_boundary(BULK_PARAMETER_BYTES));
        statements.push(sql!(
            "INSERT INTO proposal_parts (proposal_id, part, text) VALUES (?1, ?2, ?3)",
            id,
            part,
            text
        ));
        part += 1;
    }
    let items = sql!(
        "INSERT INTO proposal_items (proposal_id, item_id, switches_on) SELECT ?1, value ->> 0, value -> 1 FROM json_each(?2)",
        id
    );
    statements.extend(items.for_rows(proposed.switch_ons().iter().map(|item| to_json(&item)).collect()));
    Ok(statements)
}

/// For a switch that was asked to be off and is so already: no pending proposal may now switch it on.
/// Fails the batch if it has come on meanwhile.
pub fn overrule_switch_ons(project_id: Id, flag: &FlagItem, Part { env_id, .. }: Part) -> [Statement; 2] {
    [
        abort_if!(
            "lost_race",
            "iif(?2 IS NULL, (SELECT definition ->> 'enabled' FROM items WHERE id = ?1),
                 (SELECT doc ->> '$.state.enabled' FROM states WHERE item_id = ?1 AND env_id = ?2))",
            flag.id,
            env_id
        ),
        sql!(
            "UPDATE change_proposals SET record = json_set(record, '$.overruled_for', ?4), revision = revision + 1
             WHERE project_id = ?1 AND status = 'pending' AND EXISTS (
               SELECT 1 FROM proposal_items i, json_each(i.switches_on) j
               WHERE i.proposal_id = change_proposals.id AND i.item_id = ?2 AND j.value IS ?3)",
            project_id,
            flag.id,
            env_id,
            &flag.key,
        ),
    ]
}
