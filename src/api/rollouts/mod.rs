//! Starting, reading and steering guarded rollouts.

mod view;

use burgee_core::operations::rollouts::{RolloutCommand, RolloutPlan, StartRollout, SteerRollout};

use self::view::RolloutView;
use super::http::{Body, Call, Created, Json, Route, Writing, get, post};
use crate::{
    auth::Need,
    error::{ApiError, ApiResult},
    model::{FlagKind, RolloutEvidence, RolloutRecord},
    object_clients::people,
    write::Saved,
};

const SHOWN_WITHOUT_READ: &[&str] = &["id", "status"];

pub fn routes() -> Vec<Route> {
    let of_kind = |(kind, path)| {
        let start = post(path, Need::Write, "Start a guarded rollout", start);
        [
            get(path, Need::Read, "List its guarded rollouts in one environment", list_of_flag).of_kind(kind),
            start.of_kind(kind).conditional().showing_without_read(SHOWN_WITHOUT_READ),
        ]
    };
    let by_key = [
        (FlagKind::Flag, "/api/v1/envs/{envId}/flags/{key}/rollouts"),
        (FlagKind::Config, "/api/v1/envs/{envId}/configs/{key}/rollouts"),
    ];
    let reads = [
        get(
            "/api/v1/projects/{projectId}/rollouts",
            Need::Read,
            "List a project's guarded rollouts",
            list_of_project,
        ),
        get("/api/v1/rollouts/{rolloutId}", Need::Read, "Get a rollout, with its guards' evidence", show),
    ];
    let commands = [
        post("/api/v1/rollouts/{rolloutId}/pause", Need::Write, "Keep a rollout at its step", pause),
        post("/api/v1/rollouts/{rolloutId}/resume", Need::Write, "Let a paused rollout go on", resume),
        post("/api/v1/rollouts/{rolloutId}/roll-back", Need::SwitchOff, "Take a rollout back", roll_back),
    ];
    let commands = commands.map(|route| route.showing_without_read(SHOWN_WITHOUT_READ));
    by_key.into_iter().flat_map(of_kind).chain(reads).chain(commands).collect()
}

/// The one that the path names.
async fn load(call: &Call) -> ApiResult<RolloutRecord> {
    let missing = || ApiError::not_found("The rollout");
    let id = call.parameter("rolloutId").parse().map_err(|_| missing())?;
    call.store().rollout(id).await?.ok_or_else(missing)
}

fn listed(call: &Call, rollouts: Vec<RolloutRecord>) -> Json<Vec<RolloutView>> {
    Json(call.visibility().filter(rollouts).into_iter().map(RolloutView::without_reading_totals).collect())
}

fn written(call: &Call, Saved { snapshot, output }: Saved<RolloutRecord>) -> RolloutView {
    if let Some(environment) = snapshot.environment(output.env_id) {
        call.set_ruleset_version(environment.version);
    }
    RolloutView::without_reading_totals(output)
}

async fn list_of_project(call: &Call, (): ()) -> ApiResult<Json<Vec<RolloutView>>> {
    Ok(listed(call, call.store().rollouts_of_project(call.project_id()?).await?))
}

async fn list_of_flag(call: &Call, (): ()) -> ApiResult<Json<Vec<RolloutView>>> {
    let named = call.named_flag();
    let flag = named.find(&call.snapshot(&named.selection().states_in(&[])).await?)?;
    Ok(listed(call, call.store().rollouts_of_flag(flag.id, call.env_id()?).await?))
}

/// It answers without the evidence if that cannot be read, so that the rollout can still be seen and steered.
async fn show(call: &Call, (): ()) -> ApiResult<Json<RolloutView>> {
    let rollout = load(call).await?;
    if rollout.final_evidence.is_some() {
        return Ok(Json(RolloutView::without_reading_totals(rollout)));
    }
    let totals = people::totals(&call.runtime, rollout.env_id, rollout.id).await;
    let totals =
        totals.inspect_err(|error| call.runtime.warn("rollout_totals_unreadable", error.cause_or_sentence()));
    let evidence = totals.ok().map(|totals| RolloutEvidence::of(&rollout.guards, &totals));
    Ok(Json(RolloutView::new(rollout, evidence)))
}

async fn start(call: &Call, Body(plan): Body<RolloutPlan>) -> Writing<Created<RolloutView>> {
    let live_rollouts = call.store().live_rollout_count(call.project_id()?).await?;
    let start = StartRollout { flag: call.named_flag(), env_id: call.env_id()?, plan, live_rollouts };
    Ok(Created(written(call, call.write(start).await?)))
}

async fn steer(call: &Call, command: RolloutCommand) -> Writing<Json<RolloutView>> {
    if call.write_query.asks_for_proposal() {
        let parameter = if call.write_query.propose.0 { "propose" } else { "applyAt" };
        let message = "is only for a rollout's start. Pausing, resuming and rolling back need no review, and act at once";
        return Err(ApiError::invalid(parameter, message).into());
    }
    Ok(Json(written(call, call.write(SteerRollout { rollout: load(call).await?, command }).await?)))
}

async fn pause(call: &Call, (): ()) -> Writing<Json<RolloutView>> {
    steer(call, RolloutCommand::Pause).await
}

async fn resume(call: &Call, (): ()) -> Writing<Json<RolloutView>> {
    steer(call, RolloutCommand::Resume).await
}

/// Any body is passed over, since an alerting tool sends one of its own.
async fn roll_back(call: &Call, (): ()) -> Writing<Json<RolloutView>> {
    steer(call, RolloutCommand::RollBack).await
}
