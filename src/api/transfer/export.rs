//! Writes a project as its document.

use std::{collections::BTreeMap, iter::once, rc::Rc};

use burgee_core::{
    model::document::{
        EnvironmentDocument, FORMAT_VERSION, FlagDocument, MetricDocument, ProjectDocument, SegmentDocument,
        experiment_rule,
    },
    selection::Selection,
};
use burgee_engine::Packed;
use serde_json::json;

use super::layout::Lazy;
use crate::{
    api::http::{Call, JsonStream},
    error::{ApiError, ApiResult},
    model::{Chunks, Environment, FlagItem, SegmentItem, Snapshot},
    platform::memory::{BYTES_PER_JSON_BYTE, NoRoom},
    store::chunks::unpack_segment,
};

pub async fn export(call: &Call, (): ()) -> ApiResult<JsonStream<ProjectDocument>> {
    let Snapshot { project, mut environments, flags, segments, metrics } = read_project(call).await?;
    environments.sort_by(|left, right| left.key.cmp(&right.key));
    let settings: Vec<_> = (segments.values())
        .flat_map(|segment| environments.iter().filter_map(|environment| segment.setting(environment.id)))
        .collect();
    let chunks = Rc::new(call.store().key_chunks(project.id, &settings, &Chunks::new()).await?);
    // Once the answer has begun, a list that does not read could no longer be reported.
    settings.iter().try_for_each(|setting| unpack_segment(setting, &chunks).map(drop))?;

    call.set_header("ETag", project.etag());

    let environments: Rc<[Environment]> = environments.into();
    let named = |e: &Environment| EnvironmentDocument { key: e.key.clone(), name: Some(e.name.clone()) };
    let listed = json!(environments.iter().map(named).collect::<Vec<_>>());
    let all = environments.clone();
    let segments =
        segments.into_values().map(move |segment| segment_document(&segment, &all, chunks.clone()));
    let flags = flags.into_values().map(move |flag| Lazy::Whole(json!(flag_document(&flag, &environments))));
    let members = [
        ("formatVersion", Lazy::Whole(FORMAT_VERSION.into())),
        ("environments", Lazy::Whole(listed)),
        ("segments", Lazy::List(Box::new(segments))),
        ("flags", Lazy::List(Box::new(flags))),
    ];
    let metrics: Vec<_> = metrics.into_values().map(|record| MetricDocument::from(record.metric)).collect();
    let members =
        members.into_iter().chain((!metrics.is_empty()).then(|| ("metrics", Lazy::Whole(json!(metrics)))));
    let document = Lazy::Object(Box::new(members.map(|(name, member)| (name.into(), member))));
    JsonStream::of(document.pieces(0).chain(once("\n".into())), call.runtime.memory())
}

/// Claims an estimate first, so that an export with no room is refused before D1 has read anything large.
async fn read_project(call: &Call) -> ApiResult<Snapshot> {
    let memory = call.runtime.memory();
    let estimate = call.store().ruleset_bytes(call.project_id()?).await?.saturating_mul(BYTES_PER_JSON_BYTE);
    memory.grow(estimate).map_err(|NoRoom| ApiError::busy())?;
    let snapshot = call.snapshot(&Selection::everything()).await?;
    memory.shrink_to(memory.bytes().saturating_sub(estimate));
    Ok(snapshot)
}

/// Its key lists are unpacked for one environment at a time.
fn segment_document(segment: &SegmentItem, environments: &[Environment], chunks: Rc<Chunks>) -> Lazy {
    let settings: Vec<_> = (environments.iter())
        .filter_map(|environment| {
            Some((environment.key.to_string(), segment.setting(environment.id)?.clone()))
        })
        .collect();
    let states =
        settings.into_iter().map(move |(key, setting)| (key, Lazy::Whole(json!(setting.unpack(&chunks)))));
    let definition = json!(SegmentDocument {
        key: segment.key.clone(),
        name: Some(segment.definition.name.clone()),
        description: segment.definition.description.clone(),
        environments: BTreeMap::new(),
    });
    let members =
        definition.as_object().cloned().into_iter().flatten().filter(|(name, _)| name != "environments");
    let members = members.map(|(name, member)| (name, Lazy::Whole(member)));
    Lazy::Object(Box::new(members.chain(once(("environments".into(), Lazy::Object(Box::new(states)))))))
}

fn flag_document(flag: &FlagItem, environments: &[Environment]) -> FlagDocument {
    let mut states = BTreeMap::new();
    for environment in environments {
        let Some(setting) = flag.setting(environment.id) else { continue };
        let mut state = setting.state.clone();
        if let Some(experiment) = &setting.experiment {
            state.rules = [state.rules.unpack(), vec![experiment_rule(experiment)]].concat().into();
        }
        states.insert(environment.key.to_string(), state);
    }
    let definition = flag.definition.clone();
    let is_true = |value: &Packed| value.json() == "true";
    let serves_true_when_off = is_true(definition.fallback_value());
    let has_fallback =
        definition.is_boolean_flag() && (serves_true_when_off || is_true(&definition.default_value));
    FlagDocument {
        fallback_value: has_fallback.then_some(serves_true_when_off),
        key: flag.key.clone(),
        name: Some(definition.name),
        description: definition.description,
        kind: Some(definition.kind),
        value_type: definition.flag_type,
        json_schema: definition.json_schema,
        tags: definition.tags,
        status: definition.status,
        client_visible: definition.client_visible,
        salt: Some(definition.salt),
        enabled: Some(definition.enabled),
        scheduled_at: definition.scheduled_at,
        default_value: Some(definition.default_value),
        environments: states,
    }
}
