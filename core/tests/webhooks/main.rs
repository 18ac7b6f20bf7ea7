//! Where a webhook may point, how it is signed, what it says and when it is tried again. Nothing here connects.
#![cfg(test)]

mod addresses;
mod messages;
mod retries;
mod signatures;

use burgee_core::{
    model::{AuditEntry, Id, Timestamp},
    webhooks::{EventContext, SigningSecrets, Webhook, WebhookEvent, WebhookFormat},
};
use serde_json::{Value, json};

const START_MS: i64 = 1_800_000_000_000;

fn after(ms: i64) -> Timestamp {
    Timestamp::from_ms(START_MS + ms)
}

/// An entry at the start of time, by a member.
fn entry(action: &str, notes: &Value, comment: Option<&str>) -> AuditEntry {
    let row = json!({
        "seq": 1,
        "id": Id::derived_from(action),
        "action": action,
        "actor": json!({ "type": "member", "id": null, "name": "ada@example.com" }).to_string(),
        "metadata": "{}",
        "changes": json!(burgee_core::model::noted(notes)).to_string(),
        "comment": comment,
        "item_count": 0,
        "created_at": after(0),
    });
    serde_json::from_str(&row.to_string()).unwrap()
}

fn event_of(entry: AuditEntry, proposed: Vec<String>) -> WebhookEvent {
    let webhook = Webhook {
        id: Id::derived_from("webhook"),
        workspace_id: None,
        project_id: Id::derived_from("shop"),
        project_key: "shop".into(),
        name: None,
        env_id: None,
        format: WebhookFormat::Json,
        events: None,
        enabled: true,
        url: "https://example.com/hook".into(),
        host: "example.com".into(),
        secrets: SigningSecrets::new([0; 32]),
        origin: "https://flags.example.com".into(),
        revision: 0,
        due_ms: None,
        failing_since: None,
        created_at: after(0),
    };
    WebhookEvent::of(entry, proposed, &EventContext { webhook: &webhook, environments: &[] })
}
