//! Every route that takes an SDK key may be called from any page. The others answer no preflight.

use worker::Request;

use super::{Headers, Route};
use crate::auth::Need;

/// `routes` are those at `path`. Under the SDK's own prefixes, a page may read a 404 too.
pub fn is_open(path: &str, routes: &[Route]) -> bool {
    path.starts_with("/v1/")
        || path.starts_with("/ofrep/")
        || routes.iter().any(|route| route.spec.need == Need::Probe)
}

pub fn headers() -> Headers {
    vec![
        ("Access-Control-Allow-Origin", "*".into()),
        ("Access-Control-Expose-Headers", "ETag, X-Ruleset-Version, Retry-After".into()),
    ]
}

pub fn preflight_headers(request: &Request) -> Headers {
    let asked = request.headers().get("Access-Control-Request-Headers").ok().flatten();
    let usual = || "Authorization, Content-Type, If-None-Match, Last-Event-ID, X-API-Key".into();
    vec![
        ("Access-Control-Allow-Methods", "GET, POST, OPTIONS".into()),
        ("Access-Control-Allow-Headers", asked.filter(|names| names.is_ascii()).unwrap_or_else(usual)),
        ("Access-Control-Max-Age", "86400".into()),
    ]
}
