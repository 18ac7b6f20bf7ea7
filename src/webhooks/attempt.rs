//! One signed request to a webhook's address.

use burgee_core::webhooks::{
    Attempt, Webhook, WebhookEvent, WebhookFormat,
    address::{self, ParsedAddress},
};

use crate::{
    platform::fetch::{self, NoAnswer, Url},
    runtime::{self, Runtime},
};

const TIMEOUT_SECONDS: i64 = 15;

pub fn allowed_address(runtime: &Runtime, text: &str) -> Result<Url, &'static str> {
    let url =
        Url::parse(text).map_err(|_| "expected a whole address, such as https://example.com/hooks/burgee")?;
    let parsed = ParsedAddress {
        scheme: &url.protocol().replace(':', ""),
        hostname: &url.hostname(),
        has_credentials: !url.username().is_empty() || !url.password().is_empty(),
    };
    address::check(parsed, runtime.setting("ALLOW_LOOPBACK") == Some(true)).map(|()| url)
}

pub async fn attempt(runtime: &Runtime, webhook: &Webhook, event: &WebhookEvent) -> Attempt {
    let at = runtime::now();
    let failed = |error: String| Attempt::unanswered(at, runtime::now(), error);
    // Checked again, since the database may have been filled on a machine that allowed loopback.
    let url = match allowed_address(runtime, &webhook.url) {
        Ok(url) => url,
        Err(fault) => return failed(format!("Nothing was sent: its address {fault}.")),
    };
    let body = webhook.format.body(event);
    let signed = webhook.secrets.headers(&event.data.id.to_string(), &body, at);
    let mut headers = vec![
        ("Content-Type", "application/json"),
        ("User-Agent", concat!("Burgee/", env!("CARGO_PKG_VERSION"))),
    ];
    headers.extend(signed.iter().map(|(name, value)| (*name, value.as_str())));
    match fetch::notify(&url.href(), &headers, &body, TIMEOUT_SECONDS * 1000).await {
        Ok(answer) => {
            let refusal = if webhook.format == WebhookFormat::Slack { answer.refusal.trim() } else { "" };
            Attempt::answered(at, runtime::now(), answer.status, answer.retry_after.as_deref(), refusal)
        }
        Err(NoAnswer::TimedOut) => failed(format!("It did not answer within {TIMEOUT_SECONDS} seconds.")),
        Err(NoAnswer::Unreachable) => {
            failed("The connection failed. Check its host name, port and certificate.".into())
        }
    }
}
