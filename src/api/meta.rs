//! What the service says of itself, to anyone.

use schemars::JsonSchema;
use serde::Serialize;
use serde_json::{Map, Value};

use super::http::{Call, Json, JsonText, Route, get};
use crate::{auth::Need, error::ApiResult};

pub fn routes() -> Vec<Route> {
    vec![
        get("/health", Need::Public, "Check that the Worker is running", health),
        get("/openapi.json", Need::Public, "Get this document", openapi),
    ]
}

#[derive(Serialize, JsonSchema)]
struct Health {
    status: &'static str,
    /// Burgee's release.
    version: &'static str,
}

/// It touches no storage, since evaluation carries on without it.
async fn health(_: &Call, (): ()) -> ApiResult<Json<Health>> {
    Ok(Json(Health { status: "ok", version: env!("CARGO_PKG_VERSION") }))
}

/// A test generates the file from the routes, and fails when it is out of date.
async fn openapi(_: &Call, (): ()) -> ApiResult<JsonText<Map<String, Value>>> {
    Ok(JsonText::ok(include_str!("../../openapi.json").into()))
}
