//! Webhooks, which the audit trail knows by their names and hosts.

use serde_json::Value;

use super::{
    notes::Notes,
    syntax::elements,
    text,
    words::{Words, added, instead, removed, words},
};
use crate::model::Difference;

/// `None` for a verb that it does not know.
pub fn sentences(verb: &str, notes: &mut Notes<'_>) -> Option<Vec<Words>> {
    let name = notes.peek("name").as_str().map(|name| format!(" {}", text::cut(name))).unwrap_or_default();
    let subject = format!("the webhook{name} to {}", text::name(notes.peek("host")));
    let sentences = match verb {
        "created" => {
            let place = notes.take_text("environment").map(|key| format!(" in {key}"));
            vec![words!["Created ", added(subject), ", for ", events(notes.take("events")), place]]
        }
        "updated" => edits(&subject, notes),
        "deleted" => vec![words!["Deleted ", removed(subject)]],
        "secret_rotated" => vec![words!["Gave ", subject, " ", added("a new secret")]],
        "skipped" => {
            let count = notes.take("count").as_u64().and_then(|count| count.try_into().ok()).unwrap_or(1);
            vec![words![removed(format!("Skipped {}", text::counted(count, "event"))), " for ", subject]]
        }
        "disabled" => vec![words![removed("Paused"), " ", subject, ", because it answered 410 Gone"]],
        _ => return None,
    };
    notes.drop_rest();
    Some(sentences)
}

fn events(filters: &Value) -> String {
    if filters.is_null() {
        "every event".into()
    } else {
        text::listed(elements(filters).iter().map(text::name), "and")
    }
}

fn edits(subject: &str, notes: &mut Notes<'_>) -> Vec<Words> {
    let environment = |key: &Value| key.as_str().map_or_else(|| "every environment".into(), text::cut);
    let mut edits = Vec::new();
    if let Some(Difference { from, to, .. }) = notes.take_change("name") {
        let name = |name: &Value| {
            if name.is_null() { "no name".into() } else { format!("the name {}", text::value(name)) }
        };
        edits.push(words!["A webhook now has ", instead(name(to), name(from))]);
    }
    if let Some(Difference { from, to, .. }) = notes.take_change("host") {
        edits.push(words!["A webhook now goes to ", instead(text::name(to), text::name(from))]);
    } else if notes.take("newAddress") == true {
        edits.push(words!["Gave ", subject, " ", added("a new address")]);
    }
    if let Some(Difference { from, to, .. }) = notes.take_change("events") {
        edits.push(words![subject, " is now for ", instead(events(to), events(from))].capitalised());
    }
    if let Some(Difference { from, to, .. }) = notes.take_change("environment") {
        edits
            .push(words![subject, " is now for ", instead(environment(to), environment(from))].capitalised());
    }
    if let Some(Difference { from, to, .. }) = notes.take_change("origin") {
        edits.push(words![
            "The links of ",
            subject,
            " now lead to ",
            instead(text::name(to), text::name(from))
        ]);
    }
    if let Some(Difference { to, .. }) = notes.take_change("enabled") {
        edits.push(words![if to == true { added("Resumed") } else { removed("Paused") }, " ", subject]);
    }
    edits
}
