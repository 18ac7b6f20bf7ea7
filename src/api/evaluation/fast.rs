//! Answers an SDK's evaluation in one synchronous call, when memory holds all that it needs.
//!
//! Futures, the router and the `worker` crate's requests cost far more than any rule does. This path
//! has none of them, and no errors either: what it does not answer, the entry gives to [`crate::api::serve`].

use std::{borrow::Cow, cell::RefCell, rc::Rc};

use burgee_engine::{Context, Facts, Outcome, Reason};
use burgee_serving::{
    Audience, EvaluationInput, InputBuffer, LoadedEnvironment, answers,
    ofrep::{self, BulkAnswer, SingleAnswer},
};
use http::StatusCode;
use percent_encoding::percent_decode_str;
use serde::de::DeserializeOwned;
use wasm_bindgen::prelude::*;
use worker::{Env, js_sys::JsString, web_sys, worker_sys};

use super::{
    MinVersion, check_key_count,
    ofrep::{OfrepQuery, OfrepRequest, stream_url},
    sdk::{BulkRequest, ClientQuery, SingleRequest},
};
use crate::{
    api::http::{Address, geo_of, lists_etag, open_json_headers, parse_object},
    auth::secret,
    edge::{self, AdmittedKey, LiveEnvironment, check_in},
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
    #[wasm_bindgen(method, getter, js_name = ifNoneMatch)]
    fn if_none_match(this: &Exchange) -> Option<String>;
    #[wasm_bindgen(method)]
    fn respond(this: &Exchange, status: u16, body: &[u8], version: f64, etag: Option<&str>);
    #[wasm_bindgen(method, js_name = respond)]
    fn respond_with_row(this: &Exchange, status: u16, body: &JsString, version: f64);
}

thread_local! {
    static INPUT: RefCell<InputBuffer> = const { RefCell::new(InputBuffer::new()) };
}

/// Gives the address of the buffer that the entry writes each request to.
#[wasm_bindgen(js_name = resizeInput)]
pub fn resize_input(bytes: usize) -> usize {
    INPUT.with_borrow_mut(|input| input.resize(bytes))
}

#[wasm_bindgen(js_name = wasmMemory)]
pub fn wasm_memory() -> JsValue {
    wasm_bindgen::memory()
}

/// The headers that every answer of this path has.
#[wasm_bindgen(js_name = fastPathHeaders)]
pub fn headers(is_post: bool) -> Result<web_sys::Headers, JsValue> {
    let headers = web_sys::Headers::new()?;
    open_json_headers(is_post).iter().try_for_each(|(name, value)| headers.set(name, value))?;
    Ok(headers)
}

/// Responds through `exchange`, or leaves it alone. The buffer holds the URL, the `Authorization` header and
/// the body, one after another, and each ends where its argument says.
#[wasm_bindgen(js_name = answerFromMemory)]
#[expect(clippy::cast_possible_truncation, reason = "a time is a whole number of milliseconds")]
pub fn answer_from_memory(
    exchange: &Exchange,
    url_end: usize,
    authorization_end: usize,
    body_end: usize,
    is_post: bool,
    now_ms: f64,
) {
    INPUT.with_borrow(|input| {
        let (head, body) = input.text(body_end)?.split_at_checked(authorization_end)?;
        let (url, authorization) = head.split_at_checked(url_end)?;
        let address = Address::of(url);
        let secret = presented_secret(&address, authorization, is_post)?;
        let request = FastRequest::admit(exchange, &address, &secret, now_ms as i64)?;
        request.respond(if is_post { request.post(body) } else { request.get() }?);
        Some(())
    });
}

/// Passing over a blank key is left to the general path.
pub(super) fn presented_secret<'a>(
    address: &Address<'a>,
    authorization: &'a str,
    is_post: bool,
) -> Option<Cow<'a, str>> {
    if is_post || !authorization.is_empty() {
        return secret::bearer(authorization).map(Cow::Borrowed);
    }
    form_urlencoded::parse(address.query.as_bytes()).find(|(name, _)| name == "api_key").map(|(_, key)| key)
}

enum FastAnswer<'a> {
    /// One flag's, which JavaScript already holds.
    Row {
        status: StatusCode,
        text: &'a JsString,
    },
    Written {
        status: StatusCode,
        text: String,
        etag: Option<String>,
    },
}

impl FastAnswer<'_> {
    fn ok(text: String) -> Self {
        Self::Written { status: StatusCode::OK, text, etag: None }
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
    fn admit(exchange: &'a Exchange, address: &'a Address<'a>, secret: &str, now_ms: i64) -> Option<Self> {
        let AdmittedKey { environment, kind, stream_token } = edge::ready_for_key(secret, now_ms)?;
        Some(Self { exchange, address, stream_token, environment, audience: kind.audience(), now_ms })
    }

    #[expect(clippy::cast_precision_loss, reason = "versions count up from 1")]
    fn respond(&self, answer: FastAnswer<'_>) {
        let (exchange, version) = (self.exchange, self.environment.version() as f64);
        match answer {
            FastAnswer::Row { status, text } => exchange.respond_with_row(status.as_u16(), text, version),
            FastAnswer::Written { status, text, etag } => {
                exchange.respond(status.as_u16(), text.as_bytes(), version, etag.as_deref());
            }
        }
        if check_in::is_due(&self.environment, self.now_ms) {
            let context = worker::Context::new(exchange.context());
            let runtime = Runtime::new(exchange.env(), move |work| context.wait_until(work));
            check_in::when_due(&runtime, &self.environment);
        }
    }

    fn get(&self) -> Option<FastAnswer<'_>> {
        let env_key = parameter(self.address.path.strip_prefix("/v1/client/")?.strip_suffix("/flags")?)?;
        self.require_version(self.query()?).filter(|()| env_key == self.environment.key)?;
        let query: ClientQuery = self.query()?;
        Some(FastAnswer::ok(self.evaluate(&query.context(), answers::values)))
    }

    fn post(&self, body: &str) -> Option<FastAnswer<'_>> {
        if let Some(rest) = self.address.path.strip_prefix("/ofrep/v1/evaluate/flags") {
            self.require_version(self.query::<OfrepQuery>()?.into())?;
            let context = parse_object::<OfrepRequest<'_>>(body)?.into();
            if rest.is_empty() {
                return Some(self.ofrep_bulk(&context));
            }
            return Some(self.ofrep_single(&context, &parameter(rest.strip_prefix('/')?)?));
        }
        self.require_version(self.query()?)?;
        match self.address.path {
            "/v1/evaluate" => {
                let SingleRequest { flag_key, context } = parse_object(body)?;
                Some(self.single(&context.into(), &flag_key))
            }
            "/v1/evaluate/bulk" => {
                let BulkRequest { flag_keys, context } = parse_object(body)?;
                check_key_count("flag_keys", flag_keys.as_deref()).ok()?;
                Some(FastAnswer::ok(self.evaluate(&context.into(), |loaded, input| {
                    answers::bulk(loaded, input, flag_keys.as_deref())
                })))
            }
            _ => None,
        }
    }

    /// `None`, with nothing counted, unless the caller may know of such a flag.
    fn outcome(&self, context: &Context<'_>, key: &str) -> Option<&Outcome> {
        let flag = self.environment.loaded.ruleset().find(key).filter(|flag| self.audience.sees(flag))?;
        Some(self.evaluate(context, |loaded, input| loaded.evaluate_flag(context, input.facts, flag)))
    }

    fn single(&self, context: &Context<'_>, key: &str) -> FastAnswer<'_> {
        let Some(outcome) = self.outcome(context, key) else {
            return FastAnswer::ok(
                self.evaluate(context, |loaded, input| answers::single(loaded, input, key)),
            );
        };
        let LiveEnvironment { loaded, sdk_texts, .. } = &*self.environment;
        FastAnswer::Row {
            status: StatusCode::OK,
            text: sdk_texts.get(loaded.ruleset(), outcome, answers::row_text),
        }
    }

    fn ofrep_single(&self, context: &Context<'_>, key: &str) -> FastAnswer<'_> {
        let Some(outcome) = self.outcome(context, key) else {
            let SingleAnswer { status, text } =
                self.evaluate(context, |loaded, input| ofrep::single(loaded, input, key));
            return FastAnswer::Written { status, text, etag: None };
        };
        let LiveEnvironment { loaded, ofrep_texts, .. } = &*self.environment;
        let status = if outcome.reason() == Reason::Error { StatusCode::BAD_REQUEST } else { StatusCode::OK };
        FastAnswer::Row { status, text: ofrep_texts.get(loaded.ruleset(), outcome, ofrep::row_text) }
    }

    fn ofrep_bulk(&self, context: &Context<'_>) -> FastAnswer<'_> {
        let stream_url = stream_url(self.address.origin, &self.stream_token);
        let BulkAnswer { text, etag } =
            self.evaluate(context, |loaded, input| ofrep::bulk(loaded, input, &stream_url));
        let is_unchanged = self.exchange.if_none_match().is_some_and(|tags| lists_etag(&tags, &etag));
        let status = if is_unchanged { StatusCode::NOT_MODIFIED } else { StatusCode::OK };
        FastAnswer::Written { status, text, etag: Some(etag) }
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

    fn evaluate<'s, T>(
        &'s self,
        context: &Context<'_>,
        write: impl FnOnce(&'s LoadedEnvironment, EvaluationInput<'_>) -> T,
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
