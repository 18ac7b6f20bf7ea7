//! Setting webhooks up. No answer or audit entry holds more of an address than its host.

use burgee_core::{
    operations::patching::{assign, require_unchanged},
    selection::Selection,
    webhooks::{Attempt, EventFilter, SigningSecrets, Webhook, WebhookFormat},
};
use burgee_engine::present;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::{ADMIN, load, wake_sender};
use crate::{
    api::http::{Body, Call, Created, Json, NoContent, Route, delete, get, patch, post},
    error::{ApiError, ApiResult, Code},
    limits::{WEBHOOK_URL_BYTES, WEBHOOKS_PER_PROJECT},
    model::{Environment, Id, Name, Snapshot, Timestamp, differences, noted},
    platform::random,
    runtime,
    store::webhooks::{self, WebhookProgress},
    webhooks::allowed_address,
};

const DEFAULT_GRACE_SECONDS: u32 = 24 * 60 * 60;

pub fn routes() -> Vec<Route> {
    let (all, one) =
        ("/api/v1/projects/{projectId}/webhooks", "/api/v1/projects/{projectId}/webhooks/{webhookId}");
    vec![
        get(all, ADMIN, "List a project's webhooks", list),
        post(all, ADMIN, "Create a webhook, which is told of each change from now on", create),
        get(one, ADMIN, "Get a webhook", show),
        patch(one, ADMIN, "Change, pause or resume a webhook", update).ignoring(&[
            "id",
            "projectId",
            "host",
            "secret",
            "waiting",
            "lastAttempt",
            "failingSince",
            "nextAttemptAt",
            "oldSecretsExpireAt",
            "createdAt",
        ]),
        delete(one, ADMIN, "Delete a webhook, with all that it has yet to send", remove),
        post(
            "/api/v1/projects/{projectId}/webhooks/{webhookId}/secret",
            ADMIN,
            "Give a webhook a new secret",
            rotate,
        ),
    ]
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
#[schemars(rename = "Webhook")]
struct WebhookView {
    id: Id,
    project_id: Id,
    name: Option<Name>,
    /// The rest of its address is never shown.
    host: String,
    format: WebhookFormat,
    /// Null for every environment.
    env_id: Option<Id>,
    /// Null for every event.
    events: Option<Vec<EventFilter>>,
    /// While it is false, events wait.
    enabled: bool,
    /// Events not yet delivered, counted up to 1,000.
    waiting: u32,
    last_attempt: Option<Attempt>,
    /// The first failed attempt since the last success.
    failing_since: Option<Timestamp>,
    /// Set while it waits to try again.
    next_attempt_at: Option<Timestamp>,
    /// Until then, deliveries are also signed with the secrets from before a rotation.
    old_secrets_expire_at: Option<Timestamp>,
    created_at: Timestamp,
}

impl From<(Webhook, WebhookProgress)> for WebhookView {
    fn from((webhook, WebhookProgress { waiting, last_attempt }): (Webhook, WebhookProgress)) -> Self {
        Self {
            id: webhook.id,
            project_id: webhook.project_id,
            format: webhook.format,
            env_id: webhook.env_id,
            enabled: webhook.enabled,
            waiting,
            last_attempt,
            failing_since: webhook.failing_since,
            next_attempt_at: webhook.due_ms.filter(|due_ms| *due_ms > 0).map(Timestamp::from_ms),
            old_secrets_expire_at: webhook.secrets.grace_ends_at(runtime::now()),
            created_at: webhook.created_at,
            name: webhook.name,
            host: webhook.host,
            events: webhook.events,
        }
    }
}

#[derive(Serialize, JsonSchema)]
struct IssuedWebhook {
    #[serde(flatten)]
    view: WebhookView,
    /// Shown this once. It signs each delivery, as Standard Webhooks defines.
    secret: String,
}

impl IssuedWebhook {
    fn new(webhook: Webhook, progress: WebhookProgress) -> Self {
        Self { secret: webhook.secrets.current().into(), view: (webhook, progress).into() }
    }
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
struct NewWebhook {
    /// https, on a public host.
    url: String,
    /// Tells it from others on the same host, as all of Slack's are.
    name: Option<Name>,
    /// By default `slack` for one of Slack's incoming webhooks, and otherwise `json`. It never changes.
    format: Option<WebhookFormat>,
    /// Only what concerns this environment, which includes what all environments share.
    env_id: Option<Id>,
    /// Only these event types and families.
    events: Option<Vec<EventFilter>>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
struct WebhookPatch {
    url: Option<String>,
    #[serde(default, deserialize_with = "present")]
    name: Option<Option<Name>>,
    /// It may be sent back, but not changed.
    format: Option<WebhookFormat>,
    #[serde(default, deserialize_with = "present")]
    env_id: Option<Option<Id>>,
    #[serde(default, deserialize_with = "present")]
    events: Option<Option<Vec<EventFilter>>>,
    enabled: Option<bool>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
struct SecretRotation {
    /// For how long the old secret signs too: a day by default, and a week at most. Send 0 if it has leaked.
    grace_seconds: Option<u32>,
}

/// Gives the address as it is stored, and its host.
fn checked_address(call: &Call, text: &str, format: Option<WebhookFormat>) -> ApiResult<(String, String)> {
    if text.len() > WEBHOOK_URL_BYTES {
        return Err(ApiError::invalid("url", format!("has at most {WEBHOOK_URL_BYTES} bytes")));
    }
    let url = allowed_address(&call.runtime, text).map_err(|fault| ApiError::invalid("url", fault))?;
    if format == Some(WebhookFormat::Json) && WebhookFormat::usual_for(&url.href()) == WebhookFormat::Slack {
        return Err(ApiError::invalid(
            "url",
            "is Slack's, which refuses the json format; create a webhook in the slack format",
        ));
    }
    Ok((url.href(), url.host()))
}

fn checked_events(events: Option<Vec<EventFilter>>) -> ApiResult<Option<Vec<EventFilter>>> {
    let Some(events) = events else { return Ok(None) };
    if events.is_empty() {
        return Err(ApiError::invalid(
            "events",
            "is empty, so nothing would be sent; send null for every event",
        ));
    }
    let mut distinct = Vec::new();
    for (index, filter) in events.into_iter().enumerate() {
        let filter =
            filter.checked().map_err(|fault| ApiError::invalid(format!("events[{index}]"), fault))?;
        if !distinct.contains(&filter) {
            distinct.push(filter);
        }
    }
    Ok(Some(distinct))
}

fn checked_environment(env_id: Option<Id>, environments: &[Environment]) -> ApiResult<Option<Id>> {
    if env_id.is_some_and(|id| environments.iter().all(|environment| environment.id != id)) {
        return Err(ApiError::invalid("envId", "is not an environment of this project"));
    }
    Ok(env_id)
}

/// What the audit trail may know.
fn audited(webhook: &Webhook, environments: &[Environment]) -> Value {
    let environment = environments.iter().find(|environment| Some(environment.id) == webhook.env_id);
    json!({
        "id": webhook.id,
        "name": webhook.name,
        "host": webhook.host,
        "format": webhook.format,
        "envId": webhook.env_id,
        "environment": environment.map(|environment| &environment.key),
        "events": webhook.events,
        "enabled": webhook.enabled,
    })
}

async fn list(call: &Call, (): ()) -> ApiResult<Json<Vec<WebhookView>>> {
    Ok(Json(call.store().webhooks(call.project_id()?).await?.into_iter().map(Into::into).collect()))
}

async fn create(call: &Call, Body(body): Body<NewWebhook>) -> ApiResult<Created<IssuedWebhook>> {
    let (url, host) = checked_address(call, &body.url, body.format)?;
    let Snapshot { project, environments, .. } = call.snapshot(&Selection::nothing()).await?;
    if call.store().webhooks(project.id).await?.len() >= WEBHOOKS_PER_PROJECT {
        return Err(Code::InvalidRequest
            .because(format!("A project has at most {WEBHOOKS_PER_PROJECT} webhooks. Delete one first.")));
    }
    let webhook = Webhook {
        id: runtime::new_id(),
        workspace_id: project.workspace_id,
        project_id: project.id,
        project_key: project.key.to_string(),
        name: body.name,
        env_id: checked_environment(body.env_id, &environments)?,
        format: body.format.unwrap_or_else(|| WebhookFormat::usual_for(&url)),
        events: checked_events(body.events)?,
        enabled: true,
        url,
        host,
        secrets: SigningSecrets::new(random::bytes()),
        origin: call.origin.clone(),
        revision: 0,
        due_ms: None,
        failing_since: None,
        created_at: runtime::now(),
    };
    call.transaction("webhook.created", noted(&audited(&webhook, &environments)))
        .with(webhooks::insert(&webhook))
        .commit(&call.runtime)
        .await?;
    Ok(Created(IssuedWebhook::new(webhook, WebhookProgress::default())))
}

async fn show(call: &Call, (): ()) -> ApiResult<Json<WebhookView>> {
    Ok(Json(load(call).await?.into()))
}

async fn update(call: &Call, Body(body): Body<WebhookPatch>) -> ApiResult<Json<WebhookView>> {
    let (before, progress) = load(call).await?;
    require_unchanged("format", body.format.as_ref(), &before.format)?;
    let environments = call.store().environments(before.project_id).await?;
    let mut after = Webhook { origin: call.origin.clone(), ..before.clone() };
    if let Some(text) = body.url {
        (after.url, after.host) = checked_address(call, &text, Some(after.format))?;
    }
    assign(&mut after.env_id, body.env_id.map(|id| checked_environment(id, &environments)).transpose()?);
    assign(&mut after.events, body.events.map(checked_events).transpose()?);
    assign(&mut after.name, body.name);
    assign(&mut after.enabled, body.enabled);
    let mut changes = differences(&audited(&before, &environments), &audited(&after, &environments));
    changes.extend(noted(&json!({ "newAddress": (after.url != before.url).then_some(true) })));
    changes.extend(differences(&json!({ "origin": before.origin }), &json!({ "origin": after.origin })));
    if changes.is_empty() {
        return Ok(Json((before, progress).into()));
    }
    let mut notes = before.notes();
    notes.extend(changes);
    call.transaction("webhook.updated", notes).with(webhooks::update(&after)).commit(&call.runtime).await?;
    after.due_ms = None;
    after.failing_since = before.failing_since.filter(|_| before.enabled && before.url == after.url);
    Ok(Json((after, progress).into()))
}

async fn remove(call: &Call, (): ()) -> ApiResult<NoContent> {
    let (webhook, _) = load(call).await?;
    call.transaction("webhook.deleted", differences(&audited(&webhook, &[]), &Value::Null))
        .with(webhooks::delete(&webhook))
        .commit(&call.runtime)
        .await?;
    // Its sender then clears its own storage.
    wake_sender(call, webhook.id);
    Ok(NoContent)
}

async fn rotate(call: &Call, body: Option<Body<SecretRotation>>) -> ApiResult<Json<IssuedWebhook>> {
    let (mut webhook, progress) = load(call).await?;
    let grace_seconds = body.and_then(|Body(body)| body.grace_seconds).unwrap_or(DEFAULT_GRACE_SECONDS);
    webhook.secrets.rotate(random::bytes(), grace_seconds, runtime::now())?;
    call.transaction("webhook.secret_rotated", webhook.notes())
        .with(webhooks::update(&webhook))
        .commit(&call.runtime)
        .await?;
    Ok(Json(IssuedWebhook::new(Webhook { due_ms: None, ..webhook }, progress)))
}
