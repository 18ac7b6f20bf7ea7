use burgee_core::{
    limits::WEBHOOK_EVENT_BYTES,
    model::Id,
    webhooks::{EventFilter, WebhookFormat},
};
use serde_json::{Value, json};

use crate::{entry, event_of};

#[test]
fn the_largest_event_fits_the_standards_advice_and_slacks_limits() {
    let notes =
        json!({ "proposalId": Id::derived_from("a"), "for": "k".repeat(5_000), "x": "y".repeat(50_000) });
    let comment = "🚩".repeat(2_000);
    let event = event_of(entry("proposal.created", &notes, Some(&comment)), vec!["<&>".repeat(400); 300]);
    assert!(event.data.truncated);
    assert!(WebhookFormat::Json.body(&event).len() <= WEBHOOK_EVENT_BYTES);

    let message: Value = serde_json::from_str(&WebhookFormat::Slack.body(&event)).unwrap();
    let texts: Vec<_> = message["blocks"]
        .as_array()
        .unwrap()
        .iter()
        .filter_map(|block| block["text"]["text"].as_str())
        .collect();
    assert_eq!(texts.len(), 4);
    for text in texts {
        assert!(text.chars().count() <= 3_000);
        assert!(!text.replace("&lt;", "").replace("&gt;", "").replace("&amp;", "").contains(['<', '>', '&']));
    }
}

#[test]
fn a_filter_that_would_never_match_is_refused_with_the_choices() {
    let checked = |name: &str| serde_json::from_value::<EventFilter>(json!(name)).unwrap().checked();
    assert_eq!(checked("rollout.*"), checked("rollout"));
    assert!(checked("rollout.rolled_back").is_ok() && checked("experiment.decided").is_ok());
    assert!(checked("flags").unwrap_err().contains("the families are flag, segment"));
    assert!(checked("proposal.denied").unwrap_err().contains("rejected"));
}
