//! The options and the report of an import.

use burgee_core::operations::import::ImportFile;
use burgee_importers::{Format, Note, Subject};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::report::Diff;
use crate::{
    api::http::{Call, Documented, Json, Query, Switch, check_tree},
    error::ApiResult,
    limits::IMPORT_CONTAINERS,
    model::{Id, Space},
    write::Saved,
};

#[derive(Clone, Copy, Deserialize, JsonSchema)]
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
    let format = match options.format {
        Vendor::Unleash => Format::Unleash,
        Vendor::LaunchDarkly => Format::LaunchDarkly,
    };
    let prepared = call.prepare(ImportFile { env_id, format, json: &call.body }).await?;
    let diff = Diff::of(&prepared.checked.change, &prepared.item_changes);
    let Saved { snapshot, output: import } = call.save_unless(dry_run, prepared).await?;
    let version = snapshot.find_environment(env_id)?.version;
    call.set_ruleset_version(version);
    let skip = |note: Note| ImportSkip { space: space(&note), key: note.key, reason: note.text };
    let warning = |note: Note| ImportWarning { space: space(&note), key: note.key, message: note.text };
    Ok(Json(ImportReport {
        environment_id: env_id,
        version,
        dry_run,
        imported: import.flags,
        segments: import.segments,
        skipped: import.skipped.into_iter().map(skip).collect(),
        warnings: import.warnings.into_iter().map(warning).collect(),
        diff,
    }))
}
