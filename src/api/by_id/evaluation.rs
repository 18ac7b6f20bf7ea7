//! Evaluation by project and environment key. Both routes are in the strict bucket.

use std::collections::BTreeMap;

use burgee_engine::{Attributes, Context};
use burgee_serving::answers;
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Map, Value};

use crate::{
    api::{
        evaluation::{MinVersion, with_input},
        http::{Call, Documented, JsonText, Query, Route, Source, get, post},
    },
    auth::Need,
    edge,
    error::ApiResult,
    model::{DEFAULT_ENVIRONMENT, Id},
    store::tenancy::Resource,
};

pub fn routes() -> Vec<Route> {
    vec![
        post("/api/v1/flags/evaluate", Need::Evaluate, "Evaluate every flag for a context", evaluate)
            .located(&[(Source::Body("project_id"), Resource::Project)])
            .strict(),
        get("/api/v1/flags/bootstrap", Need::Evaluate, "Evaluate every flag for an empty context", bootstrap)
            .located(&[(Source::Query("project_id"), Resource::Project)])
            .strict(),
    ]
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct ProjectEvaluationRequest<'a> {
    project_id: Id,
    /// `production` by default.
    environment: Option<String>,
    #[serde(borrow)]
    #[schemars(with = "Option<Map<String, Value>>")]
    context: Option<Attributes<'a>>,
}

#[derive(Deserialize, JsonSchema)]
struct BootstrapQuery {
    /// `production` by default.
    environment: Option<String>,
}

#[derive(JsonSchema)]
#[expect(dead_code, reason = "it documents text that `burgee-serving` writes")]
struct ProjectEvaluation {
    flags: BTreeMap<String, ValueWithRule>,
}

#[derive(JsonSchema)]
#[expect(dead_code, reason = "it documents text that `burgee-serving` writes")]
struct ValueWithRule {
    value: Value,
    rule_id: Option<String>,
    /// With `variant_key`, when a running experiment chose the value.
    #[serde(skip_serializing_if = "Option::is_none")]
    experiment_id: Option<Id>,
    #[serde(skip_serializing_if = "Option::is_none")]
    variant_key: Option<String>,
}

async fn answer(
    call: &Call,
    (project_id, environment): (Id, Option<&str>),
    freshness: MinVersion,
    attributes: Attributes<'_>,
) -> ApiResult<JsonText<ProjectEvaluation>> {
    let key = environment.unwrap_or(DEFAULT_ENVIRONMENT);
    let Some(env_id) = edge::environment_id(&call.runtime, project_id, key).await? else {
        return Ok(JsonText::ok(r#"{"flags":{}}"#.into()));
    };
    call.require_in(call.route.need, env_id)?;
    let environment = freshness.environment(call, env_id).await?;
    let context = Context::flat(attributes);
    Ok(JsonText::ok(with_input(call, &environment, &context, |input| {
        answers::with_rule_ids(&environment.loaded, input)
    })))
}

async fn evaluate(
    call: &Call,
    (Query(freshness), _): (Query<MinVersion>, Documented<ProjectEvaluationRequest<'static>>),
) -> ApiResult<JsonText<ProjectEvaluation>> {
    let body: ProjectEvaluationRequest<'_> = call.borrowed_body()?;
    answer(call, (body.project_id, body.environment.as_deref()), freshness, body.context.unwrap_or_default())
        .await
}

async fn bootstrap(
    call: &Call,
    (Query(freshness), Query(query)): (Query<MinVersion>, Query<BootstrapQuery>),
) -> ApiResult<JsonText<ProjectEvaluation>> {
    answer(call, (call.project_id()?, query.environment.as_deref()), freshness, Attributes::default()).await
}
