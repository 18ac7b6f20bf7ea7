//! Brings another vendor's flags into one environment.

use burgee_engine::{FlagState, Key, ValueType};
use burgee_importers::{Flag, Format, Note, Options, Segment, Target};
use serde_json::json;

use super::Operation;
use crate::{
    access::{Visibility, may_change},
    change::{Draft, Validated},
    error::{ApiResult, Code},
    limits::{DESCRIPTION_CHARS, STATE_BYTES, TAGS},
    model::{
        Chunks, Definition, Description, FlagDefinition, FlagKind, FlagSetting, Id, Name, SegmentDefinition,
        SegmentSetting, Snapshot, Status, noted, to_json,
    },
    selection::{AllItems, Selection},
};

pub struct ImportFile<'a> {
    pub env_id: Id,
    pub format: Format,
    pub json: &'a str,
    pub options: Options<'a>,
}

/// What became of a file's flags and segments.
pub struct Imported {
    /// The keys of those that match the file afterwards, changed by it or not.
    pub flags: Vec<String>,
    pub segments: Vec<String>,
    /// The file's environment that was read, if it names any.
    pub source_environment: Option<String>,
    /// The keys of the flags that are on in the file and off here.
    pub switched_off: Vec<String>,
    pub skipped: Vec<Note>,
    pub warnings: Vec<Note>,
}

impl Operation for ImportFile<'_> {
    type Scope = AllItems;
    type Output = Imported;

    fn action(&self) -> &'static str {
        "environment.imported"
    }

    fn selection(&self) -> Selection<AllItems> {
        Selection::everything().states_in(&[self.env_id])
    }

    fn run(self, draft: &mut Draft<AllItems>) -> ApiResult<Imported> {
        let Self { env_id, format, json, options } = self;
        let target =
            Destination { snapshot: draft.snapshot(), env_id, visibility: Visibility::of(draft.principal()) };
        let import = burgee_importers::translate_with(format, json, options, &target)
            .map_err(|sentence| Code::InvalidRequest.because(sentence))?;

        let flags: Vec<_> = import.flags.iter().map(|flag| flag.key.to_string()).collect();
        let segments: Vec<_> = import.segments.iter().map(|segment| segment.key.to_string()).collect();
        // Even where nothing would change, or the answer would tell what a hidden flag's rules are.
        for key in flags.iter().chain(&segments) {
            may_change::item(draft.principal(), key, Some(env_id))?;
        }
        import.segments.into_iter().try_for_each(|segment| put_segment(draft, env_id, segment))?;
        import.flags.into_iter().try_for_each(|flag| put_flag(draft, env_id, flag))?;
        let vendor = match format {
            Format::Unleash => "unleash",
            Format::LaunchDarkly => "launchdarkly",
        };
        draft.note(noted(&json!({ "importedFrom": vendor })));
        Ok(Imported {
            flags,
            segments,
            source_environment: import.environment,
            switched_off: import.switched_off.iter().map(ToString::to_string).collect(),
            skipped: import.skipped,
            warnings: import.warnings,
        })
    }
}

/// A flag that is already there keeps its definition, which other environments share.
fn put_flag(draft: &mut Draft<AllItems>, env_id: Id, flag: Flag) -> ApiResult<()> {
    let Flag { key, value_type, is_config, name, description, tags, client_visible, state } = flag;
    if !draft.snapshot().flags.contains_key(&key) {
        let kind = if is_config { FlagKind::Config } else { FlagKind::Flag };
        let definition = FlagDefinition {
            name: name_or_key(name, &key),
            description: description.and_then(fit_description),
            tags: tags.into_iter().filter_map(|tag| tag.try_into().ok()).take(TAGS).collect(),
            client_visible,
            ..FlagDefinition::new(&key, kind, value_type, value_type.zero().into())
        };
        let blank = definition.blank_setting();
        draft.create_flag(&key, definition, &blank)?;
    }
    draft.set_flag_state(&key, env_id, state)
}

fn put_segment(
    draft: &mut Draft<AllItems>,
    env_id: Id,
    Segment { key, name, description, state }: Segment,
) -> ApiResult<()> {
    if !draft.snapshot().segments.contains_key(&key) {
        let definition = SegmentDefinition {
            name: name_or_key(name, &key),
            description: description.and_then(fit_description),
        };
        draft.create(&key, definition, &SegmentSetting::default())?;
    }
    let setting = draft.pack(state)?;
    draft.set::<SegmentDefinition>(&key, env_id, setting)
}

fn name_or_key(name: Option<String>, key: &Key) -> Name {
    name.and_then(|name| name.try_into().ok()).unwrap_or_else(|| key.into())
}

fn fit_description(mut text: String) -> Option<Description> {
    text.truncate(text.char_indices().nth(DESCRIPTION_CHARS).map_or(text.len(), |(end, _)| end));
    text.try_into().ok()
}

/// The environment as the caller may see it.
struct Destination<'a> {
    snapshot: &'a Snapshot,
    env_id: Id,
    visibility: Visibility<'a>,
}

impl Destination<'_> {
    fn present(&self, key: &str) -> Option<(&FlagDefinition, &FlagSetting)> {
        let flag = self.snapshot.flags.get(key).filter(|_| self.visibility.sees(key))?;
        Some((&flag.definition, flag.setting(self.env_id)?))
    }
}

impl Target for Destination<'_> {
    fn flag(&self, key: &str) -> Option<(ValueType, &FlagState)> {
        self.present(key).map(|(definition, setting)| (definition.flag_type, &setting.state))
    }

    fn has_segment(&self, key: &str) -> bool {
        self.visibility.sees(key) && self.snapshot.segments.contains_key(key)
    }

    fn admit_flag(&self, flag: &Flag) -> Result<Vec<String>, String> {
        let present = self.present(&flag.key);
        let held = present.map(|(_, setting)| setting.clone()).unwrap_or_default();
        let setting = FlagSetting { state: flag.state.clone(), ..held };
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
            (setting.rollout.is_some(), "A guarded rollout is under way on it here. New rules pause it."),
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
