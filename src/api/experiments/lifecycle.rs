//! An experiment goes from draft to running to stopped, and never back.

use burgee_engine::{Experiment, ExperimentVariant, check_experiment};
use schemars::JsonSchema;
use serde::Deserialize;

use super::load;
use crate::{
    api::{
        by_id::{self, evaluation::DEFAULT_ENVIRONMENT},
        http::{Body, Call, Created, Data, Json, NoContent, Route, delete, get, patch, post},
        items::find,
        patching::{assign, require_unchanged},
    },
    auth::Need,
    change::{Audit, Draft, Reviewed},
    error::{ApiError, ApiResult, Code},
    limits::{EXPERIMENTS_PER_FLAG, STATE_BYTES},
    model::{
        ExperimentRecord, ExperimentStatus, FlagDefinition, Name, Status, Topic, differences_of, to_json,
    },
    platform::{clock, random},
    store::{Selection, experiments},
};

pub fn routes() -> Vec<Route> {
    let (all, one) = ("/api/v1/flags/{flagId}/experiments", "/api/v1/experiments/{experimentId}");
    vec![
        get("/api/v1/projects/{projectId}/experiments", Need::Read, "List a project's experiments", list),
        get(all, Need::Read, "List a flag's experiments", list),
        post(all, Need::Write, "Create an experiment, as a draft", create),
        get(one, Need::Read, "Get an experiment", show),
        patch(one, Need::Write, "Rename an experiment, or edit a draft's variants", update).ignoring(&[
            "id",
            "flag_id",
            "flag_key",
            "env_id",
            "started_at",
            "stopped_at",
            "created_at",
            "updated_at",
        ]),
        delete(one, Need::Delete, "Delete an experiment that is not running, with its results", remove),
        post("/api/v1/experiments/{experimentId}/start", Need::Write, "Start a draft", start),
        post("/api/v1/experiments/{experimentId}/stop", Need::Write, "Stop an experiment for good", stop),
    ]
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct NewExperiment {
    name: Name,
    /// An environment's key. `production` by default.
    environment: Option<String>,
    /// The first is the control.
    variants: Vec<ExperimentVariant>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct ExperimentPatch {
    name: Option<Name>,
    variants: Option<Vec<ExperimentVariant>>,
    /// Accepted only as it already is.
    environment: Option<burgee_engine::Key>,
    /// Accepted only as it already is. The `start` and `stop` routes change it.
    status: Option<ExperimentStatus>,
}

type One = Data<ExperimentRecord>;

fn wrong_status(experiment: &ExperimentRecord, consequence: &str) -> ApiError {
    let status =
        if experiment.status == ExperimentStatus::Draft { "a draft" } else { experiment.status.as_str() };
    Code::WrongStatus.because(format!("This experiment is {status}, so {consequence}."))
}

/// Opens the experiment's flag, so that the write is guarded against a change of its type or schema.
async fn open(call: &Call, experiment: &ExperimentRecord) -> ApiResult<Draft> {
    let mut draft =
        call.draft(&Selection::ids(vec![experiment.flag_id]).states_in(&[experiment.env_id])).await?;
    draft.also([experiments::guard(experiment)]);
    Ok(draft)
}

fn check_variants(draft: &Draft, experiment: &ExperimentRecord) -> ApiResult<()> {
    let flag = find::<FlagDefinition>(draft.snapshot(), &experiment.flag_key)?;
    check_experiment(&experiment.variants, &flag.definition.checker()?)?;
    if to_json(&experiment.variants).len() > STATE_BYTES {
        let message = format!("take at most {} KiB together; shorten their values", STATE_BYTES >> 10);
        return Err(ApiError::invalid("variants", message));
    }
    Ok(())
}

async fn commit(
    call: &Call,
    mut draft: Draft,
    verb: &str,
    before: Option<&ExperimentRecord>,
    after: Option<&ExperimentRecord>,
) -> ApiResult<()> {
    let Some(experiment) = after.or(before) else { return Ok(()) };
    let mut changes = differences_of(before, after);
    changes.remove("updated_at");
    changes.remove("created_at");
    draft.note(changes);
    draft.also([after.map_or_else(|| experiments::delete(experiment.id), experiments::put)]);
    draft.publish(Topic::Environment(experiment.env_id));
    let saved = draft.commit(Audit::As(&format!("experiment.{verb}"))).await?;
    if let Some(environment) = saved.environment(experiment.env_id) {
        call.set_ruleset_version(environment.version);
    }
    Ok(())
}

async fn list(call: &Call, (): ()) -> ApiResult<Json<Data<Vec<ExperimentRecord>>>> {
    let mut data = match by_id::flag_id(call) {
        Ok(flag_id) => call.store().experiments_of_flag(flag_id).await?,
        Err(_) => call.store().experiments_of_project(call.project_id()?).await?,
    };
    data.retain(|held| {
        call.principal.sees_environment(held.env_id) && call.principal.sees_key(&held.flag_key)
    });
    Ok(Json(Data { data }))
}

async fn create(call: &Call, Body(body): Body<NewExperiment>) -> ApiResult<Created<One>> {
    let draft = call.draft(&by_id::selection(call)?.states_in(&[])).await?;
    let flag = by_id::named(call, draft.snapshot())?;
    let key = body.environment.as_deref().unwrap_or(DEFAULT_ENVIRONMENT);
    let environment =
        draft.snapshot().environments.iter().find(|environment| environment.key.as_str() == key);
    let environment =
        environment.ok_or_else(|| ApiError::not_found(format_args!("The environment {key:?}")))?;
    if call.store().experiments_of_flag(flag.id).await?.len() >= EXPERIMENTS_PER_FLAG {
        let sentence =
            format!("A flag has at most {EXPERIMENTS_PER_FLAG} experiments. Delete an old one first.");
        return Err(Code::InvalidRequest.because(sentence));
    }
    let now = clock::now();
    let data = ExperimentRecord {
        id: random::id(),
        flag_id: flag.id,
        flag_key: flag.key.clone(),
        env_id: environment.id,
        environment: environment.key.clone(),
        name: body.name,
        variants: body.variants,
        status: ExperimentStatus::Draft,
        revision: 0,
        started_at: None,
        stopped_at: None,
        created_at: now,
        updated_at: now,
    };
    check_variants(&draft, &data)?;
    commit(call, draft, "created", None, Some(&data)).await?;
    Ok(Created(Data { data }))
}

async fn show(call: &Call, (): ()) -> ApiResult<Json<One>> {
    Ok(Json(Data { data: load(call).await? }))
}

async fn update(call: &Call, Body(body): Body<ExperimentPatch>) -> ApiResult<Json<One>> {
    let before = load(call).await?;
    require_unchanged("environment", body.environment.as_ref(), &before.environment)?;
    require_unchanged("status", body.status.as_ref(), &before.status)?;
    let mut data = ExperimentRecord { updated_at: clock::now(), ..before.clone() };
    assign(&mut data.name, body.name);
    assign(&mut data.variants, body.variants);
    if data.name == before.name && data.variants == before.variants {
        return Ok(Json(Data { data: before }));
    }
    let draft = open(call, &before).await?;
    if data.variants != before.variants {
        if before.status != ExperimentStatus::Draft {
            return Err(wrong_status(&before, "its variants cannot be edited; create another experiment"));
        }
        check_variants(&draft, &data)?;
    }
    commit(call, draft, "updated", Some(&before), Some(&data)).await?;
    Ok(Json(Data { data }))
}

async fn remove(call: &Call, (): ()) -> ApiResult<NoContent> {
    let experiment = load(call).await?;
    if experiment.status == ExperimentStatus::Running {
        return Err(wrong_status(&experiment, "it cannot be deleted; stop it first"));
    }
    commit(call, open(call, &experiment).await?, "deleted", Some(&experiment), None).await.map(|()| NoContent)
}

async fn start(call: &Call, (): ()) -> ApiResult<Json<One>> {
    let before = load(call).await?;
    if before.status != ExperimentStatus::Draft {
        return Err(wrong_status(&before, "it cannot be started; only a draft can"));
    }
    let mut draft = open(call, &before).await?;
    if find::<FlagDefinition>(draft.snapshot(), &before.flag_key)?.definition.status == Status::Archived {
        return Err(Code::WrongStatus.because("This experiment's flag is archived. Make it active first."));
    }
    let running = &mut draft.setting::<FlagDefinition>(&before.flag_key, before.env_id)?.experiment;
    if let Some(other) = running {
        let sentence = format!(
            "The experiment {} is running on this flag in {}. Stop it first.",
            other.id, before.environment
        );
        return Err(Code::InUse.because(sentence));
    }
    *running = Some(Experiment { id: before.id.to_string(), variants: before.variants.clone() });
    let now = clock::now();
    let data = ExperimentRecord {
        status: ExperimentStatus::Running,
        started_at: Some(now),
        updated_at: now,
        ..before.clone()
    };
    commit(call, draft, "started", Some(&before), Some(&data)).await?;
    Ok(Json(Data { data }))
}

async fn stop(call: &Call, (): ()) -> ApiResult<Json<One>> {
    let before = load(call).await?;
    if before.status != ExperimentStatus::Running {
        return Err(wrong_status(&before, "there is nothing to stop"));
    }
    let mut draft = open(call, &before).await?;
    draft.setting::<FlagDefinition>(&before.flag_key, before.env_id)?.experiment = None;
    let now = clock::now();
    let data = ExperimentRecord {
        status: ExperimentStatus::Stopped,
        stopped_at: Some(now),
        updated_at: now,
        ..before.clone()
    };
    commit(call, draft, "stopped", Some(&before), Some(&data)).await?;
    Ok(Json(Data { data }))
}
