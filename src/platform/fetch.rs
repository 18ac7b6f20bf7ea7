//! Requests to other servers, bounded in time and size.

use futures_util::StreamExt;
use worker::{AbortController, Fetch, Headers, Method, Request, RequestInit, RequestRedirect, Result};

use super::clock;

const TIMEOUT_MS: i64 = 10_000;
const ANSWER_BYTES: usize = 512 * 1024;

pub struct Fetched {
    pub status: u16,
    pub body: Vec<u8>,
}

/// A POST if there is a `body`. It follows no redirect, which would carry the headers elsewhere.
pub async fn send(url: &str, headers: &[(&str, &str)], body: Option<&str>) -> Result<Fetched> {
    let all = Headers::new();
    headers.iter().try_for_each(|(name, value)| all.set(name, value))?;
    let mut init = RequestInit::new();
    init.with_method(if body.is_some() { Method::Post } else { Method::Get })
        .with_headers(all)
        .with_redirect(RequestRedirect::Manual)
        .with_body(body.map(Into::into));
    let (request, controller) = (Request::new_with_init(url, &init)?, AbortController::default());
    let exchange = async {
        let mut response = Fetch::Request(request).send_with_signal(&controller.signal()).await?;
        let mut body = Vec::new();
        if let Ok(mut chunks) = response.stream() {
            while let Some(chunk) = chunks.next().await {
                body.extend(chunk?);
                if body.len() > ANSWER_BYTES {
                    return Err("the answer is too long".into());
                }
            }
        }
        Ok(Fetched { status: response.status_code(), body })
    };
    let result = clock::within(TIMEOUT_MS, exchange).await.unwrap_or_else(|| Err("no answer in time".into()));
    if result.is_err() {
        controller.abort();
    }
    result
}
