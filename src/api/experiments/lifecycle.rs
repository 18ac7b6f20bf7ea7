//! Creating, editing, starting and stopping experiments.

use burgee_core::operations::{
    experiments::{ChangeExperiment, CreateExperiment, ExperimentStep},
    patching::require_unchanged,
};
use burgee_engine::{ExperimentVariant, Key};
use schemars::JsonSchema;
use serde::Deserialize;

use super::load;
use crate::{
    api::http::{Body, Call, Created, Data, Json, NoContent, Route, Writing, delete, get, patch, post},
    auth::Need,
    error::ApiResult,
    model::{DEFAULT_ENVIRONMENT, ExperimentRecord, ExperimentStatus, Name},
    write::Saved,
};

pub fn routes() -> Vec<Route> {
    let (all, one) = ("/api/v1/flags/{flagId}/experiments", "/api/v1/experiments/{experimentId}");
    vec![
        get(
            "/api/v1/projects/{projectId}/experiments",
            Need::Read,
            "List a project's experiments",
            list_of_project,
        ),
        get(all, Need::Read, "List a flag's experiments", list_of_flag),
        post(all, Need::WriteInNamedEnvironment, "Create an experiment, as a draft", create),
        get(one, Need::Read, "Get an experiment", show),
        patch(one, Need::Write, "Rename an experiment, or edit a draft's variants and metrics", update)
            .ignoring(&[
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
        post("/api/v1/experiments/{experimentId}/start", Need::Write, "Start a draft", start)
            .showing_without_read(&["status"]),
        post("/api/v1/experiments/{experimentId}/stop", Need::Write, "Stop an experiment for good", stop)
            .showing_without_read(&["status"]),
        post(
            "/api/v1/experiments/{experimentId}/ship",
            Need::Write,
            "Stop an experiment, and make a variant the default",
            ship,
        )
        .showing_without_read(&["status"]),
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
    /// The keys of what it measures. The first decides.
    #[serde(default)]
    metrics: Vec<Key>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Shipment {
    /// Its key.
    variant: Key,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct ExperimentPatch {
    name: Option<Name>,
    variants: Option<Vec<ExperimentVariant>>,
    metrics: Option<Vec<Key>>,
    /// Accepted only as it already is.
    environment: Option<Key>,
    /// Accepted only as it already is. The `start` and `stop` routes change it.
    status: Option<ExperimentStatus>,
}

type One = Data<ExperimentRecord>;

fn shown(call: &Call, Saved { snapshot, output: data }: Saved<ExperimentRecord>) -> One {
    if let Some(environment) = snapshot.environment(data.env_id) {
        call.set_ruleset_version(environment.version);
    }
    Data { data }
}

async fn list_of_project(call: &Call, (): ()) -> ApiResult<Json<Data<Vec<ExperimentRecord>>>> {
    Ok(Json(Data {
        data: call.visibility().filter(call.store().experiments_of_project(call.project_id()?).await?),
    }))
}

async fn list_of_flag(call: &Call, (): ()) -> ApiResult<Json<Data<Vec<ExperimentRecord>>>> {
    Ok(Json(Data {
        data: call.visibility().filter(call.store().experiments_of_flag(call.flag_id()?).await?),
    }))
}

async fn create(call: &Call, Body(body): Body<NewExperiment>) -> Writing<Created<One>> {
    let flag_id = call.flag_id()?;
    let create = CreateExperiment {
        flag_id,
        environment: body.environment.unwrap_or_else(|| DEFAULT_ENVIRONMENT.into()),
        name: body.name,
        variants: body.variants,
        metrics: body.metrics,
        existing: call.store().experiments_of_flag(flag_id).await?.len(),
    };
    Ok(Created(shown(call, call.write(create).await?)))
}

async fn show(call: &Call, (): ()) -> ApiResult<Json<One>> {
    Ok(Json(Data { data: load(call).await? }))
}

async fn change(call: &Call, experiment: ExperimentRecord, step: ExperimentStep) -> Writing<Json<One>> {
    Ok(Json(shown(call, call.write(ChangeExperiment { experiment, step }).await?)))
}

async fn update(call: &Call, Body(body): Body<ExperimentPatch>) -> Writing<Json<One>> {
    let experiment = load(call).await?;
    require_unchanged("environment", body.environment.as_ref(), &experiment.environment)?;
    require_unchanged("status", body.status.as_ref(), &experiment.status)?;
    change(
        call,
        experiment,
        ExperimentStep::Update { name: body.name, variants: body.variants, metrics: body.metrics },
    )
    .await
}

async fn remove(call: &Call, (): ()) -> Writing<NoContent> {
    change(call, load(call).await?, ExperimentStep::Delete).await.map(|_| NoContent)
}

async fn start(call: &Call, (): ()) -> Writing<Json<One>> {
    change(call, load(call).await?, ExperimentStep::Start).await
}

async fn stop(call: &Call, (): ()) -> Writing<Json<One>> {
    change(call, load(call).await?, ExperimentStep::Stop).await
}

async fn ship(call: &Call, Body(body): Body<Shipment>) -> Writing<Json<One>> {
    change(call, load(call).await?, ExperimentStep::Ship(body.variant)).await
}
