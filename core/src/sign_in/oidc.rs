//! The requests of OpenID Connect's code flow, with PKCE.

use base64::{
    Engine,
    engine::general_purpose::{STANDARD, URL_SAFE_NO_PAD},
};
use form_urlencoded::{Serializer, byte_serialize};
use serde::Deserialize;
use sha2::{Digest, Sha256};

use super::{
    GOOGLE,
    addresses::{ReturnPath, is_provider_address},
    refused,
};
use crate::error::ApiResult;

pub struct OidcClient {
    pub issuer: String,
    pub id: String,
    pub secret: String,
}

impl OidcClient {
    pub fn discovery_address(&self) -> String {
        format!("{}/.well-known/openid-configuration", self.issuer.trim_end_matches('/'))
    }
}

/// One browser's sign-in, between leaving for the provider and coming back.
///
/// It is kept in a cookie, so a stranger who starts one stores nothing. The state, the nonce and PKCE's verifier
/// all follow from one secret, which cannot be worked out from any of them.
pub struct Attempt {
    secret: String,
    pub return_to: ReturnPath,
}

fn encoded_hash(text: &str) -> String {
    URL_SAFE_NO_PAD.encode(Sha256::digest(text))
}

impl Attempt {
    pub fn new(random: [u8; 32], return_to: ReturnPath) -> Self {
        Self { secret: hex::encode(random), return_to }
    }

    pub fn to_cookie(&self) -> String {
        format!("{}.{}", self.secret, URL_SAFE_NO_PAD.encode(self.return_to.as_str()))
    }

    /// `None` unless the cookie is that of the attempt with this `state`.
    pub fn from_cookie(cookie: &str, state: &str) -> Option<Self> {
        let (secret, path) = cookie.split_once('.')?;
        let path = String::from_utf8(URL_SAFE_NO_PAD.decode(path).ok()?).ok()?;
        let attempt = Self { secret: secret.into(), return_to: ReturnPath::parse(&path).ok()? };
        (attempt.state() == state).then_some(attempt)
    }

    fn derive(&self, purpose: &str) -> String {
        encoded_hash(&format!("{purpose}:{}", self.secret))
    }

    pub fn state(&self) -> String {
        self.derive("state")
    }

    pub fn nonce(&self) -> String {
        self.derive("nonce")
    }

    fn verifier(&self) -> String {
        self.derive("verifier")
    }
}

/// What a provider says of itself.
#[derive(Deserialize)]
pub struct Discovery {
    pub issuer: String,
    authorization_endpoint: String,
    pub token_endpoint: String,
    pub jwks_uri: String,
    pub userinfo_endpoint: Option<String>,
    #[serde(default)]
    token_endpoint_auth_methods_supported: Vec<String>,
}

pub struct TokenRequest {
    pub authorization: Option<String>,
    pub form: String,
}

impl Discovery {
    pub fn check(&self, client: &OidcClient) -> ApiResult<()> {
        if self.issuer.trim_end_matches('/') != client.issuer.trim_end_matches('/') {
            return Err(refused(&format!(
                "the provider calls its issuer {:.200}, but OIDC_ISSUER differs",
                self.issuer
            )));
        }
        let endpoints = [&self.authorization_endpoint, &self.token_endpoint, &self.jwks_uri];
        if !endpoints.into_iter().chain(&self.userinfo_endpoint).all(|address| is_provider_address(address)) {
            return Err(refused("one of the provider's endpoints is not an https address"));
        }
        Ok(())
    }

    /// With `asks_for_account`, the provider does not go on with whoever is signed in there.
    pub fn authorization_address(
        &self,
        client: &OidcClient,
        attempt: &Attempt,
        redirect_uri: &str,
        asks_for_account: bool,
    ) -> String {
        let mut query = Serializer::new(String::new());
        query.extend_pairs([
            ("response_type", "code"),
            ("scope", "openid email"),
            ("client_id", &client.id),
            ("redirect_uri", redirect_uri),
            ("state", &attempt.state()),
            ("nonce", &attempt.nonce()),
            ("code_challenge", &encoded_hash(&attempt.verifier())),
            ("code_challenge_method", "S256"),
        ]);
        if asks_for_account {
            query.append_pair("prompt", if self.issuer == GOOGLE { "select_account" } else { "login" });
        }
        let separator = if self.authorization_endpoint.contains('?') { '&' } else { '?' };
        format!("{}{separator}{}", self.authorization_endpoint, query.finish())
    }

    /// The secret goes in a header, as the standard prefers, unless the provider takes it only in the form.
    pub fn token_request(
        &self,
        client: &OidcClient,
        attempt: &Attempt,
        redirect_uri: &str,
        code: &str,
    ) -> TokenRequest {
        let mut form = Serializer::new(String::new());
        form.extend_pairs([
            ("grant_type", "authorization_code"),
            ("code", code),
            ("redirect_uri", redirect_uri),
            ("code_verifier", &attempt.verifier()),
        ]);
        let takes =
            |method: &str| self.token_endpoint_auth_methods_supported.iter().any(|name| name == method);
        if takes("client_secret_post") && !takes("client_secret_basic") {
            form.extend_pairs([("client_id", &client.id), ("client_secret", &client.secret)]);
            return TokenRequest { authorization: None, form: form.finish() };
        }
        let encode = |text: &str| byte_serialize(text.as_bytes()).collect::<String>();
        let pair = STANDARD.encode(format!("{}:{}", encode(&client.id), encode(&client.secret)));
        TokenRequest { authorization: Some(format!("Basic {pair}")), form: form.finish() }
    }
}
