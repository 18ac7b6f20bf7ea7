//! An address that is told of a project's changes.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{EventFilter, SigningSecrets};
use crate::model::{Difference, FieldChanges, Id, Name, Timestamp, json_text};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum WebhookFormat {
    Json,
    Slack,
}

impl WebhookFormat {
    pub fn usual_for(url: &str) -> Self {
        if url.starts_with("https://hooks.slack.com/services/") { Self::Slack } else { Self::Json }
    }

    pub fn as_str(self) -> &'static str {
        match self {
            Self::Json => "json",
            Self::Slack => "slack",
        }
    }
}

/// It has neither `Debug` nor `Serialize`, so that its address and secrets reach no log or answer by accident.
#[derive(Clone, Deserialize)]
pub struct Webhook {
    pub id: Id,
    pub workspace_id: Option<Id>,
    pub project_id: Id,
    pub project_key: String,
    pub name: Option<Name>,
    pub env_id: Option<Id>,
    pub format: WebhookFormat,
    #[serde(deserialize_with = "json_text")]
    pub events: Option<Vec<EventFilter>>,
    #[serde(deserialize_with = "json_text")]
    pub enabled: bool,
    pub url: String,
    pub host: String,
    #[serde(deserialize_with = "json_text")]
    pub secrets: SigningSecrets,
    /// Of the dashboard, for links.
    pub origin: String,
    /// Rises with each change by an admin.
    pub revision: u64,
    /// When its sender next has work: 0 for at once, and `None` while it has none.
    pub due_ms: Option<i64>,
    /// The first failed attempt since the last success.
    pub failing_since: Option<Timestamp>,
    pub created_at: Timestamp,
}

impl Webhook {
    /// How the audit trail names it.
    pub fn notes(&self) -> FieldChanges {
        let (id, host) = (Difference::new(self.id, self.id), Difference::new(&self.host, &self.host));
        let mut notes = FieldChanges::from([("id".into(), id), ("host".into(), host)]);
        notes.extend(self.name.as_ref().map(|name| ("name".into(), Difference::new(name, name))));
        notes
    }
}
