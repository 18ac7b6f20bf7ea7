//! Reads a project's document, an entry at a time.

use std::collections::BTreeMap;

use burgee_core::{
    model::document::{FORMAT_VERSION, ProjectDocument},
    operations::apply::{ApplyDocument, Entries, KeptOff, Listed},
};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use serde_json::{Value, value::RawValue};

use super::report::Diff;
use crate::{
    api::http::{
        BoolParameter, Call, Documented, Finished, Json, Query, Trial, Writing, check_names, check_tree,
        read_object, repeats,
    },
    auth::Need,
    error::{ApiError, ApiResult, Code},
    limits::{BODY_CONTAINERS, ITEMS_PER_PROJECT},
};

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct ApplyOptions {
    /// Delete the flags, segments and environments that the document lacks.
    #[serde(default)]
    prune: BoolParameter,
    /// Leave off each master switch and each environment's switch that is off.
    #[serde(default)]
    keep_switches: BoolParameter,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct ApplyReport {
    dry_run: bool,
    /// The project's revision now.
    revision: u64,
    /// What `keepSwitches` left off.
    kept_off: Vec<KeptOff>,
    #[serde(flatten)]
    diff: Diff,
    #[serde(flatten)]
    trial: Option<Trial>,
}

/// A [`ProjectDocument`] with its entries still as text. Each list but the metrics is required, so that a prune
/// cannot take a missing one for an empty one.
struct Outline<'a> {
    environments: Vec<&'a RawValue>,
    segments: Vec<&'a RawValue>,
    flags: Vec<&'a RawValue>,
    metrics: Option<Vec<&'a RawValue>>,
}

pub async fn apply(
    call: &Call,
    (Query(options), _): (Query<ApplyOptions>, Documented<ProjectDocument>),
) -> Writing<Json<ApplyReport>> {
    let (dry_run, prune) = (call.write_query.dry_run.0, options.prune.0);
    if prune {
        call.require(Need::Delete, &call.place)?;
    }
    // Ahead of each entry's own check, because the outline's parser would stop there with an obscure error.
    check_names(&call.body)?;
    let outline = Outline::read(&call.body)?;
    repeats::refuse(&call.body)?;
    let document = ApplyDocument {
        environments: entries("environments", outline.environments),
        segments: entries("segments", outline.segments),
        flags: entries("flags", outline.flags),
        metrics: outline.metrics.map(|metrics| entries("metrics", metrics)),
        prune,
        keep_switches: options.keep_switches.0,
    };
    let prepared = call.prepare(document).await?;
    let diff = Diff::of(&prepared.checked.change, &prepared.item_changes);
    let Finished { saved, trial } = call.finish(prepared, dry_run).await?;
    let project = saved.snapshot.project;
    call.set_header("ETag", project.etag());
    Ok(Json(ApplyReport { dry_run, revision: project.revision, kept_off: saved.output, diff, trial }))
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
        let has_metrics = members.contains_key("metrics");
        let mut list = |name: &str| {
            let entries: Option<Vec<_>> =
                members.remove(name).and_then(|list| serde_json::from_str(list.get()).ok());
            let entries =
                entries.ok_or_else(|| ApiError::invalid(name, "must be a list, even if an empty one"))?;
            if entries.len() > ITEMS_PER_PROJECT { Err(ApiError::too_many_items()) } else { Ok(entries) }
        };
        let outline = Self {
            environments: list("environments")?,
            segments: list("segments")?,
            flags: list("flags")?,
            metrics: has_metrics.then(|| list("metrics")).transpose()?,
        };
        match members.into_keys().next() {
            Some(name) => Err(ApiError::invalid(name, "is not a member of the document; remove it")),
            None => Ok(outline),
        }
    }
}

fn entries<'a, T: DeserializeOwned>(list: &'static str, entries: Vec<&'a RawValue>) -> Entries<'a, T> {
    Box::new(entries.into_iter().enumerate().map(move |(index, entry)| {
        let path = format!("{list}[{index}]");
        check_tree(entry.get(), BODY_CONTAINERS).map_err(|error| error.within(&path))?;
        let Ok(Value::Object(members)) = serde_json::from_str(entry.get()) else {
            return Err(ApiError::invalid(path, "must be an object, nested at most 127 levels deep"));
        };
        let subject =
            format!("{path} ({:.128})", members.get("key").and_then(Value::as_str).unwrap_or("no key"));
        let entry = read_object(members, &[]).map_err(|error| error.within(&subject))?;
        Ok(Listed { subject, entry })
    }))
}
