//! What an unsaved state would do.

use std::collections::{BTreeMap, BTreeSet};

use burgee_core::operations::{flags::FlagRef, segments::ReplaceSegmentState, states::ReplaceFlagState};
use burgee_engine::{Context, Key, Packed, same_value};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::{Evaluated, compile, environment::inspect};
use crate::{
    api::{
        by_key::{flag_states, segment_states},
        http::{Body, Call, Json, Route, Trial, post, read_object},
    },
    auth::Need,
    error::{ApiError, ApiResult},
    limits::PREVIEW_CONTEXTS,
    model::{Chunks, Entry, FlagDefinition, Id, ItemChange, ItemKind, SegmentDefinition, Snapshot, Space},
    write::{self, Prepared},
};

/// Of contexts times flags.
const MAX_RESULTS: usize = 50_000;

pub fn routes() -> Vec<Route> {
    let summary = "Compare results now and under an unsaved state";
    vec![post("/api/v1/envs/{envId}/preview", Need::Read, summary, preview).with_large_body()]
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct PreviewRequest {
    key: Key,
    /// `flag`, which covers configs, by default.
    #[serde(rename = "type")]
    space: Option<Space>,
    /// What would be sent to the item's `…/state` route.
    state: Map<String, Value>,
    /// By default, those of the `examples`.
    contexts: Option<Vec<Packed<Map<String, Value>>>>,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct Preview {
    environment_id: Id,
    version: u64,
    /// What saving would change.
    changes: Vec<ItemChange>,
    results: Vec<PreviewResult>,
    #[serde(flatten)]
    trial: Trial,
}

/// For the flag itself, and for each flag that depends on the item.
#[derive(Serialize, JsonSchema)]
struct PreviewResult {
    context: Packed<Map<String, Value>>,
    before: BTreeMap<String, Evaluated>,
    after: BTreeMap<String, Evaluated>,
    /// The keys whose value would differ.
    changed: Vec<String>,
}

fn edited_entry<D: ItemKind>(snapshot: &Snapshot, key: &str, env_id: Id) -> ApiResult<(Id, String)> {
    let item = snapshot.find::<D>(key)?;
    let setting = item.setting(env_id).ok_or_else(|| ApiError::not_found("The environment"))?;
    Ok((item.id, D::entry(&item, setting)))
}

/// Checks `state` as a save would. The caller needs no right to save it.
async fn unsaved(call: &Call, space: Space, key: &str, state: Map<String, Value>) -> ApiResult<Prepared<()>> {
    let (project_id, env_id, in_state) =
        (call.project_id()?, call.env_id()?, |e: ApiError| e.within("state"));
    if space == Space::Segment {
        let input = read_object(state, segment_states::READ_ONLY).map_err(in_state)?;
        let replace = ReplaceSegmentState { key: key.into(), env_id, input };
        return write::prepare(&call.runtime, call.author(), project_id, None, replace).await;
    }
    let input = read_object(state, flag_states::READ_ONLY).map_err(in_state)?;
    let replace = ReplaceFlagState { flag: FlagRef::KeyOfEitherKind(key.into()), env_id, input };
    write::prepare(&call.runtime, call.author(), project_id, None, replace).await
}

async fn preview(call: &Call, Body(body): Body<PreviewRequest>) -> ApiResult<Json<Preview>> {
    let (env_id, space) = (call.env_id()?, body.space.unwrap_or(Space::Flag));
    call.require_for(call.route.need, &body.key)?;
    if body.contexts.as_ref().is_some_and(|contexts| contexts.len() > PREVIEW_CONTEXTS) {
        return Err(ApiError::invalid("contexts", format!("takes at most {PREVIEW_CONTEXTS} contexts")));
    }
    let prepared = unsaved(call, space, &body.key, body.state).await?;
    let trial = call.try_out(&prepared).await?;
    let Prepared { checked, item_changes: changes, .. } = prepared;
    let (item_id, entry) = match space {
        Space::Flag => edited_entry::<FlagDefinition>(&checked.after, &body.key, env_id)?,
        Space::Segment => edited_entry::<SegmentDefinition>(&checked.after, &body.key, env_id)?,
    };

    let mut entries: Vec<Entry> = call.store().current_entries(env_id).await?;
    let before = compile(call, &entries, &Chunks::new()).await?;
    if let Some(held) = entries.iter_mut().find(|held| held.item_id == item_id) {
        held.entry = entry;
    }
    let after = compile(call, &entries, &checked.change.chunks).await?;
    let mut keys: BTreeSet<_> = trial.findings.affects.iter().cloned().collect();
    keys.extend((space == Space::Flag).then(|| body.key.to_string()));
    let keys = Vec::from_iter(keys);
    let examples = || trial.findings.examples.iter().map(|example| example.context.clone());
    let contexts =
        body.contexts.unwrap_or_else(|| examples().take(MAX_RESULTS / keys.len().max(1)).collect());
    if keys.len() * contexts.len() > MAX_RESULTS {
        let message = format!(
            "this reaches {} flags, so send at most {} contexts",
            keys.len(),
            MAX_RESULTS / keys.len()
        );
        return Err(ApiError::invalid("contexts", message));
    }

    let mut results = Vec::new();
    for (index, context) in contexts.into_iter().enumerate() {
        let parsed = Context::from_json(context.json())
            .map_err(|e| ApiError::invalid(format!("contexts[{index}]"), e.to_string()))?;
        let [before, after] =
            [&before, &after].map(|ruleset| inspect(call, ruleset, &parsed, Some(&keys), false));
        let pairs = before.iter().zip(after.values());
        let differing = pairs
            .filter(|((_, a), b)| !same_value(&serde_json::json!(a.value), &serde_json::json!(b.value)))
            .map(|((key, _), _)| key.clone())
            .collect();
        results.push(PreviewResult { context, before, after, changed: differing });
    }
    let version = checked.after.environment(env_id).map_or(0, |environment| environment.version);
    Ok(Json(Preview { environment_id: env_id, version, changes, results, trial }))
}
