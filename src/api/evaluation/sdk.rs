//! The `/v1` routes, for SDK keys. They ignore members that they do not know.

use std::{borrow::Cow, collections::BTreeMap, fmt, rc::Rc};

use burgee_engine::{Attributes, Context, Reason};
use burgee_serving::answers;
use schemars::JsonSchema;
use serde::{Deserialize, Deserializer, de};
use serde_json::{Map, Value};

use super::{MinVersion, check_key_count, open_stream, with_input};
use crate::{
    api::http::{Call, Documented, JsonText, Query, Raw, Route, get, post},
    auth::Need,
    edge::{LiveEnvironment, stream::Dialect},
    error::{ApiResult, Code},
    model::Id,
};

pub fn routes() -> Vec<Route> {
    vec![
        post("/v1/evaluate", Need::Sdk, "Evaluate one flag", single),
        post("/v1/evaluate/bulk", Need::Sdk, "Evaluate several flags, or all", bulk),
        get("/v1/client/{envKey}/flags", Need::Sdk, "Get every flag's value for one key", client_flags),
        get("/v1/stream/{envKey}", Need::Sdk, "Hear of changes, as server-sent events", stream),
    ]
}

#[derive(Deserialize, JsonSchema)]
pub(super) struct KeyedContext<'a> {
    #[serde(borrow, deserialize_with = "context_key")]
    key: Cow<'a, str>,
    #[serde(borrow)]
    #[schemars(with = "Option<Map<String, Value>>")]
    attributes: Option<Attributes<'a>>,
}

impl<'a> From<KeyedContext<'a>> for Context<'a> {
    fn from(context: KeyedContext<'a>) -> Self {
        Self::keyed(context.key, context.attributes.unwrap_or_default())
    }
}

/// Text, or an integer read as its digits, as in a flat context.
fn context_key<'de, D: Deserializer<'de>>(key: D) -> Result<Cow<'de, str>, D::Error> {
    struct Visitor;

    impl<'de> de::Visitor<'de> for Visitor {
        type Value = Cow<'de, str>;

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("a string or an integer")
        }

        fn visit_borrowed_str<E>(self, text: &'de str) -> Result<Self::Value, E> {
            Ok(text.into())
        }

        fn visit_str<E>(self, text: &str) -> Result<Self::Value, E> {
            Ok(text.to_owned().into())
        }

        fn visit_u64<E>(self, number: u64) -> Result<Self::Value, E> {
            Ok(number.to_string().into())
        }

        fn visit_i64<E>(self, number: i64) -> Result<Self::Value, E> {
            Ok(number.to_string().into())
        }
    }

    let key = key.deserialize_any(Visitor)?;
    if key.is_empty() { Err(de::Error::custom("cannot be empty")) } else { Ok(key) }
}

#[derive(Deserialize, JsonSchema)]
pub(super) struct SingleRequest<'a> {
    #[serde(borrow)]
    pub flag_key: Cow<'a, str>,
    #[serde(borrow)]
    pub context: KeyedContext<'a>,
}

#[derive(Deserialize, JsonSchema)]
pub(super) struct BulkRequest<'a> {
    /// Every flag, by default.
    pub flag_keys: Option<Vec<String>>,
    #[serde(borrow)]
    pub context: KeyedContext<'a>,
}

#[derive(Default, Deserialize, JsonSchema)]
pub(super) struct ClientQuery {
    /// The context's key. `anonymous` by default.
    key: Option<String>,
}

impl ClientQuery {
    pub fn context(&self) -> Context<'_> {
        let key = self.key.as_deref().filter(|key| !key.is_empty()).unwrap_or("anonymous");
        Context::keyed(key.into(), Attributes::default())
    }
}

#[derive(JsonSchema)]
#[expect(dead_code, reason = "it documents text that `burgee-serving` writes")]
struct SdkEvaluation {
    flag_key: String,
    value: Value,
    reason: Reason,
    /// Empty when there is none.
    variant_key: String,
    /// When a running experiment chose the value.
    #[serde(skip_serializing_if = "Option::is_none")]
    experiment_id: Option<Id>,
}

type SdkInput<T> = (Query<MinVersion>, Documented<T>);

/// The key's environment, which must be the one that the path names.
async fn named_environment(call: &Call, freshness: MinVersion) -> ApiResult<Rc<LiveEnvironment>> {
    let environment = freshness.environment(call, call.env_id()?).await?;
    if environment.key != call.parameter("envKey") {
        return Err(
            Code::ScopeDenied.because(format!("This SDK key is for the environment {:?}.", environment.key))
        );
    }
    Ok(environment)
}

async fn single(
    call: &Call,
    (Query(freshness), _): SdkInput<SingleRequest<'static>>,
) -> ApiResult<JsonText<SdkEvaluation>> {
    let SingleRequest { flag_key, context } = call.borrowed_body()?;
    let environment = freshness.environment(call, call.env_id()?).await?;
    Ok(JsonText::ok(with_input(call, &environment, &context.into(), |input| {
        answers::single(&environment.loaded, input, &flag_key)
    })))
}

async fn bulk(
    call: &Call,
    (Query(freshness), _): SdkInput<BulkRequest<'static>>,
) -> ApiResult<JsonText<BTreeMap<String, SdkEvaluation>>> {
    let BulkRequest { flag_keys, context } = call.borrowed_body()?;
    let keys = flag_keys.as_deref();
    check_key_count("flag_keys", keys)?;
    let environment = freshness.environment(call, call.env_id()?).await?;
    Ok(JsonText::ok(with_input(call, &environment, &context.into(), |input| {
        answers::bulk(&environment.loaded, input, keys)
    })))
}

async fn client_flags(
    call: &Call,
    (Query(freshness), Query(query)): (Query<MinVersion>, Query<ClientQuery>),
) -> ApiResult<JsonText<Map<String, Value>>> {
    let environment = named_environment(call, freshness).await?;
    let context = query.context();
    Ok(JsonText::ok(with_input(call, &environment, &context, |input| {
        answers::values(&environment.loaded, input)
    })))
}

async fn stream(call: &Call, (): ()) -> ApiResult<Raw<200>> {
    named_environment(call, MinVersion { min_version: None }).await?;
    open_stream(call, Dialect::Native).await
}
