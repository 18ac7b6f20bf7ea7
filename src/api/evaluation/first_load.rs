//! The Rust half of `entry/first-load.ts`.

use wasm_bindgen::prelude::*;

use super::fast;
use crate::{edge, model::Topic};

/// The KV key of the publication that would list this request's SDK key, if the isolate knows nothing of it.
#[wasm_bindgen(js_name = unknownTopic)]
pub fn unknown_topic(url: &str, authorization: &str, is_post: bool) -> Option<String> {
    let secret = fast::presented_secret(&crate::api::http::Address::of(url), authorization, is_post)?;
    edge::unknown_topic_of(&secret).map(String::from)
}

/// Keeps what a read of KV gave, which began at `read_at`. The general path deals with one that is unreadable.
#[wasm_bindgen(js_name = keepPublication)]
#[expect(clippy::cast_possible_truncation, reason = "a time is a whole number of milliseconds")]
pub fn keep_publication(topic: String, publication: &[u8], read_at: f64) -> bool {
    Topic::try_from(topic).and_then(|topic| edge::store_trusted(topic, publication, read_at as i64)).is_ok()
}
