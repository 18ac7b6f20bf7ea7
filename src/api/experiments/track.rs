//! Conversions.

use burgee_engine::Context;
use burgee_serving::{Audience, person};
use http::StatusCode;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use super::missing;
use crate::{
    api::http::{Body, Call, Json, Route, Source, post},
    auth::Need,
    edge,
    error::{ApiError, ApiResult, Code},
    model::{Converter, ExperimentStatus, Id, PublishedExperiment, to_json},
    object_clients::people::{self, protocol::ConversionOutcome},
    platform::clock,
    store::tenancy::Resource,
};

pub fn routes() -> Vec<Route> {
    vec![
        post("/api/v1/flags/track", Need::Write, "Record a conversion", with_token)
            .located(&[(Source::Body("experiment_id"), Resource::Experiment)])
            .strict(),
        post("/v1/track", Need::Sdk, "Record a conversion", with_sdk_key)
            .writing()
            .may_fail_with(StatusCode::CONFLICT),
    ]
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Conversion {
    experiment_id: Id,
    /// Required without a user. With one, the variant that they were served is what counts.
    /// A client key must name a user for its conversion to count.
    variant_key: Option<String>,
    /// A string or an integer: the context key that the person was evaluated with.
    user_id: Option<Value>,
    /// In place of `user_id`: the context that the person was evaluated with.
    context: Option<Map<String, Value>>,
}

#[derive(Serialize, JsonSchema)]
struct Tracked {
    ok: bool,
}

impl Conversion {
    /// Read as evaluation reads it, so that both mean the same person.
    fn context_key(&self) -> ApiResult<Option<String>> {
        let (member, text) = match (&self.user_id, &self.context) {
            (Some(user_id), _) => ("user_id", json!({ "key": user_id }).to_string()),
            (None, Some(context)) => ("context", to_json(context)),
            (None, None) => return Ok(None),
        };
        let key = Context::from_json(&text).ok().and_then(|context| context.key().map(str::to_owned));
        key.map(Some).ok_or_else(|| {
            ApiError::invalid(member, "names nobody; a key is a non-empty string or an integer")
        })
    }

    fn converter(&self, experiment: &PublishedExperiment, sender: Audience<'_>) -> ApiResult<Converter> {
        let names: Vec<&str> = experiment.variants.iter().map(burgee_engine::Key::as_str).collect();
        if self.variant_key.as_deref().is_some_and(|sent| !names.contains(&sent)) {
            return Err(ApiError::invalid(
                "variant_key",
                format!("this experiment's variants are {}", names.join(", ")),
            ));
        }
        match (self.context_key()?, &self.variant_key) {
            (Some(key), _) => Ok(Converter::Person(person(&experiment.id.to_string(), &key))),
            (None, Some(_)) if sender.is_public() => Ok(Converter::Unverified),
            (None, Some(variant)) => Ok(Converter::Anonymous(variant.clone())),
            (None, None) => {
                Err(ApiError::invalid("variant_key", "is required unless user_id or context is given"))
            }
        }
    }
}

/// The answer waits for the object, so an acknowledged conversion is stored.
async fn record(
    call: &Call,
    conversion: &Conversion,
    experiment: &PublishedExperiment,
) -> ApiResult<Json<Tracked>> {
    let converter = conversion.converter(experiment, call.visibility().audience())?;
    let not_running = |status: ExperimentStatus| {
        Code::WrongStatus
            .because(format!("This experiment is not running: its status is {}.", status.as_str()))
    };
    if experiment.status != ExperimentStatus::Running {
        return Err(not_running(experiment.status));
    }
    match people::convert(&call.runtime, call.env_id()?, experiment.id, converter, clock::now_ms()).await? {
        ConversionOutcome::Counted => Ok(Json(Tracked { ok: true })),
        ConversionOutcome::Stopped => Err(not_running(ExperimentStatus::Stopped)),
        ConversionOutcome::NoRoom => Err(Code::StorageFull
            .because("This experiment has no room for more people. Those whom it has still count.")),
    }
}

async fn with_token(call: &Call, Body(conversion): Body<Conversion>) -> ApiResult<Json<Tracked>> {
    let experiment = call.store().experiment(conversion.experiment_id).await?.ok_or_else(missing)?;
    record(call, &conversion, &experiment.into()).await
}

async fn with_sdk_key(call: &Call, Body(conversion): Body<Conversion>) -> ApiResult<Json<Tracked>> {
    let audience = call.visibility().audience();
    let experiment =
        edge::experiment(&call.runtime, call.env_id()?, conversion.experiment_id, audience).await?;
    record(call, &conversion, &experiment.ok_or_else(missing)?).await
}
