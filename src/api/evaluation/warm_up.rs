//! The Rust half of `entry/warm-up.ts`.

use wasm_bindgen::prelude::*;

use crate::{edge::sample, platform::clock};

/// Gives the sample's SDK key.
#[wasm_bindgen(js_name = loadSample)]
pub fn load_sample(ruleset: &str) -> Result<String, String> {
    sample::load(ruleset, clock::now_ms())
}

#[wasm_bindgen(js_name = forgetSample)]
pub fn forget_sample() {
    sample::forget();
}
