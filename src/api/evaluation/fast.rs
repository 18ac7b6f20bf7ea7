//! Answers an SDK's evaluation in one synchronous call, when memory holds all that it needs.
//!
//! Futures, the router and the `worker` crate's requests cost far more than any rule does. This path
//! has none of them, and no errors either: what it does not answer, the entry gives to [`crate::api::serve`].

use std::{borrow::Cow, rc::Rc};

use burgee_engine::{Context, Facts};
use burgee_serving::{
    Audience, EvaluationInput, LoadedEnvironment, answers,
    ofrep::{self, BulkAnswer, SingleAnswer},
};
use http::StatusCode;
use percent_encoding::percent_decode_str;
use serde::de::DeserializeOwned;
use wasm_bindgen::prelude::*;
use worker::{Env, web_sys, worker_sys};

use super::{
    MinVersion, check_key_count,
    ofrep::{OfrepQuery, OfrepRequest, stream_url},
    sdk::{BulkRequest, ClientQuery, SingleRequest},
};
use crate::{
    api::http::{Address, geo_of, lists_etag, open_json_headers, parse_object},
    auth::secret,
    edge::{self, AdmittedKey, LiveEnvironment, check_in},
    platform::clock,
    runtime::Runtime,
};

#[wasm_bindgen]
extern "C" {
    /// One request and its answer, in `entry/fast-path.ts`. Each member is read only if it is needed.
    pub type Exchange;

    #[wasm_bindgen(method, getter)]
    fn request(this: &Exchange) -> web_sys::Request;
    #[wasm_bindgen(method, getter)]
    fn env(this: &Exchange) -> Env;
    #[wasm_bindgen(method, getter)]
    fn context(this: &Exchange) -> worker_sys::Context;
    #[wasm_bindgen(method, getter, js_name = apiKey)]
    fn api_key(this: &Exchange) -> Option<String>;
    #[wasm_bindgen(method, getter)]
    fn authorization(this: &Exchange) -> Option<String>;
    #[wasm_bindgen(method, getter, js_name = ifNoneMatch)]
    fn if_none_match(this: &Exchange) -> Option<String>;
    #[wasm_bindgen(method)]
    fn respond(this: &Exchange, status: u16, body: &[u8], version: u64, etag: Option<&str>);
}

/// The headers that every answer of this path has.
#[wasm_bindgen(js_name = fastPathHeaders)]
pub fn headers(is_post: bool) -> Result<web_sys::Headers, JsValue> {
    let headers = web_sys::Headers::new()?;
    open_json_headers(is_post).iter().try_for_each(|(name, value)| headers.set(name, value))?;
    Ok(headers)
}

/// Responds through `exchange`, or leaves it alone. A POST has a `body` and a GET has none.
#[wasm_bindgen(js_name = answerFromMemory)]
#[expect(clippy::needless_pass_by_value, reason = "wasm-bindgen lends no optional string")]
pub fn answer_from_memory(exchange: &Exchange, url: &str, body: Option<String>) {
    let address = Address::of(url);
    let Some(request) = FastRequest::admit(exchange, &address, body.is_none()) else { return };
    let answer = match &body {
        Some(body) => request.post(body),
        None => request.get(),
    };
    let Some(FastAnswer { status, text, etag }) = answer else { return };
    exchange.respond(status.as_u16(), text.as_bytes(), request.environment.version(), etag.as_deref());
    if check_in::is_due(&request.environment, request.now_ms) {
        let context = worker::Context::new(exchange.context());
        let runtime = Runtime::new(exchange.env(), move |work| context.wait_until(work));
        check_in::when_due(&runtime, &request.environment);
    }
}

struct FastAnswer {
    status: StatusCode,
    text: String,
    etag: Option<String>,
}

impl FastAnswer {
    fn ok(text: String) -> Self {
        Self { status: StatusCode::OK, text, etag: None }
    }
}

/// A request whose SDK key belongs to an environment that is fresh in memory.
struct FastRequest<'a> {
    exchange: &'a Exchange,
    address: &'a Address<'a>,
    stream_token: Rc<str>,
    environment: Rc<LiveEnvironment>,
    audience: Audience<'static>,
    now_ms: i64,
}

impl<'a> FastRequest<'a> {
    /// Takes the key as it was sent. Trimming it, or passing over a blank header, is left to the general path.
    fn admit(exchange: &'a Exchange, address: &'a Address<'a>, is_get: bool) -> Option<Self> {
        let in_query =
            || form_urlencoded::parse(address.query.as_bytes()).find(|(name, _)| name == "api_key");
        let secret = match exchange.api_key() {
            Some(key) => key,
            None => match exchange.authorization() {
                Some(header) => secret::bearer(&header)?.into(),
                None => in_query().filter(|_| is_get)?.1.into(),
            },
        };
        let now_ms = clock::now_ms();
        let AdmittedKey { environment, kind, stream_token } = edge::ready_for_key(&secret, now_ms)?;
        Some(Self { exchange, address, stream_token, environment, audience: kind.audience(), now_ms })
    }

    fn get(&self) -> Option<FastAnswer> {
        let env_key = parameter(self.address.path.strip_prefix("/v1/client/")?.strip_suffix("/flags")?)?;
        self.require_version(self.query()?).filter(|()| env_key == self.environment.key)?;
        let query: ClientQuery = self.query()?;
        Some(FastAnswer::ok(self.evaluate(&query.context(), answers::values)))
    }

    fn post(&self, body: &str) -> Option<FastAnswer> {
        if let Some(rest) = self.address.path.strip_prefix("/ofrep/v1/evaluate/flags") {
            self.require_version(self.query::<OfrepQuery>()?.into())?;
            let context = parse_object::<OfrepRequest<'_>>(body)?.into();
            if rest.is_empty() {
                return Some(self.ofrep_bulk(&context));
            }
            let key = parameter(rest.strip_prefix('/')?)?;
            let SingleAnswer { status, text } =
                self.evaluate(&context, |loaded, input| ofrep::single(loaded, input, &key));
            return Some(FastAnswer { status, text, etag: None });
        }
        self.require_version(self.query()?)?;
        Some(FastAnswer::ok(match self.address.path {
            "/v1/evaluate" => {
                let SingleRequest { flag_key, context } = parse_object(body)?;
                self.evaluate(&context.into(), |loaded, input| answers::single(loaded, input, &flag_key))
            }
            "/v1/evaluate/bulk" => {
                let BulkRequest { flag_keys, context } = parse_object(body)?;
                check_key_count("flag_keys", flag_keys.as_deref()).ok()?;
                self.evaluate(&context.into(), |loaded, input| {
                    answers::bulk(loaded, input, flag_keys.as_deref())
                })
            }
            _ => return None,
        }))
    }

    fn ofrep_bulk(&self, context: &Context<'_>) -> FastAnswer {
        let stream_url = stream_url(self.address.origin, &self.stream_token);
        let BulkAnswer { text, etag } =
            self.evaluate(context, |loaded, input| ofrep::bulk(loaded, input, &stream_url));
        let is_unchanged = self.exchange.if_none_match().is_some_and(|tags| lists_etag(&tags, &etag));
        let status = if is_unchanged { StatusCode::NOT_MODIFIED } else { StatusCode::OK };
        FastAnswer { status, text, etag: Some(etag) }
    }

    fn query<T: DeserializeOwned + Default>(&self) -> Option<T> {
        match self.address.query {
            "" => Some(T::default()),
            query => serde_urlencoded::from_str(query).ok(),
        }
    }

    fn require_version(&self, MinVersion { min_version }: MinVersion) -> Option<()> {
        (min_version <= Some(self.environment.version())).then_some(())
    }

    fn evaluate<T>(
        &self,
        context: &Context<'_>,
        write: impl FnOnce(&LoadedEnvironment, EvaluationInput<'_>) -> T,
    ) -> T {
        let geo =
            self.environment.loaded.ruleset().reads_request_data().then(|| geo_of(&self.exchange.request()));
        let facts = Facts { now_ms: self.now_ms, geo: geo.as_ref() };
        write(&self.environment.loaded, EvaluationInput { context, facts, audience: self.audience })
    }
}

/// One step of a path, decoded.
fn parameter(step: &str) -> Option<Cow<'_, str>> {
    percent_decode_str(step).decode_utf8().ok().filter(|_| !step.contains('/'))
}
