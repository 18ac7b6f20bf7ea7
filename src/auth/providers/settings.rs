//! Reads the providers' settings. `None` means that none of a provider's is set, and an error that some are wrong.

use burgee_core::sign_in::{OidcClient, is_provider_address};

use crate::{
    error::{ApiResult, Code},
    runtime::Runtime,
};

pub struct AccessTeam {
    /// Also the issuer of its tokens.
    pub url: String,
    pub audience: String,
}

/// The first of `names` is the provider's address.
fn read<const N: usize>(runtime: &Runtime, names: [&str; N]) -> Option<ApiResult<[String; N]>> {
    let values = names.map(|name| runtime.setting::<String>(name).unwrap_or_default());
    if values.iter().all(String::is_empty) {
        return None;
    }
    let problem = match values.iter().zip(names).find(|(value, _)| value.is_empty()) {
        Some((_, name)) => format!("{name} is not set"),
        None if is_provider_address(values.first()?) => return Some(Ok(values)),
        None => format!("{} must be an https address", names.first()?),
    };
    Some(Err(Code::Unavailable
        .because(format!("Single sign-on is not fully set up: {problem}."))
        .caused_by(problem)))
}

pub fn oidc_client(runtime: &Runtime) -> Option<ApiResult<OidcClient>> {
    let values = read(runtime, ["OIDC_ISSUER", "OIDC_CLIENT_ID", "OIDC_CLIENT_SECRET"])?;
    Some(values.map(|[issuer, id, secret]| OidcClient { issuer, id, secret }))
}

pub fn access_team(runtime: &Runtime) -> Option<ApiResult<AccessTeam>> {
    let values = read(runtime, ["ACCESS_TEAM_URL", "ACCESS_AUD"])?;
    Some(values.map(|[url, audience]| AccessTeam { url: url.trim_end_matches('/').into(), audience }))
}

pub fn is_any_set_up(runtime: &Runtime) -> bool {
    matches!(oidc_client(runtime), Some(Ok(_))) || matches!(access_team(runtime), Some(Ok(_)))
}
