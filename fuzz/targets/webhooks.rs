//! An audit entry of any shape on its way to a webhook: its sentences, its message, its signature, the address that
//! it goes to and the answer that comes back. Nothing here connects.

#![no_main]

use burgee_core::{
    limits::{SECRETS_PER_WEBHOOK, WEBHOOK_EVENT_BYTES},
    model::{
        Actor, ActorKind, AuditEntry, Comment, FieldChanges, HOUR_MS, Id, ItemChange, Origin, Timestamp,
    },
    summary::Summary,
    webhooks::{
        Attempt, Delivery, EventContext, NextStep, SigningSecrets, Webhook, WebhookEvent, WebhookFormat,
        address::{self, ParsedAddress},
    },
};
use burgee_fuzz::{NOW_MS, assert_is_one_plain_line, assert_reads_back};
use serde::Deserialize;
use serde_json::{Value, json};
use url::{Host, Url};

const ORIGIN: &str = "https://flags.example.com";

#[derive(Default, Deserialize)]
#[serde(default)]
struct Input {
    action: String,
    actor: String,
    comment: Option<Comment>,
    notes: FieldChanges,
    items: Vec<ItemChange>,
    secrets: Option<SigningSecrets>,
    /// Each is tried as an address, and as an answer's `Retry-After` and body.
    texts: Vec<String>,
}

fn now() -> Timestamp {
    Timestamp::from_ms(NOW_MS)
}

fn check_summary(input: &Input) {
    let Summary { summary, marked_summary } =
        Summary::of_plan(&input.action, &input.notes, &input.items, input.items.len());
    assert!(summary.len() <= 101 && summary.len() == marked_summary.len());
    for (sentence, phrases) in summary.iter().zip(&marked_summary) {
        assert_is_one_plain_line(sentence);
        assert_eq!(*sentence, phrases.iter().map(|phrase| phrase.text.as_str()).collect::<String>());
        phrases.iter().filter_map(|phrase| phrase.planned.as_deref()).for_each(assert_is_one_plain_line);
    }
}

fn event_of(input: &Input) -> WebhookEvent {
    let id = Id::from_u128(1);
    let webhook: Webhook = serde_json::from_value(json!({
        "id": id, "project_id": id, "project_key": "shop", "format": "json", "events": null, "enabled": "true",
        "url": "", "host": "", "secrets": json!(SigningSecrets::new([0; 32])).to_string(), "origin": ORIGIN,
        "revision": 0, "created_at": now(),
    }))
    .expect("it is a webhook's row");
    let entry = AuditEntry {
        seq: 1,
        id,
        workspace_id: None,
        project_id: Some(id),
        env_id: input.items.first().and_then(|item| item.env_id),
        action: input.action.clone(),
        actor: Actor { kind: ActorKind::Member, id: None, name: input.actor.clone() },
        metadata: Origin::default(),
        changes: input.notes.clone(),
        comment: input.comment.clone(),
        item_count: input.items.len(),
        created_at: now(),
        items: input.items.clone(),
    };
    WebhookEvent::of(entry, input.texts.clone(), &EventContext { webhook: &webhook, environments: &[] })
}

fn check_messages(event: &WebhookEvent) {
    assert_is_one_plain_line(&event.data.title);
    assert_reads_back(event);
    assert!(event.data.truncated || WebhookFormat::Json.body(event).len() <= WEBHOOK_EVENT_BYTES);

    let message: Value = serde_json::from_str(&WebhookFormat::Slack.body(event)).expect("a message is JSON");
    let sections = message["blocks"].as_array().into_iter().flatten().map(|block| &block["text"]["text"]);
    for text in sections.chain([&message["text"]]).filter_map(Value::as_str) {
        assert!(!text.contains(['<', '>']) && (1..=3000).contains(&text.chars().count()), "{text}");
    }
}

fn check_secrets(mut secrets: SigningSecrets, body: &str) {
    let signatures = |secrets: &SigningSecrets| {
        let [.., (_, header)] = secrets.headers("an-id", body, now());
        header.split_whitespace().map(String::from).collect::<Vec<_>>()
    };
    let before = signatures(&secrets);
    if secrets.rotate([1; 32], 60, now()).is_ok() {
        let after = signatures(&secrets);
        assert_eq!(
            (&after[..1], after.len() - 1),
            (&*signatures(&SigningSecrets::new([1; 32])), before.len())
        );
        assert!(after.len() <= SECRETS_PER_WEBHOOK && before.iter().all(|old| after.contains(old)));
        assert!(secrets.grace_ends_at(now()) <= Some(now().plus_seconds(60)));
    }
    secrets.rotate([2; 32], 0, now()).expect("no grace always fits");
    assert_eq!(signatures(&secrets).len(), 1);
}

fn is_ascii_once_decoded(text: &str) -> bool {
    let escapes_high_byte =
        |after_percent: &str| after_percent.starts_with(|c: char| c.to_digit(16) >= Some(8));
    text.is_ascii() && !text.split('%').skip(1).any(escapes_high_byte)
}

/// The `url` crate follows the same standard as the runtime's parser.
fn check_address(text: &str) {
    // Without Unicode's tables `url` refuses other hosts, and can trip a debug assertion of its own in doing so.
    if !is_ascii_once_decoded(text) {
        return;
    }
    let Ok(url) = Url::parse(text) else { return };
    let has_credentials = !url.username().is_empty() || url.password().is_some();
    let hostname = url.host_str().unwrap_or_default();
    if address::check(ParsedAddress { scheme: url.scheme(), hostname, has_credentials }, false).is_err() {
        return;
    }
    let is_private = match url.host().expect("it has a host") {
        Host::Ipv4(ip) => {
            let is_special = ip.is_unspecified() || ip.is_multicast() || ip.is_broadcast();
            is_special || ip.is_private() || ip.is_loopback() || ip.is_link_local()
        }
        Host::Ipv6(ip) => {
            ip.to_ipv4().is_some() || ip.is_multicast() || ip.is_unique_local() || ip.is_unicast_link_local()
        }
        Host::Domain(name) => {
            let name = name.trim_end_matches('.');
            !name.contains('.') || [".localhost", ".local", ".internal"].iter().any(|end| name.ends_with(end))
        }
    };
    assert!(url.scheme() == "https" && !has_credentials && !is_private, "{text}");
}

fn check_answer(delivery: &Delivery, text: &str) {
    let attempt = Attempt::answered(now(), now(), 503, Some(text), text);
    assert!(
        attempt.error.as_ref().is_some_and(|error| !error.contains(['/', ':'])),
        "it could hold the address"
    );
    let NextStep::RetryAt(at_ms) = delivery.after(&attempt, None, 0) else { panic!("it is tried again") };
    assert!((1_000..=HOUR_MS).contains(&(at_ms - NOW_MS)));
}

libfuzzer_sys::fuzz_target!(|text: &str| {
    let Ok(input) = serde_json::from_str::<Input>(text) else { return };
    check_summary(&input);
    let delivery = Delivery::pending(event_of(&input));
    check_messages(&delivery.event);
    for text in &input.texts {
        check_address(text);
        check_answer(&delivery, text);
    }
    if let Some(secrets) = input.secrets {
        check_secrets(secrets, &input.action);
    }
});

libfuzzer_sys::fuzz_mutator!(|data: &mut [u8], size: usize, max_size: usize, seed: u32| {
    burgee_fuzz::json_mutator::mutate(data, size, max_size, seed)
});
