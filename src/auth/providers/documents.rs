//! Fetches what a provider publishes, and checks a token against its keys.

use std::{cell::RefCell, collections::BTreeMap, fmt::Display, rc::Rc};

use burgee_core::sign_in::{Claims, KeySet, SignedToken, refused};
use serde::de::DeserializeOwned;

use crate::{
    error::{ApiError, ApiResult, Code},
    platform::{
        clock, crypto,
        fetch::{self, Fetched},
    },
};

/// Also how long a key that the provider has withdrawn can still be believed.
const KEEP_MS: i64 = 5 * 60 * 1_000;

struct KeptDocument {
    body: Rc<[u8]>,
    fetched_ms: i64,
}

thread_local! {
    /// By address. Those come from the settings and never from a request, so there are only a few.
    static KEPT: RefCell<BTreeMap<String, KeptDocument>> = RefCell::default();
}

/// `what` names the document or the endpoint.
pub fn unavailable(what: &str, cause: impl Display) -> ApiError {
    Code::Unavailable
        .because(format!("The identity provider's {what} could not be read. Try again shortly."))
        .caused_by(format_args!("{what}: {cause}"))
}

pub fn parse<T: DeserializeOwned>(what: &str, body: &[u8]) -> ApiResult<T> {
    // The parser's own message could quote a token.
    serde_json::from_slice(body).map_err(|_| unavailable(what, "it is not the JSON that was expected"))
}

pub async fn send(
    what: &str,
    url: &str,
    authorization: Option<&str>,
    form: Option<&str>,
) -> ApiResult<Fetched> {
    let mut headers = vec![("Accept", "application/json"), ("User-Agent", "Burgee")];
    headers.extend(authorization.map(|value| ("Authorization", value)));
    headers.extend(form.map(|_| ("Content-Type", "application/x-www-form-urlencoded")));
    fetch::send(url, &headers, form).await.map_err(|cause| unavailable(what, cause))
}

pub async fn get(what: &str, url: &str, authorization: Option<&str>) -> ApiResult<Vec<u8>> {
    match send(what, url, authorization, None).await? {
        Fetched { status: 200, body } => Ok(body),
        Fetched { status, .. } => Err(unavailable(what, format_args!("status {status}"))),
    }
}

/// A public document, from this isolate's memory if that is recent.
pub async fn recent<T: DeserializeOwned>(what: &str, url: &str) -> ApiResult<T> {
    let kept = KEPT.with_borrow(|kept| {
        kept.get(url).filter(|kept| clock::now_ms() - kept.fetched_ms < KEEP_MS).map(|kept| kept.body.clone())
    });
    match kept {
        Some(body) => parse(what, &body),
        None => latest(what, url).await,
    }
}

pub async fn latest<T: DeserializeOwned>(what: &str, url: &str) -> ApiResult<T> {
    let body = get(what, url, None).await?;
    let document = parse(what, &body)?;
    let kept = KeptDocument { body: body.into(), fetched_ms: clock::now_ms() };
    KEPT.with_borrow_mut(|all| all.insert(url.into(), kept));
    Ok(document)
}

/// The token's claims, if one of `keys` signed it.
pub async fn verify(token: &SignedToken<'_>, keys: &KeySet) -> ApiResult<Claims> {
    let algorithm = token.algorithm.web_crypto();
    for key in token.possible_keys(keys) {
        if crypto::is_signed_by(&key.material(), &algorithm, &token.signature, token.signed.as_bytes()).await
        {
            return token.claims();
        }
    }
    Err(refused("the token's signature is not by one of the provider's keys"))
}
