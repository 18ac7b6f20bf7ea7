//! What a webhook has sent, and sending or skipping by hand.

use burgee_core::webhooks::{Attempt, Delivery, DeliveryStatus, EventContext, Webhook, WebhookEvent};
use http::StatusCode;
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::json;

use super::{ADMIN, load, wake_sender};
use crate::{
    api::http::{Call, Json, Limit, NoContent, Query, Route, delete, get, post},
    error::{ApiError, ApiResult, Code},
    limits::DELIVERIES_PER_WEBHOOK,
    model::noted,
    runtime,
    store::{
        Statement,
        webhooks::{deliveries, queue},
    },
    webhooks::attempt,
};

macro_rules! below_webhook {
    ($rest:literal) => {
        concat!("/api/v1/projects/{projectId}/webhooks/{webhookId}", $rest)
    };
}

pub fn routes() -> Vec<Route> {
    vec![
        post(below_webhook!("/test"), ADMIN, "Send a test event once, and give the outcome", test),
        get(below_webhook!("/deliveries"), ADMIN, "List a webhook's newest deliveries", list),
        post(
            below_webhook!("/deliveries/{deliveryId}/resend"),
            ADMIN,
            "Send a delivery again now, under the same id, and give the outcome",
            resend,
        ),
        post(
            below_webhook!("/deliveries/{deliveryId}/skip"),
            ADMIN,
            "Stop trying the pending delivery, so that later events go on",
            skip,
        )
        .may_fail_with(StatusCode::CONFLICT),
        delete(below_webhook!("/backlog"), ADMIN, "Skip every event that is waiting", skip_all),
    ]
}

#[derive(Deserialize, JsonSchema)]
struct DeliveryQuery {
    /// 20 by default, 100 at most.
    #[serde(default)]
    limit: Limit,
}

async fn named_delivery(call: &Call, webhook: &Webhook) -> ApiResult<Delivery> {
    let missing = || ApiError::not_found("The delivery");
    let id = call.parameter("deliveryId").parse().map_err(|_| missing())?;
    call.store().delivery(webhook.id, id).await?.ok_or_else(missing)
}

async fn list(call: &Call, Query(query): Query<DeliveryQuery>) -> ApiResult<Json<Vec<Delivery>>> {
    let (webhook, _) = load(call).await?;
    Ok(Json(call.store().deliveries(webhook.id, query.limit.or(20, DELIVERIES_PER_WEBHOOK)).await?))
}

async fn test(call: &Call, (): ()) -> ApiResult<Json<Delivery>> {
    let (webhook, _) = load(call).await?;
    let environments = call.store().environments(webhook.project_id).await?;
    let context = EventContext { webhook: &webhook, environments: &environments };
    let event = WebhookEvent::test(runtime::new_id(), call.principal.actor(), runtime::now(), &context);
    let outcome = attempt(&call.runtime, &webhook, &event).await;
    let status = if outcome.has_succeeded() { DeliveryStatus::Delivered } else { DeliveryStatus::Failed };
    let delivery = Delivery { status, last_attempt: Some(outcome), ..Delivery::pending(event) };
    let statements = deliveries::insert(webhook.id, &delivery).into();
    save_attempt(call, &webhook, delivery, statements).await
}

async fn resend(call: &Call, (): ()) -> ApiResult<Json<Delivery>> {
    let (webhook, _) = load(call).await?;
    let mut delivery = named_delivery(call, &webhook).await?;
    let outcome = attempt(&call.runtime, &webhook, &delivery.event).await;
    let statements = vec![
        deliveries::count_attempt(webhook.id, delivery.id),
        deliveries::record_attempt(webhook.id, delivery.id, &outcome, false),
    ];
    if outcome.has_succeeded() {
        delivery.status = DeliveryStatus::Delivered;
    }
    (delivery.attempts, delivery.last_attempt) = (delivery.attempts + 1, Some(outcome));
    save_attempt(call, &webhook, delivery, statements).await
}

/// A success also ends the sender's pause between retries.
async fn save_attempt(
    call: &Call,
    webhook: &Webhook,
    delivery: Delivery,
    mut statements: Vec<Statement>,
) -> ApiResult<Json<Delivery>> {
    let has_succeeded = delivery.last_attempt.as_ref().is_some_and(Attempt::has_succeeded);
    statements.extend(has_succeeded.then(|| queue::retry_now(webhook.id)));
    call.store().batch(&statements).await?;
    if has_succeeded {
        wake_sender(call, webhook.id);
    }
    Ok(Json(delivery))
}

async fn skip(call: &Call, (): ()) -> ApiResult<Json<Delivery>> {
    let (webhook, _) = load(call).await?;
    let delivery = named_delivery(call, &webhook).await?;
    if delivery.status != DeliveryStatus::Pending {
        return Err(Code::WrongStatus.because("This delivery is not pending, so it holds nothing up."));
    }
    commit_skip(call, &webhook, 1, queue::skip(&webhook, delivery.id)).await?;
    Ok(Json(Delivery { status: DeliveryStatus::Skipped, ..delivery }))
}

async fn skip_all(call: &Call, (): ()) -> ApiResult<NoContent> {
    let (webhook, progress) = load(call).await?;
    if progress.waiting > 0 {
        commit_skip(call, &webhook, progress.waiting, queue::skip_all(&webhook)).await?;
    }
    Ok(NoContent)
}

async fn commit_skip(
    call: &Call,
    webhook: &Webhook,
    count: u32,
    statements: Vec<Statement>,
) -> ApiResult<()> {
    let mut notes = webhook.notes();
    notes.extend(noted(&json!({ "count": count })));
    call.transaction("webhook.skipped", notes).with(statements).commit(&call.runtime).await?;
    Ok(())
}
