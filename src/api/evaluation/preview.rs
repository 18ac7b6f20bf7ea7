//! What an unsaved state would do.

use std::collections::{BTreeMap, BTreeSet};

use burgee_engine::{Context, Gather, Key, Packed, Ruleset};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::{Evaluated, compile, environment::inspect};
use crate::{
    api::{
        by_key::{
            flag_states, flag_states::FlagStateInput, segment_states, segment_states::SegmentStateInput,
        },
        http::{Body, Call, Json, Route, post, read_object},
        items::find,
    },
    auth::Need,
    change::Draft,
    error::{ApiError, ApiResult},
    limits::PREVIEW_CONTEXTS,
    model::{AuditItem, Chunks, FlagDefinition, Id, SegmentDefinition, Space},
    platform::clock,
    store::{Held, history::Entry},
};

const SAMPLE_CONTEXTS: usize = 20;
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
    /// By default, 20 contexts that have only a key.
    contexts: Option<Vec<Packed<Map<String, Value>>>>,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct Preview {
    environment_id: Id,
    version: u64,
    /// What saving would change.
    changes: Vec<AuditItem>,
    results: Vec<PreviewResult>,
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

fn edited_entry<D: Held>(draft: &Draft, key: &str, env_id: Id) -> ApiResult<(Id, String)> {
    let item = find::<D>(draft.snapshot(), key)?;
    let setting = item.setting(env_id).ok_or_else(|| ApiError::not_found("The environment"))?;
    Ok((item.id, D::entry(&item, setting).0))
}

/// The draft with the state applied, and the item's entry in it.
async fn unsaved(
    call: &Call,
    space: Space,
    key: &str,
    state: Map<String, Value>,
) -> ApiResult<(Draft, (Id, String))> {
    let env_id = call.env_id()?;
    if space == Space::Segment {
        let state: SegmentStateInput =
            read_object(state, segment_states::READ_ONLY).map_err(|e| e.within("state"))?;
        let mut draft = call.draft(&state.selection(key, env_id)).await?;
        state.apply(&mut draft, key, env_id)?;
        return edited_entry::<SegmentDefinition>(&draft, key, env_id).map(|entry| (draft, entry));
    }
    let state: FlagStateInput = read_object(state, flag_states::READ_ONLY).map_err(|e| e.within("state"))?;
    let mut draft = call.draft(&state.selection(key, env_id)).await?;
    state.apply(&mut draft, key, env_id, false)?;
    edited_entry::<FlagDefinition>(&draft, key, env_id).map(|entry| (draft, entry))
}

/// The keys of the flags whose result can differ between the two.
fn affected(before: &Ruleset, after: &Ruleset) -> BTreeSet<String> {
    let now = clock::now_ms();
    let prints = before.fingerprints(now).into_iter().zip(after.fingerprints(now));
    after
        .flags()
        .iter()
        .zip(prints)
        .filter(|(_, (a, b))| a != b)
        .map(|(flag, _)| flag.key().to_owned())
        .gather()
}

async fn preview(call: &Call, Body(body): Body<PreviewRequest>) -> ApiResult<Json<Preview>> {
    let (env_id, space) = (call.env_id()?, body.space.unwrap_or(Space::Flag));
    call.require_for(call.route.need, &body.key)?;
    let sample = |n| Map::from_iter([("targetingKey".to_owned(), format!("sample-{n}").into())]).into();
    let contexts = body.contexts.unwrap_or_else(|| (1..=SAMPLE_CONTEXTS).map(sample).collect());
    if contexts.len() > PREVIEW_CONTEXTS {
        return Err(ApiError::invalid("contexts", format!("takes at most {PREVIEW_CONTEXTS} contexts")));
    }
    let (draft, (item_id, entry)) = unsaved(call, space, &body.key, body.state).await?;
    let changes = draft.review()?;

    let mut entries: Vec<Entry> = call.store().current_entries(env_id).await?;
    let before = compile(call, &entries, &Chunks::new()).await?;
    if let Some(held) = entries.iter_mut().find(|held| held.item_id == item_id) {
        held.entry = entry;
    }
    let after = compile(call, &entries, draft.chunks()).await?;
    let mut keys = affected(&before, &after);
    keys.extend((space == Space::Flag).then(|| body.key.to_string()));
    let keys = Vec::from_iter(keys);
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
            .filter(|((_, a), b)| a.value.get() != b.value.get())
            .map(|((key, _), _)| key.clone())
            .collect();
        results.push(PreviewResult { context, before, after, changed: differing });
    }
    let version = draft.snapshot().environment(env_id).map_or(0, |environment| environment.version);
    Ok(Json(Preview { environment_id: env_id, version, changes, results }))
}
