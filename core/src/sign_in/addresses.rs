//! Where a sign-in may send a request, and where it may send the person afterwards.

use std::net::Ipv4Addr;

use crate::{
    error::{ApiError, ApiResult},
    model::Id,
};

/// It travels in a cookie, which holds 4 KB.
const RETURN_PATH_CHARS: usize = 2_000;

fn is_visible_ascii(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_graphic())
}

/// https, or http on loopback, which only a local Burgee can reach.
pub fn is_provider_address(address: &str) -> bool {
    let Ok(uri) = address.parse::<http::Uri>() else { return false };
    let Some(authority) = uri.authority().filter(|authority| !authority.as_str().contains('@')) else {
        return false;
    };
    let host = authority.host();
    let is_loopback =
        matches!(host, "localhost" | "[::1]") || host.parse().is_ok_and(|ip: Ipv4Addr| ip.is_loopback());
    let is_safe = uri.scheme_str() == Some("https") || (uri.scheme_str() == Some("http") && is_loopback);
    is_safe && is_visible_ascii(address) && !address.contains('#')
}

/// Whether a browser keeps the path as it is. It reads `\` as `/`, and resolves the steps `.` and `..`.
fn is_normalised(address: &str) -> bool {
    let path = address.split(['?', '#']).next().unwrap_or_default().to_ascii_lowercase().replace("%2e", ".");
    !path.contains('\\') && !path.split('/').any(|step| matches!(step, "." | ".."))
}

/// A page of the dashboard.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ReturnPath(String);

impl Default for ReturnPath {
    fn default() -> Self {
        Self("/".into())
    }
}

impl ReturnPath {
    pub fn parse(text: &str) -> ApiResult<Self> {
        // Browsers read `//`, also with a tab or a line break inside, as the start of a host.
        let is_local = text.starts_with('/') && !text.starts_with("//") && is_normalised(text);
        if is_local && is_visible_ascii(text) && text.len() <= RETURN_PATH_CHARS && !text.starts_with("/api/")
        {
            return Ok(Self(text.into()));
        }
        Err(ApiError::invalid(
            "returnTo",
            format!(
                "expected the path of one of Burgee's own pages, percent-encoded, in up to {RETURN_PATH_CHARS} characters"
            ),
        ))
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// The id in a path such as `/projects/<id>/…`, given `projects`.
    pub fn id_under(&self, collection: &str) -> Option<Id> {
        let mut steps = self.0.split(['/', '?', '#']).skip(1);
        steps.next().filter(|first| *first == collection)?;
        steps.next()?.parse().ok()
    }
}
