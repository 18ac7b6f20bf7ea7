//! The OpenFeature Remote Evaluation Protocol, which has its own shapes for errors too.

use std::rc::Rc;

use burgee_engine::{Attributes, Context};
use burgee_serving::ofrep::{self, BulkAnswer, SingleAnswer};
use http::{StatusCode, header};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::{MinVersion, open_stream, with_input};
use crate::{
    api::http::{Call, Documented, Either, JsonText, NotModified, Query, Raw, Route, get, post},
    auth::{Need, secret::StreamKey},
    edge::{LiveEnvironment, stream::Dialect},
    error::{ApiError, ApiResult},
    model::to_json,
};

const STREAM_PATH: &str = "/ofrep/v1/events";

pub fn routes() -> Vec<Route> {
    vec![
        post("/ofrep/v1/evaluate/flags/{key}", Need::Sdk, "Evaluate one flag", single),
        post("/ofrep/v1/evaluate/flags", Need::Sdk, "Evaluate every flag", bulk),
        get(STREAM_PATH, Need::Sdk, "Hear when to evaluate again, as server-sent events", stream)
            .taking_stream_tokens(),
    ]
}

#[derive(Deserialize, JsonSchema)]
pub(super) struct OfrepRequest<'a> {
    #[serde(borrow)]
    #[schemars(with = "Option<Map<String, Value>>")]
    context: Option<Attributes<'a>>,
}

impl<'a> From<OfrepRequest<'a>> for Context<'a> {
    fn from(request: OfrepRequest<'a>) -> Self {
        Self::flat(request.context.unwrap_or_default())
    }
}

#[derive(Default, Deserialize, JsonSchema)]
pub(super) struct OfrepQuery {
    /// The `etag` of a `refetchEvaluation` event.
    #[serde(rename = "flagConfigEtag")]
    etag: Option<String>,
    min_version: Option<u64>,
}

impl From<OfrepQuery> for MinVersion {
    fn from(query: OfrepQuery) -> Self {
        // The token is opaque to providers, so one that is not Burgee's is ignored.
        let announced = query.etag.and_then(|etag| etag.trim_matches('"').parse().ok());
        Self { min_version: query.min_version.max(announced) }
    }
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct OfrepFailure<'a> {
    #[serde(skip_serializing_if = "Option::is_none")]
    key: Option<&'a str>,
    error_code: &'a str,
    error_details: &'a str,
}

#[derive(JsonSchema)]
#[expect(dead_code, reason = "it documents text that `burgee-serving` writes")]
struct OfrepSuccess {
    key: String,
    /// Absent for null: the provider then uses the default in the caller's code.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    value: Option<Value>,
    /// `STATIC`, `TARGETING_MATCH`, `SPLIT` or `DISABLED`.
    reason: String,
    /// Empty when there is none.
    variant: String,
    /// Holds `experimentId` when a running experiment chose the value.
    #[serde(skip_serializing_if = "Option::is_none")]
    metadata: Option<Map<String, Value>>,
}

#[derive(JsonSchema)]
#[serde(untagged)]
#[expect(dead_code, reason = "it documents text that `burgee-serving` writes")]
enum OfrepResult {
    Success(OfrepSuccess),
    Failure(OfrepFailure<'static>),
}

#[derive(JsonSchema)]
#[serde(rename_all = "camelCase")]
#[expect(dead_code, reason = "it documents text that `burgee-serving` writes")]
struct OfrepBulk {
    flags: Vec<OfrepResult>,
    /// Each has the `type` `sse` and a `url`, which carries a token that opens only that stream.
    event_streams: Vec<Map<String, Value>>,
}

type OfrepInput = (Query<OfrepQuery>, Documented<OfrepRequest<'static>>);

/// Any of Burgee's errors, as OFREP words it.
pub fn general_failure(error: &ApiError) -> String {
    to_json(&OfrepFailure { key: None, error_code: "GENERAL", error_details: &error.error })
}

/// The request's context, or the failure to answer with.
fn context<'a, T>(call: &'a Call, key: Option<&str>) -> Result<Context<'a>, JsonText<T>> {
    match call.borrowed_body::<OfrepRequest<'_>>() {
        Ok(request) => Ok(request.into()),
        Err(error) => {
            let error_code = if error.fields.is_empty() { "PARSE_ERROR" } else { "INVALID_CONTEXT" };
            let failure = OfrepFailure { key, error_code, error_details: &error.error };
            Err(JsonText::with_status(StatusCode::BAD_REQUEST, to_json(&failure)))
        }
    }
}

async fn environment(call: &Call, query: OfrepQuery) -> ApiResult<Rc<LiveEnvironment>> {
    MinVersion::from(query).environment(call, call.env_id()?).await
}

/// It carries a credential, because a provider opens the stream with no headers.
pub(super) fn stream_url(origin: &str, stream_token: &str) -> String {
    [origin, STREAM_PATH, "?token=", stream_token].concat()
}

async fn single(call: &Call, (Query(query), _): OfrepInput) -> ApiResult<JsonText<OfrepSuccess>> {
    let key = call.parameter("key");
    let context = match context(call, Some(key)) {
        Ok(context) => context,
        Err(failure) => return Ok(failure),
    };
    let environment = environment(call, query).await?;
    let SingleAnswer { status, text } =
        with_input(call, &environment, &context, |input| ofrep::single(&environment.loaded, input, key));
    Ok(JsonText::with_status(status, text))
}

async fn bulk(
    call: &Call,
    (Query(query), _): OfrepInput,
) -> ApiResult<Either<JsonText<OfrepBulk>, NotModified>> {
    let context = match context(call, None) {
        Ok(context) => context,
        Err(failure) => return Ok(Either::Left(failure)),
    };
    let environment = environment(call, query).await?;
    let key = call.principal.credential().ok_or_else(|| ApiError::internal("admitted without an SDK key"))?;
    let stream_token = StreamKey { env_id: environment.id, key_id: key.id }.token(&key.hash);
    let stream_url = stream_url(&call.origin, &stream_token);
    let BulkAnswer { text, etag } = with_input(call, &environment, &context, |input| {
        ofrep::bulk(&environment.loaded, input, &stream_url)
    });
    let is_unchanged = call.names_etag(&header::IF_NONE_MATCH, &etag) == Some(true);
    call.set_header("ETag", etag);
    Ok(if is_unchanged { Either::Right(NotModified) } else { Either::Left(JsonText::ok(text)) })
}

#[derive(Deserialize, JsonSchema)]
#[expect(dead_code, reason = "it documents what is read before the handler runs")]
struct StreamQuery {
    /// In place of an SDK key: the token in the address that a bulk evaluation gave.
    token: Option<String>,
}

async fn stream(call: &Call, _: Query<StreamQuery>) -> ApiResult<Raw<200>> {
    open_stream(call, Dialect::Ofrep).await
}
