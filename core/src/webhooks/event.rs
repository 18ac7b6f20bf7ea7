//! An audit entry as a receiver is told of it. These shapes are stored with each delivery.

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{Webhook, event_types::event_type};
use crate::{
    limits::WEBHOOK_EVENT_BYTES,
    model::{
        Actor, ActorKind, AuditEntry, Comment, DEFAULT_ENVIRONMENT, Environment, FieldChanges,
        INSTANCE_PROJECT, Id, ItemChange, Space, Timestamp, to_json,
    },
    summary::{Summary, text},
};

/// Of the sentences of an event, and again of its proposal's.
const SENTENCES_BYTES: usize = 5_000;
const SENTENCE_CHARS: usize = 700;
const PATH_ESCAPES: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.');

#[derive(Clone, Serialize, Deserialize, JsonSchema)]
pub struct WebhookEvent {
    /// Such as `flag.switched_off`. Later releases add types.
    #[serde(rename = "type")]
    pub kind: String,
    /// When it happened.
    pub timestamp: Timestamp,
    pub data: WebhookEventData,
}

#[derive(Clone, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct WebhookEventData {
    /// Its `webhook-id`, which is also its audit entry's id.
    pub id: Id,
    /// Its place in the audit trail. Null for a test.
    pub seq: Option<u64>,
    /// What happened, where and by whom, in one line.
    pub title: String,
    /// What changed from what, in sentences.
    pub summary: Vec<String>,
    /// Why, in its author's words.
    pub comment: Option<Comment>,
    /// Its page in the dashboard.
    pub url: String,
    pub actor: Actor,
    pub project: WebhookEventPlace,
    /// Null unless it is about exactly one.
    pub environment: Option<WebhookEventPlace>,
    /// Of the one flag or segment that it is about.
    pub key: Option<String>,
    pub proposal: Option<WebhookEventProposal>,
    /// It went round review, or weakened it.
    pub notable: bool,
    /// Of anything but flags and segments.
    pub changes: FieldChanges,
    /// How many flags and segments it changed.
    pub item_count: usize,
    pub items: Vec<ItemChange>,
    /// Something was left out for its size. The audit log has it.
    pub truncated: bool,
}

#[derive(Clone, Serialize, Deserialize, JsonSchema)]
pub struct WebhookEventPlace {
    pub id: Id,
    /// Null for an environment that has been deleted since.
    pub key: Option<String>,
}

#[derive(Clone, Serialize, Deserialize, JsonSchema)]
pub struct WebhookEventProposal {
    pub id: Id,
    /// What it would change. Empty once it is applied, since the event's own summary then says so.
    pub summary: Vec<String>,
}

/// What an event says beyond its audit entry.
pub struct EventContext<'a> {
    pub webhook: &'a Webhook,
    /// The project's, as they are now.
    pub environments: &'a [Environment],
}

impl WebhookEvent {
    /// `proposed` is the summary of the proposal that the entry names, if it names one.
    pub fn of(entry: AuditEntry, mut proposed: Vec<String>, context: &EventContext<'_>) -> Self {
        let kind = event_type(&entry.action).to_owned();
        let mut summary = Summary::of(&entry.action, &entry.changes, &entry.items, entry.item_count).summary;
        if matches!(kind.as_str(), "proposal.applied" | "proposal.bypassed") {
            proposed.clear();
        }
        let were_cut = [fit(&mut summary), fit(&mut proposed)];
        let lacks_changes =
            entry.item_count > 1 && entry.items.iter().all(|item| to_json(&item.changes) == "{}");
        let only_item = entry.items.first().filter(|_| entry.item_count == 1);
        let key = only_item.map(|item| item.key.as_str()).or_else(|| note(&entry, "flag_key"));
        let proposal_id = note(&entry, "proposalId").and_then(|id| id.parse().ok());
        let environment = entry.env_id.map(|id| WebhookEventPlace { id, key: context.key_of(id, &entry) });
        let metric = entry.changes.keys().find_map(|field| field.strip_prefix("metrics."));
        let subject = (key.or_else(|| note(&entry, "for")))
            .or(metric.filter(|_| kind.starts_with("metric.")))
            .filter(|subject| !subject.is_empty());
        let data = WebhookEventData {
            id: entry.id,
            seq: Some(entry.seq),
            title: context.title(&kind, subject, environment.as_ref(), &entry.actor),
            summary,
            url: context.link(entry.env_id, &page(&entry, key, proposal_id)),
            project: context.project(),
            environment,
            key: key.map(Into::into),
            proposal: proposal_id.map(|id| WebhookEventProposal { id, summary: proposed }),
            notable: entry.is_notable(),
            comment: entry.comment,
            actor: entry.actor,
            changes: entry.changes,
            item_count: entry.item_count,
            items: entry.items,
            truncated: were_cut.contains(&true) || lacks_changes,
        };
        let mut event = Self { kind, timestamp: entry.created_at, data };
        // A value that only just reads by itself lies deeper here, and a stored event must be read back.
        let json = to_json(&event);
        if json.len() > WEBHOOK_EVENT_BYTES
            || serde_json::from_str::<Value>(&format!("[[[{json}]]]")).is_err()
        {
            (event.data.changes, event.data.items, event.data.truncated) =
                (FieldChanges::new(), Vec::new(), true);
        }
        event
    }

    pub fn test(id: Id, actor: Actor, now: Timestamp, context: &EventContext<'_>) -> Self {
        let kind = "webhook.test";
        let data = WebhookEventData {
            id,
            seq: None,
            title: context.title(kind, None, None, &actor),
            summary: vec!["This is a test. Nothing has changed.".into()],
            comment: None,
            url: context.link(None, "webhooks"),
            actor,
            project: context.project(),
            environment: None,
            key: None,
            proposal: None,
            notable: false,
            changes: FieldChanges::new(),
            item_count: 0,
            items: Vec::new(),
            truncated: false,
        };
        Self { kind: kind.into(), timestamp: now, data }
    }
}

/// As it is afterwards, or else as it was.
fn note<'a>(entry: &'a AuditEntry, field: &str) -> Option<&'a str> {
    let note = entry.changes.get(field)?;
    note.to.as_str().or(note.from.as_str())
}

/// Shortens `sentences` to their share of an event, and gives whether it had to.
fn fit(sentences: &mut Vec<String>) -> bool {
    let mut is_cut = false;
    for sentence in sentences.iter_mut().filter(|sentence| sentence.chars().count() > SENTENCE_CHARS) {
        (*sentence, is_cut) = (text::cut_to(sentence, SENTENCE_CHARS), true);
    }
    let mut total = 0;
    let overflowing = sentences.iter().position(|sentence| {
        total += to_json(sentence).len();
        total > SENTENCES_BYTES
    });
    if let Some(position) = overflowing {
        sentences.truncate(position);
        sentences.push("…and more.".into());
    }
    is_cut || overflowing.is_some()
}

/// The dashboard's page for an entry, below its environment.
fn page(entry: &AuditEntry, key: Option<&str>, proposal_id: Option<Id>) -> String {
    let is_segment = entry.items.first().is_some_and(|item| item.space == Space::Segment);
    let key = key.map(|key| utf8_percent_encode(key, PATH_ESCAPES));
    match (proposal_id, key) {
        (Some(id), _) => format!("proposals/{id}"),
        _ if matches!(entry.action.as_str(), "flag.deleted" | "segment.deleted") => "audit".into(),
        (_, Some(key)) if is_segment => format!("segments/{key}"),
        (_, Some(key)) if entry.action.starts_with("experiment.") => format!("flags/{key}/experiments"),
        (_, Some(key)) => format!("flags/{key}"),
        (None, None) if entry.action.starts_with("metric.") => "metrics".into(),
        (None, None) => "audit".into(),
    }
}

impl EventContext<'_> {
    fn project(&self) -> WebhookEventPlace {
        WebhookEventPlace { id: self.webhook.project_id, key: Some(self.webhook.project_key.clone()) }
    }

    fn environment(&self, id: Option<Id>) -> Option<&Environment> {
        self.environments.iter().find(|environment| Some(environment.id) == id)
    }

    /// One that is gone may still be named by the entry.
    fn key_of(&self, env_id: Id, entry: &AuditEntry) -> Option<String> {
        let present = self.environment(Some(env_id)).map(|environment| environment.key.as_str());
        let of_item = || entry.items.iter().find_map(|item| item.env_key.as_deref());
        let own = || note(entry, "key").filter(|_| entry.action.starts_with("environment."));
        present.or_else(of_item).or_else(own).map(Into::into)
    }

    /// As in "Flag switched off: checkout in shop/production, by ada@example.com".
    fn title(
        &self,
        kind: &str,
        subject: Option<&str>,
        environment: Option<&WebhookEventPlace>,
        actor: &Actor,
    ) -> String {
        let mut what = match kind.split_once('.') {
            Some(("key", verb)) => format!("SDK key {verb}"),
            Some(("feature_flag", verb)) => format!("workspace flag {}", text::spaced(verb)),
            _ => text::spaced(kind),
        };
        if let Some(initial) = what.get_mut(..1) {
            initial.make_ascii_uppercase();
        }
        let subject = subject.map(|subject| format!(": {}", text::cut(subject))).unwrap_or_default();
        let environment = environment.and_then(|place| place.key.as_ref()).map(|key| format!("/{key}"));
        let who = match actor.kind {
            ActorKind::Root => "the admin token".into(),
            ActorKind::System => "Burgee".into(),
            ActorKind::Token => format!("the API token {}", text::cut(&actor.name)),
            ActorKind::Member | ActorKind::Sdk => text::cut(&actor.name),
        };
        let project = &self.webhook.project_key;
        text::escaped(&format!("{what}{subject} in {project}{}, by {who}", environment.unwrap_or_default()))
    }

    /// Each page of a project lies below an environment, so a change to all of them takes the likeliest.
    fn link(&self, env_id: Option<Id>, page: &str) -> String {
        let Webhook { origin, project_id, .. } = self.webhook;
        let environment = (self.environment(env_id))
            .or_else(|| self.environment(self.webhook.env_id))
            .or_else(|| self.environments.iter().find(|known| known.key.as_str() == DEFAULT_ENVIRONMENT))
            .or(self.environments.first())
            .filter(|_| *project_id != INSTANCE_PROJECT);
        let Some(environment) = environment else { return format!("{origin}/") };
        let env_key = utf8_percent_encode(environment.key.as_str(), PATH_ESCAPES);
        format!("{origin}/projects/{project_id}/{env_key}/{page}")
    }
}
