//! The routes for SDKs that evaluate in their own process: rules go out, and counts come back.

use std::collections::BTreeMap;

use burgee_core::access::secret;
use burgee_serving::{Report, Vetting};
use futures_util::future::join;
use http::header;
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::Value;

use super::MinVersion;
use crate::{
    api::http::{Call, Documented, Either, JsonText, NoContent, NotModified, Query, Route, get, post},
    auth::Need,
    edge,
    error::{ApiError, ApiResult, Code},
    model::Id,
    object_clients::{hub, people},
    platform::clock,
};

pub fn routes() -> Vec<Route> {
    vec![
        get("/v1/ruleset", Need::Sdk, "Get the ruleset, with an in-process key", ruleset),
        post("/v1/reports", Need::Sdk, "Report counts and exposures, with an in-process key", report)
            .writing()
            .with_large_body(),
    ]
}

#[derive(JsonSchema)]
#[serde(rename_all = "camelCase")]
#[expect(dead_code, reason = "it documents text that `burgee-serving` defines")]
struct SdkRuleset {
    format: u32,
    environment_id: Id,
    version: u64,
    context_seed: String,
    /// `flags` and `segments`.
    ruleset: BTreeMap<String, Vec<Value>>,
}

/// Members that it does not know are ignored, so that a newer SDK can send more.
#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct ReportRequest {
    /// Unix milliseconds, by the sender's clock.
    sent_at: i64,
    /// As the SDK's wasm wrote it.
    #[schemars(with = "BTreeMap<String, Value>")]
    report: Report,
}

fn require_in_process_key(call: &Call) -> ApiResult<()> {
    if secret::is_in_process(&call.secret) {
        return Ok(());
    }
    Err(Code::ScopeDenied.because("This route takes an SDK key of the kind \"in-process\"."))
}

async fn ruleset(
    call: &Call,
    Query(freshness): Query<MinVersion>,
) -> ApiResult<Either<JsonText<SdkRuleset>, NotModified>> {
    require_in_process_key(call)?;
    let min_version = freshness.or_seen(call).min_version.unwrap_or(0);
    let environment = edge::environment_with_document(&call.runtime, call.env_id()?, min_version).await?;
    call.set_ruleset_version(environment.version());
    let etag = format!("W/\"{}\"", environment.version());
    if call.names_etag(&header::IF_NONE_MATCH, &etag) == Some(true) {
        call.set_header("ETag", etag);
        return Ok(Either::Right(NotModified));
    }
    let missing = || Code::Unavailable.because("The ruleset cannot be loaded just now. Try again shortly.");
    let document = environment.document.as_deref().ok_or_else(missing)?;
    call.set_header("ETag", etag);
    Ok(Either::Left(JsonText::ok(document.into())))
}

async fn report(
    call: &Call,
    (Query(freshness), _): (Query<MinVersion>, Documented<ReportRequest>),
) -> ApiResult<NoContent> {
    require_in_process_key(call)?;
    let ReportRequest { sent_at, report } = call.borrowed_body()?;
    let environment = freshness.environment(call, call.env_id()?).await?;
    let vetting = Vetting {
        ruleset: environment.loaded.ruleset(),
        version: environment.version(),
        has_variant: &|experiment_id, variant| environment.has_variant(experiment_id, variant),
        now_ms: clock::now_ms(),
        sent_at_ms: sent_at,
    };
    let mut report = vetting.vet(report).map_err(|problem| ApiError::invalid("report", problem))?;
    let exposing =
        people::expose(&call.runtime, environment.id, std::mem::take(&mut report.exposures), report.at_ms);
    let (exposed, counted) = join(exposing, hub::record(&call.runtime, environment.id, report)).await;
    exposed.and(counted).map(|()| NoContent)
}
