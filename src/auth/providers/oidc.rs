//! Talks to an OpenID Connect provider.

use burgee_core::sign_in::{Algorithm, Attempt, Discovery, Expected, OidcClient, SignedToken, refused};
use serde::Deserialize;

use super::documents;
use crate::{
    error::{ApiError, ApiResult},
    model::Identity,
    runtime,
};

const TOKEN_ENDPOINT: &str = "token endpoint";

#[derive(Deserialize)]
struct IssuedTokens {
    id_token: String,
    access_token: Option<String>,
}

#[derive(Deserialize)]
struct ProviderError {
    error: String,
}

pub async fn discover(client: &OidcClient) -> ApiResult<Discovery> {
    let discovery: Discovery = documents::recent("discovery document", &client.discovery_address()).await?;
    discovery.check(client).map(|()| discovery)
}

/// Words one of OAuth's error codes. Other text is not repeated, since it can come from an address.
pub fn provider_refusal(code: &str) -> ApiError {
    let is_code = code.len() <= 40 && code.chars().all(|c| c.is_ascii_lowercase() || c == '_');
    refused(&match code {
        "access_denied" => "it was cancelled, or the provider does not allow this account here".into(),
        "invalid_grant" => "its code has been used or has expired".into(),
        "invalid_client" => "the provider does not accept OIDC_CLIENT_ID and OIDC_CLIENT_SECRET".into(),
        _ if is_code => format!("the provider answered {code}"),
        _ => "the provider answered with an error".to_owned(),
    })
}

/// Exchanges the code that the browser came back with.
pub async fn identify(
    client: &OidcClient,
    discovery: &Discovery,
    attempt: &Attempt,
    redirect_uri: &str,
    code: &str,
) -> ApiResult<Identity> {
    let request = discovery.token_request(client, attempt, redirect_uri, code);
    let (authorization, form) = (request.authorization.as_deref(), Some(request.form.as_str()));
    let answer = documents::send(TOKEN_ENDPOINT, &discovery.token_endpoint, authorization, form).await?;
    let tokens: IssuedTokens = match answer.status {
        200 => documents::parse(TOKEN_ENDPOINT, &answer.body)?,
        400 | 401 | 403 => {
            return Err(provider_refusal(
                &documents::parse::<ProviderError>(TOKEN_ENDPOINT, &answer.body)?.error,
            ));
        }
        status => return Err(documents::unavailable(TOKEN_ENDPOINT, format_args!("status {status}"))),
    };

    let token = SignedToken::parse(&tokens.id_token, &Algorithm::ALL)?;
    // Only someone with a good code gets this far, so the keys can be fetched each time, and rotate at once.
    let keys = documents::latest("keys", &discovery.jwks_uri).await?;
    let mut claims = documents::verify(&token, &keys).await?;
    let expected = Expected { issuer: &discovery.issuer, audience: &client.id, now: runtime::now() };
    claims.check_id_token(&expected, &attempt.nonce())?;

    if claims.needs_userinfo()
        && let (Some(endpoint), Some(access_token)) = (&discovery.userinfo_endpoint, tokens.access_token)
    {
        let body = documents::get("userinfo", endpoint, Some(&format!("Bearer {access_token}"))).await?;
        claims = claims.with_userinfo(documents::parse("userinfo", &body)?)?;
    }
    Ok(claims.into_identity())
}
