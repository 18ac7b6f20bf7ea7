//! An event as a message for one of Slack's incoming webhooks.
//!
//! Slack's markup has no escape for `*`, `_`, `~` or backticks, so people's words go only in `plain_text` objects.

use serde_json::{Value, json};

use super::WebhookEvent;

/// Slack refuses a text object of more than 3,000 characters. Bytes are never fewer.
const TEXT_BYTES: usize = 2_990;

pub fn message(WebhookEvent { data, .. }: &WebhookEvent) -> Value {
    let title = if data.notable { format!("⚠️ {}", data.title) } else { data.title.clone() };
    let proposed =
        data.proposal.as_ref().map(|proposal| &proposal.summary).filter(|summary| !summary.is_empty());
    let paragraphs = [
        Some(title.clone()),
        Some(bulleted(&data.summary)),
        proposed.map(|summary| format!("The proposed change:\n{}", bulleted(summary))),
        data.comment.as_ref().map(|comment| format!("Why: {}", comment.as_str())),
    ];
    let section = |text: String| json!({ "type": "section", "text": { "type": "plain_text", "text": escaped(&text), "emoji": false } });
    let mut blocks: Vec<_> =
        paragraphs.into_iter().flatten().filter(|text| !text.is_empty()).map(section).collect();
    let link = format!("<{}|Open in Burgee>", escaped(&data.url));
    blocks.push(
        json!({ "type": "context", "elements": [{ "type": "mrkdwn", "text": link, "verbatim": true }] }),
    );
    // `text` is what a notification shows.
    json!({ "text": escaped(&title), "mrkdwn": false, "unfurl_links": false, "blocks": blocks })
}

fn bulleted(sentences: &[String]) -> String {
    sentences.iter().map(|sentence| format!("• {sentence}")).collect::<Vec<_>>().join("\n")
}

/// Disarms mentions and disguised links, and cuts what is too long, but never inside an entity.
fn escaped(text: &str) -> String {
    let mut escaped = String::new();
    for c in text.chars() {
        if escaped.len() >= TEXT_BYTES {
            escaped.push('…');
            break;
        }
        match c {
            '&' => escaped.push_str("&amp;"),
            '<' => escaped.push_str("&lt;"),
            '>' => escaped.push_str("&gt;"),
            other => escaped.push(other),
        }
    }
    escaped
}
