//! Copies states into an environment: from its own past, or from another environment.

use std::{
    collections::{BTreeMap, BTreeSet},
    rc::Rc,
};

use burgee_engine::{FlagEntry, Gather, Key};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::versions::entries_at;
use crate::{
    api::{
        http::{Body, Call, Json, Route, post},
        items::find,
    },
    auth::Need,
    change::{Audit, Draft},
    error::{ApiError, ApiResult},
    model::{
        AuditItem, Definition, Flag, FlagDefinition, Id, ItemRef, SegmentDefinition, Space, Status,
        StoredSegment, differences,
    },
    store::{Selection, Snapshot, history::Entry},
};

pub fn routes() -> Vec<Route> {
    vec![
        post(
            "/api/v1/envs/{envId}/rollback",
            Need::Write,
            "Restore the states of a past version, as a new one",
            rollback,
        ),
        post("/api/v1/envs/{envId}/promote", Need::Write, "Copy states from another environment", promote),
    ]
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
struct RollbackRequest {
    version: u64,
    /// Of flags, configs or segments, as they are named now. All, by default.
    keys: Option<Vec<Key>>,
    #[serde(default)]
    dry_run: bool,
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
struct PromotionRequest {
    from: Id,
    /// Of flags, configs or segments. All, by default. The segments that they need come with them.
    keys: Option<Vec<Key>>,
    #[serde(default)]
    dry_run: bool,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct CopyReport {
    environment_id: Id,
    /// The environment's version now.
    version: u64,
    dry_run: bool,
    changes: Vec<AuditItem>,
    /// What a rollback could not put back as it was.
    skipped: Vec<Skipped>,
}

#[derive(Serialize, JsonSchema)]
struct Skipped {
    key: String,
    reason: &'static str,
}

/// The items that `keys` name, or all. A key names a flag if there is one, and else a segment.
fn chosen(call: &Call, snapshot: &Snapshot, keys: Option<&[Key]>) -> ApiResult<BTreeSet<ItemRef>> {
    let Some(keys) = keys else {
        let flags = snapshot.flags.keys().map(|key| (Space::Flag, key.to_string()));
        return Ok(flags
            .chain(snapshot.segments.keys().map(|key| (Space::Segment, key.to_string())))
            .gather());
    };
    let resolve = |key: &Key| {
        call.require_for(call.route.need, key)?;
        let mut candidates = [Space::Flag, Space::Segment].into_iter().map(|space| (space, key.to_string()));
        let found = candidates.find(|item| snapshot.id_of(item).is_some());
        found.ok_or_else(|| ApiError::not_found(format_args!("The flag or segment {:?}", key.as_str())))
    };
    Ok(keys.iter().map(resolve).collect::<ApiResult<Vec<_>>>()?.into_iter().gather())
}

async fn finish(
    call: &Call,
    draft: Draft,
    action: &str,
    dry_run: bool,
    mut skipped: Vec<Skipped>,
) -> ApiResult<Json<CopyReport>> {
    let (environment_id, changes) = (call.env_id()?, draft.review()?);
    let snapshot = if dry_run { draft.snapshot().clone() } else { draft.commit(Audit::As(action)).await? };
    let version = snapshot.environment(environment_id).map_or(0, |environment| environment.version);
    call.set_ruleset_version(version);
    skipped.retain(|item| call.principal.sees_key(&item.key));
    Ok(Json(CopyReport { environment_id, version, dry_run, changes, skipped }))
}

async fn rollback(call: &Call, Body(body): Body<RollbackRequest>) -> ApiResult<Json<CopyReport>> {
    let env_id = call.env_id()?;
    let entries = entries_at(call, body.version).await?;
    let mut draft = call.draft(&Selection::everything().states_in(&[env_id])).await?;
    draft.note(differences(&Value::Null, &json!({ "restoredVersion": body.version })));
    let present = draft.snapshot().clone();
    let past: BTreeMap<Id, &Entry> = entries.iter().map(|entry| (entry.item_id, entry)).gather();
    // A prerequisite in the past names a flag as it was called then.
    let renamed = |flag: &Rc<Flag>| Some((past.get(&flag.id)?.key.as_str(), flag.key.clone()));
    let present_keys: BTreeMap<&str, Key> = present.flags.values().filter_map(renamed).gather();

    let mut skipped = Vec::new();
    let mut restored = BTreeSet::new();
    for item in chosen(call, &present, body.keys.as_deref())? {
        let key = item.1.as_str();
        let reason = match present.id_of(&item).and_then(|id| past.get(&id)) {
            None => Some("It was created after that version, and is left as it is."),
            Some(entry) => {
                restored.insert(entry.item_id);
                restore(&mut draft, env_id, key, entry, &present_keys)?
            }
        };
        skipped.extend(reason.map(|reason| Skipped { key: key.into(), reason }));
    }
    let deleted = entries.iter().filter(|entry| body.keys.is_none() && !restored.contains(&entry.item_id));
    skipped.extend(
        deleted.map(|entry| Skipped { key: entry.key.clone(), reason: "It has been deleted since." }),
    );
    finish(call, draft, "environment.rolled_back", body.dry_run, skipped).await
}

/// Gives what still differs from the past afterwards, if anything does.
fn restore(
    draft: &mut Draft,
    env_id: Id,
    key: &str,
    entry: &Entry,
    present_keys: &BTreeMap<&str, Key>,
) -> ApiResult<Option<&'static str>> {
    if entry.space == Space::Segment {
        let past: StoredSegment = serde_json::from_str(&entry.entry).map_err(ApiError::internal)?;
        draft.set::<SegmentDefinition>(key, env_id, past.state)?;
        return Ok(None);
    }
    let mut past: FlagEntry = serde_json::from_str(&entry.entry).map_err(ApiError::internal)?;
    let flag = find::<FlagDefinition>(draft.snapshot(), key)?;
    if past.value_type != flag.definition.flag_type {
        return Ok(Some("Its type has changed since."));
    }
    for prerequisite in &mut past.state.prerequisites {
        match present_keys.get(prerequisite.key.as_str()) {
            Some(key) => prerequisite.key = key.clone(),
            None => return Ok(Some("A prerequisite that it had has been deleted since.")),
        }
    }
    if burgee_engine::segments_used(&past.state.rules)
        .iter()
        .any(|key| !draft.snapshot().segments.contains_key(key.as_str()))
    {
        return Ok(Some("A segment that it used has been deleted since."));
    }
    draft.set_flag_state(key, env_id, past.state)?;
    let definition = &flag.definition;
    let is_as_it_was = past.enabled == definition.enabled
        && past.default_value == definition.default_value
        && past.archived == (definition.status == Status::Archived);
    Ok((!is_as_it_was).then_some(
        "Its master switch, status or own default differs. Those belong to every environment, and are left.",
    ))
}

async fn promote(call: &Call, Body(body): Body<PromotionRequest>) -> ApiResult<Json<CopyReport>> {
    let (env_id, from) = (call.env_id()?, body.from);
    call.require_in(Need::Read, from)?;
    if from == env_id {
        return Err(ApiError::invalid("from", "is this same environment"));
    }
    let mut draft = call.draft(&Selection::everything().states_in(&[env_id, from])).await?;
    let source = draft.snapshot().clone();
    let origin = source
        .environment(from)
        .ok_or_else(|| ApiError::not_found("In this project, the environment to copy from"))?;
    draft.note(differences(&Value::Null, &json!({ "promotedFrom": origin.key })));

    let mut copied = chosen(call, &source, body.keys.as_deref())?;
    let mut pending: Vec<_> = copied.iter().cloned().collect();
    while let Some((space, key)) = pending.pop() {
        let flag = source.flags.get(key.as_str()).and_then(|flag| flag.setting(from));
        let segment = source.segments.get(key.as_str()).and_then(|segment| segment.setting(from));
        let uses = match (space, flag, segment) {
            (Space::Flag, Some(setting), _) => {
                draft.set_flag_state(&key, env_id, setting.state.clone())?;
                FlagDefinition::uses(setting)
            }
            (Space::Segment, _, Some(setting)) => {
                draft.set::<SegmentDefinition>(&key, env_id, setting.clone())?;
                SegmentDefinition::uses(setting)
            }
            _ => continue,
        };
        pending
            .extend(uses.into_iter().filter(|used| used.0 == Space::Segment && copied.insert(used.clone())));
    }
    finish(call, draft, "environment.promoted", body.dry_run, Vec::new()).await
}
