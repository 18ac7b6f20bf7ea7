//! Copies states into an environment: from its own past, or from another environment.

use burgee_core::operations::{
    Operation,
    copying::{Promote, RollBack, Skipped},
};
use burgee_engine::Key;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::versions::entries_at;
use crate::{
    api::http::{Body, Call, Finished, Json, Route, Trial, Writing, post},
    auth::Need,
    error::ApiResult,
    model::{Id, ItemChange},
};

pub fn routes() -> Vec<Route> {
    vec![
        post(
            "/api/v1/envs/{envId}/rollback",
            Need::Write,
            "Restore the states of a past version, as a new one",
            rollback,
        ),
        post("/api/v1/envs/{envId}/promote", Need::Write, "Copy states from another environment", promote),
    ]
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
struct RollbackRequest {
    version: u64,
    /// Of flags, configs or segments, as they are named now. All, by default.
    keys: Option<Vec<Key>>,
    /// Leaves a flag that is switched off here off.
    #[serde(default)]
    keep_switches: bool,
    #[serde(default)]
    dry_run: bool,
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
struct PromotionRequest {
    from: Id,
    /// Of flags, configs or segments. All, by default. The segments that they need come with them.
    keys: Option<Vec<Key>>,
    /// With `false`, only the segments that `keys` names are copied.
    segments: Option<bool>,
    /// Leaves a flag that is switched off here off.
    #[serde(default)]
    keep_switches: bool,
    #[serde(default)]
    dry_run: bool,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct CopyReport {
    environment_id: Id,
    /// The environment's version now.
    version: u64,
    dry_run: bool,
    changes: Vec<ItemChange>,
    /// What was not copied as it is.
    skipped: Vec<Skipped>,
    #[serde(flatten)]
    trial: Option<Trial>,
}

fn require_keys(call: &Call, keys: Option<&[Key]>) -> ApiResult<()> {
    keys.into_iter().flatten().try_for_each(|key| call.require_for(call.route.need, key))
}

async fn copy(
    call: &Call,
    copy: impl Operation<Output = Vec<Skipped>>,
    dry_run: bool,
) -> Writing<Json<CopyReport>> {
    let (environment_id, prepared) = (call.env_id()?, call.prepare(copy).await?);
    let changes = prepared.item_changes.clone();
    let dry_run = dry_run || call.write_query.dry_run.0;
    let Finished { saved, trial } = call.finish(prepared, dry_run).await?;
    let version = saved.snapshot.find_environment(environment_id)?.version;
    call.set_ruleset_version(version);
    Ok(Json(CopyReport {
        environment_id,
        version,
        dry_run,
        changes,
        skipped: call.visibility().filter(saved.output),
        trial,
    }))
}

async fn rollback(call: &Call, Body(body): Body<RollbackRequest>) -> Writing<Json<CopyReport>> {
    let RollbackRequest { version, keys, keep_switches, dry_run } = body;
    let entries = entries_at(call, version).await?;
    require_keys(call, keys.as_deref())?;
    copy(call, RollBack { env_id: call.env_id()?, version, entries, keys, keep_switches }, dry_run).await
}

async fn promote(call: &Call, Body(body): Body<PromotionRequest>) -> Writing<Json<CopyReport>> {
    let PromotionRequest { from, keys, segments, keep_switches, dry_run } = body;
    call.require_in(Need::Read, from)?;
    require_keys(call, keys.as_deref())?;
    copy(
        call,
        Promote {
            env_id: call.env_id()?,
            from,
            keys,
            keep_switches,
            brings_segments: segments.unwrap_or(true),
        },
        dry_run,
    )
    .await
}
