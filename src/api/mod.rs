//! Routes and wire shapes. There is no SQL and no rule logic here.

mod access;
mod analytics;
mod by_id;
mod by_key;
mod evaluation;
mod events;
mod experiments;
mod history;
mod http;
mod meta;
mod metrics;
#[cfg(test)]
mod openapi;
mod proposals;
mod rollouts;
mod sso;
mod tenancy;
mod transfer;
mod webhooks;
mod workspace_flags;

use wasm_bindgen::prelude::wasm_bindgen;
use worker::{Request, Response};

use crate::{error::ApiError, model::to_json, runtime::Runtime};

thread_local! {
    static ROUTER: &'static http::Router = Box::leak(Box::new(router()));
}

pub async fn serve(request: Request, runtime: Runtime) -> worker::Result<Response> {
    http::serve(request, runtime, ROUTER.with(|router| *router), write_error).await
}

/// The router is built at its first use. The entry calls this at start-up, so that no request waits for that.
#[wasm_bindgen(js_name = buildRouter)]
pub fn build_router() {
    ROUTER.with(|_| ());
}

fn router() -> http::Router {
    http::router(routes().into_iter().flat_map(|(_, routes)| routes))
}

/// OFREP has its own shape for errors, also where no route matches.
fn write_error(path: &str, error: &ApiError) -> String {
    if path.starts_with("/ofrep/") { evaluation::ofrep::general_failure(error) } else { to_json(&**error) }
}

/// Every route, under the heading that it has in the OpenAPI document.
fn routes() -> Vec<(&'static str, Vec<http::Route>)> {
    vec![
        ("Service", meta::routes()),
        ("Workspaces", tenancy::workspaces::routes()),
        ("Workspaces", tenancy::storage::routes()),
        ("Projects", tenancy::projects::routes()),
        ("Environments", tenancy::environments::routes()),
        ("Sign-in", access::sessions::routes()),
        ("Sign-in", access::links::routes()),
        ("Single sign-on", sso::routes()),
        ("Members", access::members::routes()),
        ("Members", access::member_sign_ins::routes()),
        ("API tokens", access::tokens::routes()),
        ("SDK keys", access::sdk_keys::routes()),
        ("Flags and configs by key", by_key::flags::routes()),
        ("Flags and configs by key", by_key::flag_states::routes()),
        ("Segments", by_key::segments::routes()),
        ("Segments", by_key::segment_states::routes()),
        ("Flags by id", by_id::flags::routes()),
        ("Flags by id", by_id::evaluation::routes()),
        ("Analytics", analytics::flag::routes()),
        ("Analytics", analytics::project::routes()),
        ("Metrics", metrics::routes()),
        ("Metrics", events::routes()),
        ("Experiments", experiments::lifecycle::routes()),
        ("Experiments", experiments::results::routes()),
        ("Experiments", experiments::track::routes()),
        ("Guarded rollouts", rollouts::routes()),
        ("Workspace flags", workspace_flags::routes()),
        ("Proposals", proposals::routes()),
        ("History", history::versions::routes()),
        ("History", history::copying::routes()),
        ("History", history::summary::routes()),
        ("History", history::audit::routes()),
        ("Webhooks", webhooks::endpoints::routes()),
        ("Webhooks", webhooks::deliveries::routes()),
        ("Import and export", transfer::routes()),
        ("Evaluation", evaluation::environment::routes()),
        ("Evaluation", evaluation::preview::routes()),
        ("SDK", evaluation::sdk::routes()),
        ("SDK", evaluation::in_process::routes()),
        ("OFREP", evaluation::ofrep::routes()),
    ]
}

#[cfg(test)]
mod tests {
    #[test]
    fn no_two_routes_clash() {
        assert!(super::router().is_ok());
    }
}
