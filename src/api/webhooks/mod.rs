//! A project's webhooks, and what they have sent.

pub mod deliveries;
pub mod endpoints;

use burgee_core::webhooks::Webhook;

use super::http::Call;
use crate::{
    auth::Need,
    error::{ApiError, ApiResult},
    model::{Id, Role},
    object_clients::webhook_sender,
    store::webhooks::WebhookProgress,
};

const ADMIN: Need = Need::Member(Role::Admin);

/// The one that the path names.
async fn load(call: &Call) -> ApiResult<(Webhook, WebhookProgress)> {
    let id = call.parameter("webhookId").parse().ok();
    let all = call.store().webhooks(call.project_id()?).await?;
    all.into_iter()
        .find(|(webhook, _)| Some(webhook.id) == id)
        .ok_or_else(|| ApiError::not_found("The webhook"))
}

/// For what no commit tells the sender. If this fails, its own alarm or the cron does.
fn wake_sender(call: &Call, webhook_id: Id) {
    let runtime = call.runtime.clone();
    call.runtime.defer(async move {
        if let Err(error) = webhook_sender::wake(&runtime, webhook_id).await {
            runtime.warn("webhook_sender_unreachable", error);
        }
    });
}
