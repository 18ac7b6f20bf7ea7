//! Makes a project match a document.

use std::collections::{BTreeMap, BTreeSet};

use burgee_engine::Key;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use serde_json::{Value, json, value::RawValue};

use super::{
    document::{
        EnvironmentDocument, FORMAT_VERSION, FlagDocument, ProjectDocument, SegmentDocument, experiment_rule,
    },
    report::{Diff, Named},
};
use crate::{
    api::http::{Call, Documented, Json, Query, Switch, check_names, check_tree, read_object, repeats},
    auth::Need,
    change::{Audit, Draft},
    error::{ApiError, ApiResult, Code},
    limits::{BODY_CONTAINERS, ITEMS_PER_PROJECT},
    model::{
        Changes, Definition, Difference, FlagDefinition, FlagKind, Id, SegmentDefinition, SegmentSetting,
    },
    platform::clock,
    store::{Held, Selection, StoreError, tenancy},
};

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct ApplyOptions {
    /// Report, and change nothing.
    #[serde(default)]
    dry_run: Switch,
    /// Delete the flags, segments and environments that the document lacks.
    #[serde(default)]
    prune: Switch,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct ApplyReport {
    dry_run: bool,
    #[serde(flatten)]
    diff: Diff,
}

/// A [`ProjectDocument`] with its entries still as text. Each list is required, so that a prune
/// cannot take a missing one for an empty one.
struct Outline<'a> {
    environments: Vec<&'a RawValue>,
    segments: Vec<&'a RawValue>,
    flags: Vec<&'a RawValue>,
}

/// The document's environments by key.
type Environments = BTreeMap<Key, Id>;

pub async fn apply(
    call: &Call,
    (Query(options), _): (Query<ApplyOptions>, Documented<ProjectDocument>),
) -> ApiResult<Json<ApplyReport>> {
    let (dry_run, prune) = (options.dry_run.0, options.prune.0);
    if prune {
        call.require(Need::Delete, &call.place)?;
    }
    // Ahead of each entry's own check, because the outline's parser would stop there with an obscure error.
    check_names(&call.body)?;
    let outline = Outline::read(&call.body)?;
    repeats::refuse(&call.body)?;
    let mut draft = call.draft(&Selection::everything()).await?;
    let mut diff = Diff::default();
    let environments = match_environments(call, &mut draft, &outline.environments, prune, &mut diff)?;

    let segments = each("segments", &outline.segments, &mut |segment: SegmentDocument| {
        (segment.key.clone(), put_segment(&mut draft, &environments, segment))
    })?;
    let flags = each("flags", &outline.flags, &mut |flag: FlagDocument| {
        (flag.key.clone(), put_flag(&mut draft, &environments, flag))
    })?;
    if prune {
        delete_others::<SegmentDefinition>(&mut draft, &segments);
        delete_others::<FlagDefinition>(&mut draft, &flags);
    }
    if draft.snapshot().flags.len() + draft.snapshot().segments.len() > ITEMS_PER_PROJECT {
        return Err(StoreError::TooManyItems.into());
    }
    diff.add(draft.review()?);
    if !dry_run {
        draft.commit(Audit::As("project.applied")).await?;
    }
    Ok(Json(ApplyReport { dry_run, diff }))
}

impl<'a> Outline<'a> {
    fn read(body: &'a str) -> ApiResult<Self> {
        let refuse = |sentence: &str| Code::InvalidRequest.because(sentence);
        let mut members: BTreeMap<String, &RawValue> = serde_json::from_str(body).map_err(|error| {
            refuse(&format!("The body must be the JSON object that a project's export gives: {error}."))
        })?;
        let Some(version) = members.remove("formatVersion") else {
            let vendor = match (members.get("features"), members.get("flags")) {
                (Some(_), _) => "unleash",
                (_, Some(flags)) if flags.get().starts_with('{') => "launchdarkly",
                _ => return Err(refuse("This is not a Burgee export: it has no \"formatVersion\".")),
            };
            return Err(refuse(&format!(
                "This looks like another vendor's file, not a Burgee export. Send it to POST /api/v1/envs/{{id}}/import?format={vendor}."
            )));
        };
        if version.get().parse() != Ok(f64::from(FORMAT_VERSION)) {
            let message = format!("must be {FORMAT_VERSION}; a later version needs a later Burgee");
            return Err(ApiError::invalid("formatVersion", message));
        }
        let mut list = |name: &str| {
            let entries: Option<Vec<_>> =
                members.remove(name).and_then(|list| serde_json::from_str(list.get()).ok());
            let entries =
                entries.ok_or_else(|| ApiError::invalid(name, "must be a list, even if an empty one"))?;
            if entries.len() > ITEMS_PER_PROJECT {
                Err(ApiError::from(StoreError::TooManyItems))
            } else {
                Ok(entries)
            }
        };
        let outline =
            Self { environments: list("environments")?, segments: list("segments")?, flags: list("flags")? };
        match members.into_keys().next() {
            Some(name) => Err(ApiError::invalid(name, "is not a member of the document; remove it")),
            None => Ok(outline),
        }
    }
}

/// Hands over a list's entries one at a time, and gives their keys.
fn each<T: DeserializeOwned>(
    list: &str,
    entries: &[&RawValue],
    put: &mut dyn FnMut(T) -> (Key, ApiResult<()>),
) -> ApiResult<BTreeSet<Key>> {
    let mut keys = BTreeSet::new();
    for (index, entry) in entries.iter().enumerate() {
        let path = format!("{list}[{index}]");
        check_tree(entry.get(), BODY_CONTAINERS).map_err(|error| error.within(&path))?;
        let Ok(Value::Object(members)) = serde_json::from_str(entry.get()) else {
            return Err(ApiError::invalid(path, "must be an object, nested at most 127 levels deep"));
        };
        let subject =
            format!("{path} ({:.128})", members.get("key").and_then(Value::as_str).unwrap_or("no key"));
        let (key, result) = put(read_object(members, &[]).map_err(|error| error.within(&subject))?);
        result.map_err(|error| error.within(&subject))?;
        if !keys.insert(key) {
            return Err(ApiError::invalid("key", "is in the list twice; keep one").within(subject));
        }
    }
    Ok(keys)
}

fn match_environments(
    call: &Call,
    draft: &mut Draft,
    entries: &[&RawValue],
    prune: bool,
    diff: &mut Diff,
) -> ApiResult<Environments> {
    let mut wanted = Vec::new();
    let keys = each("environments", entries, &mut |EnvironmentDocument { key, name }| {
        wanted.push((key.clone(), name.unwrap_or_else(|| (&key).into())));
        (key, Ok(()))
    })?;
    let present = draft.snapshot().environments.clone();
    let mut noted = Changes::new();
    let mut note = |key: &Key, from, to| noted.insert(format!("environments.{key}"), Difference { from, to });
    for environment in present.iter().filter(|environment| prune && !keys.contains(&environment.key)) {
        call.require(Need::Destroy, &call.place)
            .map_err(|error| error.within(format_args!("Deleting {}", environment.key)))?;
        draft.remove_environment(environment);
        note(&environment.key, json!(environment.name), Value::Null);
        diff.deleted.push(Named::environment(&environment.key));
    }
    let mut environments = Environments::new();
    for (key, name) in wanted {
        let Some(environment) = present.iter().find(|environment| environment.key == key) else {
            note(&key, Value::Null, json!(name));
            diff.created.push(Named::environment(&key));
            environments.insert(key.clone(), draft.add_environment(&key, name)?);
            continue;
        };
        if environment.name != name {
            note(&key, json!(environment.name), json!(name));
            diff.updated.push(Named::environment(&key));
            draft.also(tenancy::rename_environment(environment, &name, clock::now()));
        }
        environments.insert(key, environment.id);
    }
    draft.note(noted);
    Ok(environments)
}

fn environment_id(environments: &Environments, key: &str) -> ApiResult<Id> {
    environments.get(key).copied().ok_or_else(|| {
        ApiError::invalid(
            format!("environments.{key}"),
            "is not one of the document's environments; add it there",
        )
    })
}

fn put_segment(draft: &mut Draft, environments: &Environments, segment: SegmentDocument) -> ApiResult<()> {
    let key = &segment.key;
    let definition = SegmentDefinition {
        name: segment.name.unwrap_or_else(|| key.into()),
        description: segment.description,
    };
    match draft.snapshot().segments.get(key) {
        None => drop(draft.create(key, definition, &SegmentSetting::default())?),
        Some(present) if present.definition == definition => {}
        Some(_) => draft.edit::<SegmentDefinition>(key)?.definition = definition,
    }
    for (environment, state) in segment.environments {
        let setting = draft.pack(state).map_err(|error| error.within(&environment))?;
        draft.set::<SegmentDefinition>(key, environment_id(environments, &environment)?, setting)?;
    }
    Ok(())
}

fn put_flag(draft: &mut Draft, environments: &Environments, flag: FlagDocument) -> ApiResult<()> {
    let key = &flag.key;
    let present = draft.snapshot().flags.get(key).map(|flag| &flag.definition);
    if flag.salt.as_ref().is_some_and(|salt| salt.len() > burgee_engine::limits::NAME_BYTES) {
        return Err(ApiError::invalid("salt", "is longer than a key can be"));
    }
    let mut definition = FlagDefinition {
        name: flag.name.unwrap_or_else(|| key.into()),
        description: flag.description,
        kind: flag.kind.unwrap_or(FlagKind::Flag),
        flag_type: flag.value_type,
        json_schema: flag.json_schema,
        tags: flag.tags,
        status: flag.status,
        client_visible: flag.client_visible,
        salt: flag.salt.or_else(|| Some(present?.salt.clone())).unwrap_or_else(|| key.to_string()),
        scheduled_at: flag.scheduled_at,
        default_value: flag.default_value.unwrap_or_else(|| flag.value_type.zero().into()),
        enabled: flag.enabled.unwrap_or(true),
    };
    // A toggle that is past has happened. Saving it again would undo it for a moment at each apply.
    if definition.scheduled_at.is_some_and(|due| due <= clock::now()) {
        definition.toggle();
    }
    match present {
        None => {
            let blank = definition.blank_setting();
            draft.create(key, definition, &blank)?;
        }
        Some(present) if *present == definition => {}
        Some(_) => draft.edit::<FlagDefinition>(key)?.definition = definition,
    }
    for (environment, mut state) in flag.environments {
        let env_id = environment_id(environments, &environment)?;
        let running =
            draft.snapshot().flags.get(key).and_then(|flag| flag.setting(env_id)?.experiment.as_ref());
        if let Some(rule) = running.map(experiment_rule) {
            let mut rules = state.rules.unpack();
            rules.pop_if(|last| *last == rule);
            state.rules = rules.into();
        }
        draft.set_flag_state(key, env_id, state)?;
    }
    Ok(())
}

fn delete_others<D: Held>(draft: &mut Draft, kept: &BTreeSet<Key>) {
    let others: Vec<_> =
        D::items(draft.snapshot()).keys().filter(|key| !kept.contains(*key)).cloned().collect();
    for key in others {
        draft.delete::<D>(&key);
    }
}
