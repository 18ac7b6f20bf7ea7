//! Makes a project match a document.

use std::collections::{BTreeMap, BTreeSet};

use burgee_engine::{Key, Packed, limits::NAME_BYTES, same_value};
use schemars::JsonSchema;
use serde::Serialize;
use serde_json::Value;

use super::Operation;
use crate::{
    change::Draft,
    error::{ApiError, ApiResult},
    limits::ITEMS_PER_PROJECT,
    model::{
        Definition, Difference, FlagDefinition, FlagKind, Id, ItemKind, Name, SegmentDefinition,
        SegmentSetting, Timestamp,
        document::{EnvironmentDocument, FlagDocument, MetricDocument, SegmentDocument, experiment_rule},
    },
    selection::{Selection, WholeProject},
};

/// A key, and room for the number that makes a salt unique.
const SALT_BYTES: usize = NAME_BYTES + 8;

/// One entry of a document's list.
pub struct Listed<T> {
    /// How an error names it, as in `flags[3] (dark-mode)`.
    pub subject: String,
    pub entry: T,
}

/// Entries come one at a time, so that a large document is never parsed whole.
pub type Entries<'a, T> = Box<dyn Iterator<Item = ApiResult<Listed<T>>> + 'a>;

pub struct ApplyDocument<'a> {
    pub environments: Entries<'a, EnvironmentDocument>,
    pub segments: Entries<'a, SegmentDocument>,
    pub flags: Entries<'a, FlagDocument>,
    /// `None` leaves them alone.
    pub metrics: Option<Entries<'a, MetricDocument>>,
    /// Also deletes what the document lacks.
    pub prune: bool,
    /// Leaves off each switch that is off.
    pub keep_switches: bool,
}

/// A switch that is on in the document, and was left off.
#[derive(Debug, Serialize, JsonSchema)]
pub struct KeptOff {
    pub key: Key,
    /// Null for the master switch.
    pub environment: Option<String>,
}

/// The document's environments by key.
type EnvironmentIds = BTreeMap<Key, Id>;

impl Operation for ApplyDocument<'_> {
    type Scope = WholeProject;
    type Output = Vec<KeptOff>;

    fn action(&self) -> &'static str {
        "project.applied"
    }

    fn selection(&self) -> Selection<WholeProject> {
        Selection::everything()
    }

    fn run(self, draft: &mut Draft<WholeProject>) -> ApiResult<Vec<KeptOff>> {
        draft.require_project_etag()?;
        draft.options.names_items_in_errors = true;
        let environments = match_environments(draft, self.environments, self.prune)?;
        if let Some(metrics) = self.metrics {
            match_metrics(draft, metrics, self.prune)?;
        }
        let segments =
            put_each(self.segments, |s| &s.key, |segment| put_segment(draft, &environments, segment))?;
        let mut kept_off = Vec::new();
        let flags = put_each(
            self.flags,
            |f| &f.key,
            |flag| {
                kept_off.extend(put_flag(draft, &environments, flag, self.keep_switches)?);
                Ok(())
            },
        )?;
        if self.prune {
            delete_others::<SegmentDefinition>(draft, &segments);
            delete_others::<FlagDefinition>(draft, &flags);
        }
        if draft.snapshot().flags.len() + draft.snapshot().segments.len() > ITEMS_PER_PROJECT {
            return Err(ApiError::too_many_items());
        }
        Ok(kept_off)
    }
}

/// Gives the entries' keys.
fn put_each<T>(
    entries: Entries<'_, T>,
    key_of: fn(&T) -> &Key,
    mut put: impl FnMut(T) -> ApiResult<()>,
) -> ApiResult<BTreeSet<Key>> {
    let mut keys = BTreeSet::new();
    for listed in entries {
        let Listed { subject, entry } = listed?;
        if !keys.insert(key_of(&entry).clone()) {
            return Err(ApiError::invalid("key", "is in the list twice; keep one").within(subject));
        }
        put(entry).map_err(|error| error.within(subject))?;
    }
    Ok(keys)
}

fn match_environments(
    draft: &mut Draft<WholeProject>,
    entries: Entries<'_, EnvironmentDocument>,
    prune: bool,
) -> ApiResult<EnvironmentIds> {
    let mut wanted = Vec::new();
    let keys = put_each(
        entries,
        |environment| &environment.key,
        |environment| {
            wanted.push(environment);
            Ok(())
        },
    )?;
    let present = draft.snapshot().environments.clone();
    let note = |key: &Key, from: Option<&Name>, to: Option<&Name>| {
        [(format!("environments.{key}"), Difference::new(from, to))].into()
    };
    for environment in present.iter().filter(|environment| prune && !keys.contains(&environment.key)) {
        draft.remove_environment(environment)?;
        draft.note(note(&environment.key, Some(&environment.name), None));
    }
    let mut ids = EnvironmentIds::new();
    for EnvironmentDocument { key, name } in wanted {
        let name = name.unwrap_or_else(|| (&key).into());
        let existing = present.iter().find(|environment| environment.key == key);
        let old_name = existing.map(|environment| &environment.name);
        if old_name != Some(&name) {
            draft.note(note(&key, old_name, Some(&name)));
        }
        let id = match existing {
            Some(environment) => {
                draft.rename_environment(environment.id, name);
                environment.id
            }
            None => draft.add_environment(&key, name)?,
        };
        ids.insert(key, id);
    }
    Ok(ids)
}

fn match_metrics(
    draft: &mut Draft<WholeProject>,
    entries: Entries<'_, MetricDocument>,
    prune: bool,
) -> ApiResult<()> {
    let keys = put_each(entries, |metric| &metric.key, |metric| draft.put_metric(metric.into()))?;
    let others = draft.snapshot().metrics.keys().filter(|key| prune && !keys.contains(*key));
    others.cloned().collect::<Vec<_>>().iter().try_for_each(|key| draft.delete_metric(key))
}

fn environment_id(environments: &EnvironmentIds, key: &str) -> ApiResult<Id> {
    environments.get(key).copied().ok_or_else(|| {
        ApiError::invalid(
            format!("environments.{key}"),
            "is not one of the document's environments; add it there",
        )
    })
}

fn put_segment(
    draft: &mut Draft<WholeProject>,
    environments: &EnvironmentIds,
    segment: SegmentDocument,
) -> ApiResult<()> {
    let key = &segment.key;
    let definition = SegmentDefinition {
        name: segment.name.unwrap_or_else(|| key.into()),
        description: segment.description,
    };
    if draft.snapshot().segments.contains_key(key) {
        draft.redefine(key, definition)?;
    } else {
        draft.create(key, definition, &SegmentSetting::default())?;
    }
    for (environment, state) in segment.environments {
        let setting = draft.pack(state).map_err(|error| error.within(&environment))?;
        draft.set::<SegmentDefinition>(key, environment_id(environments, &environment)?, setting)?;
    }
    Ok(())
}

fn put_flag(
    draft: &mut Draft<WholeProject>,
    environments: &EnvironmentIds,
    flag: FlagDocument,
    keep_switches: bool,
) -> ApiResult<Vec<KeptOff>> {
    let key = &flag.key;
    let present = draft.snapshot().flags.get(key).cloned();
    let present = present.as_ref().map(|flag| &flag.definition);
    let mut definition = definition_of(&flag, present, draft.now())?;
    if let Some(time) =
        flag.scheduled_at.filter(|time| draft.now() < *time && definition.scheduled_at != Some(*time))
    {
        draft.options.unrevived_schedules.push((key.clone(), time));
    }
    let mut kept_off = Vec::new();
    if let Some(present) = present.filter(|present| keep_switches && definition.enabled && !present.enabled) {
        // The schedule stays too. The document's is one to switch off, which from off would switch on.
        definition.enabled = false;
        definition.scheduled_at = present.scheduled_at;
        definition.settled_schedules.clone_from(&present.settled_schedules);
        kept_off.push(KeptOff { key: key.clone(), environment: None });
    }
    let blank = definition.blank_setting();
    match (present, &flag.salt) {
        (Some(_), _) => draft.redefine(key, definition)?,
        (None, Some(_)) => draft.create(key, definition, &blank)?,
        (None, None) => draft.create_flag(key, definition, &blank)?,
    }
    for (environment, mut state) in flag.environments {
        let env_id = environment_id(environments, &environment)?;
        let setting = draft.setting::<FlagDefinition>(key, env_id)?;
        if keep_switches && state.enabled && !setting.state.enabled {
            state.enabled = false;
            kept_off.push(KeptOff { key: key.clone(), environment: Some(environment) });
        }
        if let Some(running) = setting.experiment {
            let mut rules = state.rules.unpack();
            rules.pop_if(|last| same_value(last, &experiment_rule(&running)));
            state.rules = rules.into();
        }
        draft.set_flag_state(key, env_id, state)?;
    }
    Ok(kept_off)
}

fn definition_of(
    flag: &FlagDocument,
    present: Option<&FlagDefinition>,
    now: Timestamp,
) -> ApiResult<FlagDefinition> {
    if flag.salt.as_ref().is_some_and(|salt| salt.len() > SALT_BYTES) {
        return Err(ApiError::invalid("salt", "is longer than a key can be"));
    }
    let (key, kind) = (&flag.key, flag.kind.unwrap_or(FlagKind::Flag));
    let default_value = flag.default_value.clone().unwrap_or_else(|| flag.value_type.zero().into());
    let mut definition = FlagDefinition {
        name: flag.name.clone().unwrap_or_else(|| key.into()),
        description: flag.description.clone(),
        json_schema: flag.json_schema.clone(),
        tags: flag.tags.clone(),
        status: flag.status,
        client_visible: flag.client_visible,
        salt: flag.salt.clone().or_else(|| Some(present?.salt.clone())).unwrap_or_else(|| key.to_string()),
        scheduled_at: flag.scheduled_at,
        settled_schedules: present.map(|present| present.settled_schedules.clone()).unwrap_or_default(),
        enabled: flag.enabled.unwrap_or(true),
        ..FlagDefinition::new(key, kind, flag.value_type, default_value.clone())
    };
    if definition.is_boolean_flag() {
        let fallback = flag.fallback_value.unwrap_or_else(|| implied_fallback(flag, &default_value, present));
        definition.set_values(default_value, Value::Bool(fallback).into());
    } else if flag.fallback_value.is_some() {
        return Err(ApiError::invalid(
            "fallbackValue",
            "is only for a boolean flag; any other falls back on its defaultValue",
        ));
    }
    settle_old_schedule(&mut definition, present, now);
    Ok(definition)
}

/// What a boolean flag serves when off, where its entry does not say.
fn implied_fallback(flag: &FlagDocument, default_value: &Packed, present: Option<&FlagDefinition>) -> bool {
    let is_true = |value: &Packed| value.unpack() == true;
    is_true(default_value)
        && match present {
            Some(present) => is_true(present.fallback_value()),
            // Only an export has a salt. One from before `fallbackValue` existed must serve what its source did.
            None => flag.salt.is_some(),
        }
}

/// A document goes on holding a scheduled time after that has run, or has been cancelled or moved.
fn settle_old_schedule(definition: &mut FlagDefinition, present: Option<&FlagDefinition>, now: Timestamp) {
    let Some(due) = definition.scheduled_at else { return };
    match present.filter(|present| present.has_settled(due)) {
        // Switched on again, it must still go off when the document says.
        Some(present) if now < due && definition.enabled && !present.enabled => {}
        Some(present) => {
            definition.scheduled_at = present.scheduled_at;
            // The document's `enabled` is from before that time, and says nothing about now.
            if due <= now {
                definition.enabled = present.enabled;
            }
        }
        None if due <= now => definition.run_schedule(),
        None => {}
    }
}

fn delete_others<D: ItemKind>(draft: &mut Draft<WholeProject>, kept: &BTreeSet<Key>) {
    let others: Vec<_> =
        D::items(draft.snapshot()).keys().filter(|key| !kept.contains(*key)).cloned().collect();
    for key in others {
        draft.delete::<D>(&key);
    }
}
