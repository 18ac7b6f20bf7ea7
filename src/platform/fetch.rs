//! Requests to other servers, bounded in time and size. None follows a redirect, which would carry the headers elsewhere.

use futures_util::StreamExt;
use wasm_bindgen::{JsValue, prelude::wasm_bindgen};
use worker::{
    AbortController, Fetch, Headers, Method, Request, RequestInit, RequestRedirect, Response, Result,
};

use super::clock;

const TIMEOUT_MS: i64 = 10_000;
const ANSWER_BYTES: usize = 512 * 1024;
/// How long [`notify`] waits for the body of a refusal.
const REFUSAL_TIMEOUT_MS: i64 = 1_000;

#[wasm_bindgen]
extern "C" {
    /// The runtime's own parser, which `fetch` uses too.
    #[wasm_bindgen(js_name = URL)]
    pub type Url;

    #[wasm_bindgen(catch, constructor, js_class = "URL")]
    pub fn parse(text: &str) -> Result<Url, JsValue>;

    #[wasm_bindgen(method, getter, js_class = "URL")]
    pub fn href(this: &Url) -> String;
    /// With its colon.
    #[wasm_bindgen(method, getter, js_class = "URL")]
    pub fn protocol(this: &Url) -> String;
    #[wasm_bindgen(method, getter, js_class = "URL")]
    pub fn username(this: &Url) -> String;
    #[wasm_bindgen(method, getter, js_class = "URL")]
    pub fn password(this: &Url) -> String;
    /// With its port.
    #[wasm_bindgen(method, getter, js_class = "URL")]
    pub fn host(this: &Url) -> String;
    #[wasm_bindgen(method, getter, js_class = "URL")]
    pub fn hostname(this: &Url) -> String;
}

pub struct Fetched {
    pub status: u16,
    pub body: Vec<u8>,
}

/// A POST if there is a `body`.
pub async fn send(url: &str, headers: &[(&str, &str)], body: Option<&str>) -> Result<Fetched> {
    let read = async |mut response: Response| {
        let mut body = Vec::new();
        if let Ok(mut chunks) = response.stream() {
            while let Some(chunk) = chunks.next().await {
                body.extend(chunk?);
                if body.len() > ANSWER_BYTES {
                    return Err("the answer is too long".into());
                }
            }
        }
        Ok(Fetched { status: response.status_code(), body })
    };
    exchange(url, headers, body, TIMEOUT_MS, read).await.unwrap_or_else(|| Err("no answer in time".into()))
}

pub struct Acknowledgement {
    pub status: u16,
    pub retry_after: Option<String>,
    /// The first chunk of a refusal's body.
    pub refusal: String,
}

/// It leaves out the runtime's own message, which can repeat the address.
pub enum NoAnswer {
    TimedOut,
    Unreachable,
}

/// A POST whose status is the answer, so that a body which is long or never ends does not fail it.
pub async fn notify(
    url: &str,
    headers: &[(&str, &str)],
    body: &str,
    timeout_ms: i64,
) -> Result<Acknowledgement, NoAnswer> {
    let read = async |mut response: Response| {
        let (status, mut refusal) = (response.status_code(), String::new());
        if status >= 400
            && let Ok(mut chunks) = response.stream()
            && let Some(Some(Ok(chunk))) = clock::within(REFUSAL_TIMEOUT_MS, chunks.next()).await
        {
            refusal = String::from_utf8(chunk).unwrap_or_default();
        }
        Ok(Acknowledgement { status, retry_after: response.headers().get("Retry-After")?, refusal })
    };
    let answer = exchange(url, headers, Some(body), timeout_ms, read).await;
    answer.ok_or(NoAnswer::TimedOut)?.map_err(|_| NoAnswer::Unreachable)
}

/// `None` if it ran out of time. What `read` leaves unread is dropped, with its connection.
async fn exchange<T>(
    url: &str,
    headers: &[(&str, &str)],
    body: Option<&str>,
    timeout_ms: i64,
    read: impl AsyncFnOnce(Response) -> Result<T>,
) -> Option<Result<T>> {
    let controller = AbortController::default();
    let answer = async {
        let all = Headers::new();
        headers.iter().try_for_each(|(name, value)| all.set(name, value))?;
        let mut init = RequestInit::new();
        init.with_method(if body.is_some() { Method::Post } else { Method::Get })
            .with_headers(all)
            .with_redirect(RequestRedirect::Manual)
            .with_body(body.map(Into::into));
        let request = Request::new_with_init(url, &init)?;
        read(Fetch::Request(request).send_with_signal(&controller.signal()).await?).await
    };
    let answer = clock::within(timeout_ms, answer).await;
    controller.abort();
    answer
}
