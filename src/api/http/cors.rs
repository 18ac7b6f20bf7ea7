//! The SDK routes may be called from any page. The management routes answer no preflight.

use worker::Request;

use super::Headers;

pub fn is_open(path: &str) -> bool {
    path.starts_with("/v1/") || path.starts_with("/ofrep/")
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
