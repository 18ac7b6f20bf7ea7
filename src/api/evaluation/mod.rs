//! The routes that evaluate.

pub mod environment;
mod fast;
mod first_load;
pub mod in_process;
pub mod ofrep;
pub mod preview;
pub mod sdk;
mod warm_up;

use std::rc::Rc;

use burgee_engine::{Context, Facts, Outcome, Reason, Ruleset, Trace};
use burgee_serving::EvaluationInput;
use http::header;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Value, value::RawValue};

use super::http::{Call, Raw};
use crate::{
    edge::{self, LiveEnvironment, stream},
    error::{ApiError, ApiResult},
    limits::KEYS_PER_REQUEST,
    model::{Access, Chunks, Id},
    object_clients::hub::Subscription,
    platform::clock,
    store::history::Entry,
};

#[derive(Clone, Copy, Default, Deserialize, JsonSchema)]
pub struct MinVersion {
    /// Answer from this ruleset version or a later one, if it exists.
    pub min_version: Option<u64>,
}

impl MinVersion {
    /// The caller has seen the version in its ETag, and must not be sent back from it by a stale isolate.
    fn or_seen(self, call: &Call) -> Self {
        let seen = call
            .header(header::IF_NONE_MATCH)
            .and_then(|tag| tag.trim_start_matches("W/").trim_matches('"').parse().ok());
        Self { min_version: self.min_version.max(seen) }
    }

    pub async fn environment(self, call: &Call, env_id: Id) -> ApiResult<Rc<LiveEnvironment>> {
        let environment = edge::environment(&call.runtime, env_id, self.min_version.unwrap_or(0)).await?;
        call.set_ruleset_version(environment.version());
        Ok(environment)
    }
}

/// Runs `evaluate` for `context` as this caller, here and now.
pub fn with_input<T>(
    call: &Call,
    environment: &LiveEnvironment,
    context: &Context<'_>,
    evaluate: impl FnOnce(EvaluationInput<'_>) -> T,
) -> T {
    let geo = environment.loaded.ruleset().reads_request_data().then(|| call.geo());
    let facts = Facts { now_ms: clock::now_ms(), geo: geo.as_ref() };
    evaluate(EvaluationInput { context, facts, audience: call.visibility().audience() })
}

fn check_key_count(member: &str, keys: Option<&[String]>) -> ApiResult<()> {
    if keys.is_some_and(|keys| keys.len() > KEYS_PER_REQUEST) {
        return Err(ApiError::invalid(
            member,
            format!("takes at most {KEYS_PER_REQUEST} keys; leave it out for every flag"),
        ));
    }
    Ok(())
}

/// Compiles a ruleset that is not the live one. Nothing evaluated with it is counted.
async fn compile(call: &Call, entries: &[Entry], unsaved: &Chunks) -> ApiResult<Ruleset> {
    Ruleset::from_json(&call.store().ruleset_json(call.project_id()?, entries, unsaved).await?)
        .map_err(ApiError::internal)
}

async fn open_stream(call: &Call, dialect: stream::Dialect) -> ApiResult<Raw<200>> {
    let key = call.principal.credential().map(|key| (key.id, &key.access));
    let Some((key_id, &Access::Sdk { env_id, kind })) = key else {
        return Err(ApiError::internal("a stream was admitted without an SDK key"));
    };
    let (subscription, last_event_id) = (Subscription { env_id, key_id, kind }, call.header("Last-Event-ID"));
    let signal = call.request.inner().signal();
    Ok(Raw(stream::open(&call.runtime, subscription, dialect, last_event_id.as_deref(), signal)
        .await
        .map_err(ApiError::internal)?))
}

/// One flag's result.
#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
#[schemars(rename = "Evaluation")]
struct Evaluated {
    #[schemars(with = "Value")]
    value: Box<RawValue>,
    reason: Reason,
    rule_id: Option<String>,
    variant: Option<String>,
    /// When a running experiment chose the value.
    #[serde(skip_serializing_if = "Option::is_none")]
    experiment_id: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    trace: Option<Trace>,
}

impl From<Option<&Outcome>> for Evaluated {
    fn from(outcome: Option<&Outcome>) -> Self {
        Self {
            value: outcome
                .and_then(|o| RawValue::from_string(o.value_json().into()).ok())
                .unwrap_or_default(),
            reason: outcome.map_or(Reason::NotFound, Outcome::reason),
            rule_id: outcome.and_then(Outcome::rule_id).map(Into::into),
            variant: outcome.and_then(Outcome::variant).map(Into::into),
            experiment_id: outcome.and_then(Outcome::experiment_id).map(Into::into),
            trace: None,
        }
    }
}
