//! The writing end of a streamed response.

use futures_util::FutureExt;
use wasm_bindgen::prelude::*;
use worker::{
    js_sys::{Function, Promise, Uint8Array},
    wasm_bindgen_futures::JsFuture,
    web_sys::{AbortSignal, ReadableStream, WritableStream, WritableStreamDefaultWriter},
};

use crate::platform::{clock, trap::CloseOnTrap};

/// A client that takes nothing for this long is dropped. Only one write is ever queued for it.
const SLOW_CLIENT_MS: i64 = 10_000;

#[wasm_bindgen]
extern "C" {
    type IdentityTransformStream;

    #[wasm_bindgen(constructor)]
    fn new() -> IdentityTransformStream;

    #[wasm_bindgen(method, getter)]
    fn readable(this: &IdentityTransformStream) -> ReadableStream;

    #[wasm_bindgen(method, getter)]
    fn writable(this: &IdentityTransformStream) -> WritableStream;

    /// A promise, whose `then` takes plain functions.
    type PlainPromise;

    #[wasm_bindgen(method)]
    fn then(this: &PlainPromise, fulfilled: &Function, rejected: &Function);
}

pub struct StreamWriter {
    writer: WritableStreamDefaultWriter,
    signal: AbortSignal,
    _close_on_trap: CloseOnTrap,
}

/// The client has left or stopped reading.
pub struct ClientGone;

impl StreamWriter {
    pub fn new(signal: AbortSignal) -> worker::Result<(Self, ReadableStream)> {
        let pipe = IdentityTransformStream::new();
        let writer = pipe.writable().get_writer()?;
        Ok((Self { _close_on_trap: CloseOnTrap::new(&writer), writer, signal }, pipe.readable()))
    }

    pub async fn send(&self, text: &str) -> Result<(), ClientGone> {
        if text.is_empty() {
            return Ok(());
        }
        let written = JsFuture::from(self.writer.write_with_chunk(&Uint8Array::from(text.as_bytes())));
        clock::within(SLOW_CLIENT_MS, written).await.and_then(Result::ok).map(drop).ok_or(ClientGone)
    }

    /// Ends when the runtime reports that the client has left, which it does not always do.
    pub fn left(&self) -> impl Future<Output = ()> + use<> {
        let mut listen = |resolve: Function, _| {
            // A promise that never settled would keep its future's memory for the life of the isolate.
            self.writer.closed().unchecked_into::<PlainPromise>().then(&resolve, &resolve);
            if self.signal.aborted()
                || self.signal.add_event_listener_with_callback("abort", &resolve).is_err()
            {
                let _ = resolve.call0(&JsValue::NULL);
            }
        };
        JsFuture::from(Promise::new(&mut listen)).map(drop)
    }

    pub async fn end(self, result: Result<(), ClientGone>) {
        let ended = if result.is_ok() { self.writer.close() } else { self.writer.abort() };
        clock::within(SLOW_CLIENT_MS, JsFuture::from(ended)).await;
    }
}
