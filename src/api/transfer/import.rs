//! Brings another vendor's flags into one environment.

use burgee_engine::{FlagState, ValueType};
use burgee_importers::{Flag, Format, Note, Segment, Subject, Target};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use super::report::Diff;
use crate::{
    api::http::{Call, Documented, Json, Query, Switch, check_tree},
    auth::{Principal, may_change},
    change::{Audit, Draft, Reviewed},
    error::{ApiResult, Code},
    limits::{DESCRIPTION_CHARS, IMPORT_CONTAINERS, STATE_BYTES, TAGS},
    model::{
        Chunks, Definition, FlagDefinition, FlagKind, FlagSetting, Id, Name, SegmentDefinition,
        SegmentSetting, Space, Status, differences, to_json,
    },
    store::{Selection, Snapshot},
};

#[derive(Clone, Copy, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[schemars(inline)]
enum Vendor {
    Unleash,
    LaunchDarkly,
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct ImportOptions {
    format: Vendor,
    /// Report, and change nothing.
    #[serde(default)]
    dry_run: Switch,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct ImportReport {
    environment_id: Id,
    /// The environment's version now.
    version: u64,
    dry_run: bool,
    /// The flags and configs that match the file after the import, changed by it or not.
    imported: Vec<String>,
    /// The same for segments.
    segments: Vec<String>,
    skipped: Vec<ImportSkip>,
    /// About what is imported, but may not answer as it did.
    warnings: Vec<ImportWarning>,
    #[serde(flatten)]
    diff: Diff,
}

#[derive(Serialize, JsonSchema)]
struct ImportSkip {
    #[serde(rename = "type")]
    space: Space,
    key: String,
    reason: String,
}

#[derive(Serialize, JsonSchema)]
struct ImportWarning {
    #[serde(rename = "type")]
    space: Space,
    key: String,
    message: String,
}

fn space(note: &Note) -> Space {
    if note.subject == Subject::Flag { Space::Flag } else { Space::Segment }
}

pub async fn import(
    call: &Call,
    (Query(options), _): (Query<ImportOptions>, Documented<Map<String, Value>>),
) -> ApiResult<Json<ImportReport>> {
    let (env_id, dry_run) = (call.env_id()?, options.dry_run.0);
    check_tree(&call.body, IMPORT_CONTAINERS)?;
    let mut draft = call.draft(&Selection::everything().states_in(&[env_id])).await?;
    let format = match options.format {
        Vendor::Unleash => Format::Unleash,
        Vendor::LaunchDarkly => Format::LaunchDarkly,
    };
    let target = Destination { snapshot: draft.snapshot(), env_id, principal: &call.principal };
    let import = burgee_importers::translate(format, &call.body, &target)
        .map_err(|sentence| Code::InvalidRequest.because(sentence))?;

    let imported: Vec<_> = import.flags.iter().map(|flag| flag.key.to_string()).collect();
    let segments: Vec<_> = import.segments.iter().map(|segment| segment.key.to_string()).collect();
    // Even where nothing would change, or the answer would tell what a hidden flag's rules are.
    for key in imported.iter().chain(&segments) {
        may_change::item(&call.principal, key, Some(env_id))?;
    }
    import.segments.into_iter().try_for_each(|segment| put_segment(&mut draft, env_id, segment))?;
    import.flags.into_iter().try_for_each(|flag| put_flag(&mut draft, env_id, flag))?;
    draft.note(differences(&Value::Null, &json!({ "importedFrom": options.format })));

    let mut diff = Diff::default();
    diff.add(draft.review()?);
    let version_in = |snapshot: &Snapshot| snapshot.environment(env_id).map_or(0, |env| env.version);
    let version = if dry_run {
        version_in(draft.snapshot())
    } else {
        version_in(&draft.commit(Audit::As("environment.imported")).await?)
    };
    call.set_ruleset_version(version);
    let skip = |note: Note| ImportSkip { space: space(&note), key: note.key, reason: note.text };
    let warning = |note: Note| ImportWarning { space: space(&note), key: note.key, message: note.text };
    Ok(Json(ImportReport {
        environment_id: env_id,
        version,
        dry_run,
        imported,
        segments,
        skipped: import.skipped.into_iter().map(skip).collect(),
        warnings: import.warnings.into_iter().map(warning).collect(),
        diff,
    }))
}

/// A flag that is already there keeps its definition, which other environments share.
fn put_flag(draft: &mut Draft, env_id: Id, flag: Flag) -> ApiResult<()> {
    let Flag { key, value_type, is_config, description, tags, client_visible, state } = flag;
    if !draft.snapshot().flags.contains_key(&key) {
        let kind = if is_config { FlagKind::Config } else { FlagKind::Flag };
        let description = description.map(|text| text.chars().take(DESCRIPTION_CHARS).collect::<String>());
        let definition = FlagDefinition {
            description: description.filter(|text| !text.is_empty()).and_then(|text| text.try_into().ok()),
            tags: tags.into_iter().filter_map(|tag| tag.try_into().ok()).take(TAGS).collect(),
            client_visible,
            ..FlagDefinition::new(&key, kind, value_type, value_type.zero().into())
        };
        let blank = definition.blank_setting();
        draft.create(&key, definition, &blank)?;
    }
    draft.set_flag_state(&key, env_id, state)
}

fn put_segment(draft: &mut Draft, env_id: Id, Segment { key, name, state }: Segment) -> ApiResult<()> {
    if !draft.snapshot().segments.contains_key(&key) {
        let name = name.and_then(|name| name.try_into().ok()).unwrap_or_else(|| Name::from(&key));
        draft.create(&key, SegmentDefinition { name, description: None }, &SegmentSetting::default())?;
    }
    let setting = draft.pack(state)?;
    draft.set::<SegmentDefinition>(&key, env_id, setting)
}

/// The environment as the caller may see it.
struct Destination<'a> {
    snapshot: &'a Snapshot,
    env_id: Id,
    principal: &'a Principal,
}

impl Destination<'_> {
    fn present(&self, key: &str) -> Option<(&FlagDefinition, &FlagSetting)> {
        let flag = self.snapshot.flags.get(key).filter(|_| self.principal.sees_key(key))?;
        Some((&flag.definition, flag.setting(self.env_id)?))
    }
}

impl Target for Destination<'_> {
    fn flag(&self, key: &str) -> Option<(ValueType, &FlagState)> {
        self.present(key).map(|(definition, setting)| (definition.flag_type, &setting.state))
    }

    fn has_segment(&self, key: &str) -> bool {
        self.principal.sees_key(key) && self.snapshot.segments.contains_key(key)
    }

    fn admit_flag(&self, flag: &Flag) -> Result<Vec<String>, String> {
        let present = self.present(&flag.key);
        let experiment = present.and_then(|(_, setting)| setting.experiment.clone());
        let setting = FlagSetting { state: flag.state.clone(), experiment };
        check_size(&to_json(&setting))?;
        let Some((definition, _)) = present else { return Ok(Vec::new()) };
        if definition.json_schema.is_some() {
            (definition.checker().and_then(|checker| FlagDefinition::check_setting(&checker, &setting)))
                .map_err(|refusal| {
                    format!("The project's flag with this key refuses it. {}.", refusal.error)
                })?;
        }
        let warnings = [
            (definition.status == Status::Archived, "It is archived in this project, and stays so."),
            (!definition.enabled, "Its master switch is off in this project, and stays so."),
            (setting.experiment.is_some(), "An experiment runs on it here, and takes whoever no rule does."),
        ];
        Ok(warnings.into_iter().filter(|(holds, _)| *holds).map(|(_, warning)| warning.into()).collect())
    }

    fn admit_segment(&self, segment: &Segment) -> Result<Vec<String>, String> {
        check_size(&to_json(&SegmentSetting::pack(segment.state.clone(), &mut Chunks::new())))?;
        Ok(Vec::new())
    }
}

fn check_size(stored: &str) -> Result<(), String> {
    if stored.len() > STATE_BYTES {
        return Err(format!(
            "Its rules take more than {} KiB. Move long lists of keys into a segment's own lists.",
            STATE_BYTES >> 10
        ));
    }
    Ok(())
}
