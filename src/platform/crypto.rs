//! Signatures, checked by the runtime's WebCrypto so that the Worker carries no code for them.

use serde_json::Value;
use wasm_bindgen::prelude::{JsValue, wasm_bindgen};
use worker::{
    js_sys::{Array, JSON, Promise, Uint8Array},
    wasm_bindgen_futures::JsFuture,
};

#[wasm_bindgen(js_namespace = ["crypto", "subtle"])]
extern "C" {
    #[wasm_bindgen(catch, js_name = importKey)]
    fn import_key(
        format: &str,
        key: &JsValue,
        algorithm: &JsValue,
        is_extractable: bool,
        usages: &Array,
    ) -> Result<Promise, JsValue>;

    #[wasm_bindgen(catch)]
    fn verify(
        algorithm: &JsValue,
        key: &JsValue,
        signature: &Uint8Array,
        data: &Uint8Array,
    ) -> Result<Promise, JsValue>;
}

/// `key` is a JSON Web Key. One that the runtime cannot use has signed nothing.
pub async fn is_signed_by(key: &Value, algorithm: &Value, signature: &[u8], data: &[u8]) -> bool {
    let check = async {
        let (key, algorithm) = (JSON::parse(&key.to_string())?, JSON::parse(&algorithm.to_string())?);
        let usages = Array::of1(&"verify".into());
        let key = JsFuture::from(import_key("jwk", &key, &algorithm, false, &usages)?).await?;
        JsFuture::from(verify(&algorithm, &key, &signature.into(), &data.into())?).await
    };
    check.await.is_ok_and(|verdict| verdict.as_bool() == Some(true))
}
