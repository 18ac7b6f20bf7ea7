//! Calls to Durable Objects, and the parts of their own API that the `worker` crate would panic in.

use chrono::DateTime;
use serde::{Serialize, de::DeserializeOwned};
use wasm_bindgen::JsCast;
use worker::{
    Env, Error, Headers, Method, Request, RequestInit, Response, Result, State, Storage, WebSocket,
    WebSocketPair,
    js_sys::{Array, Function, Reflect},
    worker_sys::WebSocketRequestResponsePair,
};

use super::clock;

const ORIGIN: &str = "https://object.invalid/";
const MAX_ALARM_DELAY_MS: i64 = 24 * 60 * 60 * 1_000;
/// See [`answer_pings`].
pub const PING: &str = "ping";

/// One Durable Object.
pub struct ObjectAddress {
    pub binding: &'static str,
    pub name: String,
}

impl ObjectAddress {
    /// Posts `message` as JSON. Any status from 400 up is an error.
    pub async fn send(&self, env: &Env, message: &impl Serialize, timeout_ms: i64) -> Result<Response> {
        let mut init = RequestInit::new();
        init.with_method(Method::Post).with_body(Some(serde_json::to_string(message)?.into()));
        self.fetch(env, Request::new_with_init(ORIGIN, &init)?, timeout_ms).await
    }

    /// Opens a WebSocket. The object reads `message` with [`opening_message`].
    pub async fn connect(&self, env: &Env, message: &impl Serialize, timeout_ms: i64) -> Result<Response> {
        let headers = Headers::new();
        headers.set("Upgrade", "websocket")?;
        let mut init = RequestInit::new();
        init.with_headers(headers);
        let url = format!("{ORIGIN}{}", hex::encode(serde_json::to_vec(message)?));
        self.fetch(env, Request::new_with_init(&url, &init)?, timeout_ms).await
    }

    async fn fetch(&self, env: &Env, request: Request, timeout_ms: i64) -> Result<Response> {
        // A stub stays broken after an error, so each call makes its own.
        let stub = env.durable_object(self.binding)?.get_by_name(&self.name)?;
        let mut response = clock::within(timeout_ms, stub.fetch_with_request(request))
            .await
            .ok_or_else(|| format!("{} did not answer within {timeout_ms} ms", self.binding))??;
        match response.status_code() {
            ..400 => Ok(response),
            status => Err(format!("{} answered {status}: {}", self.binding, response.text().await?).into()),
        }
    }
}

/// Whether the runtime refused a call because the object has too many. Another try would only add to them.
pub fn is_overloaded(error: &Error) -> bool {
    Reflect::get(&error.to_js_value(), &"overloaded".into()).is_ok_and(|mark| mark.is_truthy())
}

/// The message of an [`ObjectAddress::connect`], or `None` for any other request.
pub fn opening_message<T: DeserializeOwned>(request: &Request) -> Option<T> {
    serde_json::from_slice(&hex::decode(request.path().strip_prefix('/')?).ok()?).ok()
}

/// The message of an [`ObjectAddress::send`].
pub async fn message<T: DeserializeOwned>(request: &mut Request) -> Result<T> {
    Ok(serde_json::from_str(&request.text().await?)?)
}

/// Reads what [`save`] wrote.
pub async fn load<T: DeserializeOwned>(storage: &Storage, key: &str) -> Result<Option<T>> {
    let text: Option<String> = storage.get(key).await?;
    Ok(text.map(|text| serde_json::from_str(&text)).transpose()?)
}

/// Stores JSON text, which keeps 64-bit integers exact.
pub async fn save(storage: &Storage, key: &str, value: &impl Serialize) -> Result<()> {
    storage.put_raw(key, serde_json::to_string(value)?).await
}

/// At most a day ahead, since the platform refuses a far-off alarm. A handler must allow for running early.
pub async fn set_alarm(storage: &Storage, at_ms: i64) -> Result<()> {
    let at_ms = at_ms.min(clock::now_ms() + MAX_ALARM_DELAY_MS);
    storage.set_alarm(DateTime::from_timestamp_millis(at_ms).unwrap_or_default()).await
}

/// Has the runtime answer [`PING`] by itself, without waking the object.
pub fn answer_pings(state: &State) {
    if let Ok(pair) = WebSocketRequestResponsePair::new(PING, "pong") {
        state.set_websocket_auto_response(&pair);
    }
}

/// Counts hibernatable sockets without bringing each into wasm.
pub fn socket_count(state: &State) -> Result<u32> {
    let list: Function = Reflect::get(state.as_raw(), &"getWebSockets".into())?.unchecked_into();
    Ok(list.call0(state.as_raw())?.unchecked_into::<Array>().length())
}

/// Accepts a hibernatable socket, unless the object already holds `limit` of them.
pub fn accept_socket(state: &State, tags: &[&str], limit: u32) -> Result<(WebSocket, Response)> {
    if socket_count(state)? >= limit {
        return Err(Error::from(format!("the limit of {limit} open streams is reached")));
    }
    let pair = WebSocketPair::new()?;
    let tags = tags.iter().map(|&tag| tag.into()).collect();
    state.as_raw().accept_websocket_with_tags(pair.server.as_ref(), tags)?;
    Ok((pair.server, Response::from_websocket(pair.client)?))
}

/// Closes a socket that may already be gone.
pub fn close(socket: &WebSocket, code: u16, reason: &str) {
    let _ = socket.close(Some(code), Some(reason));
}

/// Sends `text`, and drops the socket if it cannot take it.
pub fn deliver(socket: &WebSocket, text: &str) {
    if socket.send_with_str(text).is_err() {
        close(socket, 1011, "the socket cannot be written to");
    }
}
