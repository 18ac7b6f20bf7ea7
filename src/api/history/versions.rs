//! An environment's ruleset versions.

use burgee_core::summary::Summary;
use burgee_engine::Packed;
use schemars::JsonSchema;
use serde::Serialize;
use serde_json::{Value, json};

use super::{Page, link_next};
use crate::{
    api::http::{Call, Json, Query, Route, get},
    auth::Need,
    error::{ApiError, ApiResult, Code},
    limits::ITEMS_PER_PROJECT,
    model::{
        Actor, Comment, Definition, FieldChanges, FlagDefinition, FlagKind, Id, ItemChange,
        SegmentDefinition, Space, StoredFlag, StoredSegment, Timestamp, differences,
    },
    store::history::{Entry, EntryChange, PastRuleset, VersionRecord},
};

/// In a list, a version that changed more items than this shows only their number.
const LISTED_ITEMS: usize = 20;

pub fn routes() -> Vec<Route> {
    vec![
        get(
            "/api/v1/envs/{envId}/versions",
            Need::Read,
            "List versions, with what each changed and by whom",
            list,
        ),
        get("/api/v1/envs/{envId}/versions/{version}", Need::Read, "Get all that one version changed", show),
    ]
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct Version {
    version: u64,
    action: String,
    actor: Actor,
    /// How many flags and segments it changed. In a list, `changes` is empty when they are more than 20.
    item_count: usize,
    changes: Vec<VersionChange>,
    #[serde(flatten)]
    summary: Summary,
    /// Why, in its author's words.
    comment: Option<Comment>,
    created_at: Timestamp,
}

#[derive(Serialize, JsonSchema)]
struct VersionChange {
    id: Id,
    #[serde(rename = "type")]
    space: Space,
    key: String,
    /// `created`, `updated` or `deleted`.
    action: &'static str,
    diff: Packed<FieldChanges>,
}

impl VersionChange {
    fn as_item_change(&self, env_id: Option<Id>) -> ItemChange {
        let Self { id: item_id, space, .. } = *self;
        ItemChange {
            item_id,
            space,
            key: self.key.clone(),
            env_id,
            env_key: None,
            changes: self.diff.clone(),
        }
    }
}

/// An entry as one flat object.
fn shown(space: Space, kind: Option<FlagKind>, entry: Option<&str>) -> serde_json::Result<Value> {
    let Some(entry) = entry else { return Ok(Value::Null) };
    if space == Space::Segment {
        return Ok(SegmentDefinition::shown(&serde_json::from_str::<StoredSegment>(entry)?.state));
    }
    let stored: StoredFlag = serde_json::from_str(entry)?;
    let mut shown = FlagDefinition::shown(&stored.own_setting());
    let flag = stored.entry;
    shown["key"] = json!(flag.key);
    shown["kind"] = json!(kind);
    shown["type"] = json!(flag.value_type);
    shown["salt"] = flag.salt.into();
    shown["masterEnabled"] = flag.enabled.into();
    shown["archived"] = flag.archived.into();
    shown["clientVisible"] = flag.client_visible.into();
    shown["fallbackValue"] = stored.fallback_value.as_ref().unwrap_or(&flag.default_value).unpack();
    shown["ownDefault"] = flag.default_value.unpack();
    Ok(shown)
}

fn describe(change: EntryChange) -> serde_json::Result<VersionChange> {
    let EntryChange { item_id, space, key, kind, before, after, .. } = change;
    let action = match (&before, &after) {
        (None, _) => "created",
        (_, None) => "deleted",
        _ => "updated",
    };
    let mut diff =
        differences(&shown(space, kind, before.as_deref())?, &shown(space, kind, after.as_deref())?);
    // The two move together in all but a boolean flag.
    if diff.get("ownDefault") == diff.get("fallbackValue") {
        diff.remove("ownDefault");
    }
    Ok(VersionChange { id: item_id, space, key, action, diff: diff.into() })
}

/// A token with key patterns is not shown the versions that changed only other keys.
fn visible(
    call: &Call,
    records: Vec<VersionRecord>,
    mut changes: Vec<EntryChange>,
) -> ApiResult<Vec<Version>> {
    let mut versions = Vec::new();
    for record in records {
        let own = changes.extract_if(.., |change| change.version == record.version);
        let (seen, hidden): (Vec<_>, Vec<_>) =
            own.partition(|change| call.visibility().sees(change.key.as_str()));
        if seen.is_empty() && !hidden.is_empty() {
            continue;
        }
        let changes: Vec<_> =
            seen.into_iter().map(describe).collect::<Result<_, _>>().map_err(ApiError::internal)?;
        let item_count = record.item_count.saturating_sub(hidden.len());
        let items: Vec<_> = changes.iter().map(|change| change.as_item_change(call.place.env_id)).collect();
        versions.push(Version {
            summary: Summary::of(&record.action, &FieldChanges::new(), &items, item_count),
            version: record.version,
            action: record.action,
            actor: record.actor,
            comment: record.comment,
            item_count,
            changes,
            created_at: record.created_at,
        });
    }
    Ok(versions)
}

async fn list(call: &Call, Query(page): Query<Page>) -> ApiResult<Json<Vec<Version>>> {
    let newest = page.before().saturating_sub(1);
    let (read, changes) = call.store().versions(call.env_id()?, newest, page.limit(), LISTED_ITEMS).await?;
    link_next(call, &read, |record| record.version);
    visible(call, read.rows, changes).map(Json)
}

async fn show(call: &Call, (): ()) -> ApiResult<Json<Version>> {
    let missing = || ApiError::not_found("The version");
    let number = call.parameter("version").parse().map_err(|_| missing())?;
    // One version can both delete and create a project's worth of items.
    let (read, changes) = call.store().versions(call.env_id()?, number, 1, 2 * ITEMS_PER_PROJECT).await?;
    let found = visible(call, read.rows, changes)?.pop();
    found.filter(|version| version.version == number).map(Json).ok_or_else(missing)
}

/// The request's environment as it was at `version`.
pub async fn entries_at(call: &Call, version: u64) -> ApiResult<Vec<Entry>> {
    let past = call.store().ruleset_at(call.env_id()?, version).await?;
    match past.ok_or_else(|| ApiError::not_found("The environment"))? {
        PastRuleset::Kept(entries) => Ok(entries),
        PastRuleset::Outside { oldest, newest } => {
            let problem = if (1..oldest).contains(&version) {
                format!("Version {version} was deleted under the workspace's retention setting")
            } else {
                format!("There is no version {version}")
            };
            Err(Code::NotFound.because(format!("{problem}; this environment has {oldest} to {newest}.")))
        }
    }
}
