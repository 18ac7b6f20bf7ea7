//! The options and the report of an import.

use burgee_core::{examples::Example, operations::import::ImportFile, summary::Summary, warnings::Warning};
use burgee_importers::{Format, Note, Options, Subject};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::report::Diff;
use crate::{
    api::http::{
        BoolParameter, Call, Documented, Finished, Json, Query, Trial, Writing, check_names, check_tree,
    },
    error::Code,
    limits::IMPORT_CONTAINERS,
    model::Id,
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
    /// Which of the file's environments to read. A file with several needs it.
    environment: Option<String>,
    /// Mark the new flags for client keys.
    #[serde(default)]
    client_visible: BoolParameter,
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
    /// The file's environment that was read, if it names any.
    source_environment: Option<String>,
    /// The flags that are on in the file and imported switched off. The first warning of each says why.
    switched_off: Vec<String>,
    skipped: Vec<ImportSkip>,
    /// About what is imported, but may not answer as it did.
    warnings: Vec<ImportWarning>,
    #[serde(flatten)]
    diff: Diff,
    #[serde(flatten)]
    trial: Option<ImportTrial>,
}

/// What a dry run adds. Its warnings join the import's own.
#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct ImportTrial {
    #[serde(flatten)]
    summary: Summary,
    affects: Vec<String>,
    examples: Vec<Example>,
    required_approvals: u8,
}

#[derive(Serialize, JsonSchema)]
struct ImportSkip {
    #[serde(rename = "type")]
    subject: ImportSubject,
    key: String,
    reason: String,
}

#[derive(Serialize, JsonSchema)]
struct ImportWarning {
    /// `import` for one about reading the file, and else as in any dry run.
    code: &'static str,
    #[serde(rename = "type")]
    subject: ImportSubject,
    key: String,
    message: String,
}

/// What a note is about. For `file`, its key is a member outside every flag and segment.
#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
enum ImportSubject {
    Flag,
    Segment,
    File,
}

fn subject(note: &Note) -> ImportSubject {
    match note.subject {
        Subject::Flag => ImportSubject::Flag,
        Subject::Segment => ImportSubject::Segment,
        Subject::File => ImportSubject::File,
    }
}

pub async fn import(
    call: &Call,
    (Query(options), _): (Query<ImportOptions>, Documented<Map<String, Value>>),
) -> Writing<Json<ImportReport>> {
    let (env_id, dry_run) = (call.env_id()?, call.write_query.dry_run.0);
    check_names(&call.body)?;
    let json =
        burgee_importers::to_json(&call.body).map_err(|sentence| Code::InvalidRequest.because(sentence))?;
    check_tree(&json, IMPORT_CONTAINERS)?;
    let format = match options.format {
        Vendor::Unleash => Format::Unleash,
        Vendor::LaunchDarkly => Format::LaunchDarkly,
    };
    let environment = options.environment.as_deref().filter(|name| !name.is_empty());
    let options = Options { environment, client_visible: options.client_visible.0 };
    let prepared = call.prepare(ImportFile { env_id, format, json: &json, options }).await?;
    let diff = Diff::of(&prepared.checked.change, &prepared.item_changes);
    let Finished { saved: Saved { snapshot, output: import }, trial } =
        call.finish(prepared, dry_run).await?;
    let version = snapshot.find_environment(env_id)?.version;
    call.set_ruleset_version(version);
    let skip = |note: Note| ImportSkip { subject: subject(&note), key: note.key, reason: note.text };
    let warning = |note: Note| ImportWarning {
        code: "import",
        subject: subject(&note),
        key: note.key,
        message: note.text,
    };
    let mut warnings: Vec<_> = import.warnings.into_iter().map(warning).collect();
    let trial = trial.map(|Trial { findings, required_approvals }| {
        warnings.extend(findings.warnings.into_iter().map(|Warning { code, key, message, .. }| {
            let is_flag = snapshot.flags.contains_key(key.as_str());
            let subject = if is_flag { ImportSubject::Flag } else { ImportSubject::Segment };
            ImportWarning { code: code.as_str(), subject, key, message }
        }));
        ImportTrial {
            summary: findings.summary,
            affects: findings.affects,
            examples: findings.examples,
            required_approvals,
        }
    });
    Ok(Json(ImportReport {
        environment_id: env_id,
        version,
        dry_run,
        imported: import.flags,
        segments: import.segments,
        source_environment: import.source_environment,
        switched_off: import.switched_off,
        skipped: import.skipped.into_iter().map(skip).collect(),
        warnings,
        trial,
        diff,
    }))
}
