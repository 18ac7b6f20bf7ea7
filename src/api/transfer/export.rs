//! Writes a project as its document.

use std::{borrow::Cow, collections::BTreeMap};

use burgee_engine::Gather;
use serde_json::{Value, json};

use super::{
    document::{
        EnvironmentDocument, FORMAT_VERSION, FlagDocument, ProjectDocument, SegmentDocument, experiment_rule,
    },
    layout,
};
use crate::{
    api::http::{Call, JsonText},
    error::ApiResult,
    model::{Chunks, Environment, Flag},
    store::{Selection, Snapshot},
};

pub async fn export(call: &Call, (): ()) -> ApiResult<JsonText<ProjectDocument>> {
    let Snapshot { project, mut environments, flags, segments, .. } =
        call.snapshot(&Selection::everything()).await?;
    environments.sort_by(|left, right| left.key.cmp(&right.key));
    let settings: Vec<_> = (segments.values())
        .flat_map(|segment| environments.iter().filter_map(|environment| segment.setting(environment.id)))
        .collect();
    let mut unpacked = call.store().unpack_segments(project.id, &settings, &Chunks::new()).await?.into_iter();

    let mut out = format!("{{\n  \"formatVersion\": {FORMAT_VERSION}");
    let mut list = |name: &str, entries: &mut dyn Iterator<Item = Value>| {
        out.extend([",\n  \"", name, "\": "]);
        layout::write_list(&mut out, 1, &mut entries.map(Cow::Owned));
    };
    let environment =
        |e: &Environment| json!(EnvironmentDocument { key: e.key.clone(), name: Some(e.name.clone()) });
    list("environments", &mut environments.iter().map(environment));
    let mut segments = segments.values().map(|segment| {
        let present = environments.iter().filter(|environment| segment.setting(environment.id).is_some());
        json!(SegmentDocument {
            key: segment.key.clone(),
            name: Some(segment.definition.name.clone()),
            description: segment.definition.description.clone(),
            environments: present.map(|environment| environment.key.to_string()).zip(&mut unpacked).gather(),
        })
    });
    list("segments", &mut segments);
    // Each flag is freed once written, which makes room for the text.
    list("flags", &mut flags.into_values().map(|flag| json!(flag_document(&flag, &environments))));
    out.push_str("\n}\n");
    Ok(JsonText::ok(out))
}

fn flag_document(flag: &Flag, environments: &[Environment]) -> FlagDocument {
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
    FlagDocument {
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
