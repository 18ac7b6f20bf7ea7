//! What an action and its notes say, apart from the changes to flags and segments.

use serde_json::Value;

use super::{
    credentials,
    definitions::SCHEDULED_TOGGLE,
    items::ChangedItems,
    metrics,
    notes::Notes,
    rollouts,
    rules::experiment_split,
    syntax::elements,
    text, webhooks,
    words::{Words, added, instead, removed, tensed, words},
};
use crate::model::{Difference, FieldChanges};

/// Of the reason why a proposal failed or was refused.
const REASON_CHARS: usize = 400;

pub fn sentences(action: &str, notes: &FieldChanges, items: &ChangedItems<'_>) -> Vec<Words> {
    let mut notes = Notes::new(notes);
    let of_metrics = notes.take_under("metrics.");
    let mut sentences = of_action(action, &mut notes, items);
    if matches!(action, "proposal.applied" | "proposal.bypassed") {
        sentences.extend(of_action(proposed_action(&notes), &mut notes, items));
    }
    sentences
        .extend(notes.take_under("environments.").into_iter().map(|(key, name)| environment_edit(key, name)));
    sentences.extend(of_metrics.into_iter().flat_map(|(key, metric)| metrics::sentences(key, metric)));
    sentences.extend(notes.into_sentences());
    sentences
}

/// An applied proposal's entry has the notes of the write that was proposed, but not its action.
fn proposed_action(notes: &Notes<'_>) -> &'static str {
    let has = |field| !notes.peek(field).is_null();
    match notes.peek("status").as_str() {
        _ if has("rolloutId") => "rollout.started",
        _ if has("promotedFrom") => "environment.promoted",
        _ if has("restoredVersion") => "environment.rolled_back",
        _ if has("importedFrom") => "environment.imported",
        _ if has("shippedVariant") => "experiment.shipped",
        _ if notes.is_cleared("flag_key") => "experiment.deleted",
        Some("draft") => "experiment.created",
        Some("running") => "experiment.started",
        Some("stopped") => "experiment.stopped",
        _ if has("key") => "environment.created",
        _ if has("name") || has("variants") || has("metrics") => "experiment.updated",
        _ => "",
    }
}

fn of_action(action: &str, notes: &mut Notes<'_>, items: &ChangedItems<'_>) -> Vec<Words> {
    let (noun, verb) = action.split_once('.').unwrap_or((action, ""));
    let known = match (noun, verb) {
        ("flag", "schedule_failed") => Some(vec![failed_schedule(notes)]),
        // Their items, or their metrics, say it all.
        ("" | "flag" | "segment" | "metric" | "feature_flag" | SCHEDULED_TOGGLE, _) => Some(Vec::new()),
        ("environment", "promoted" | "rolled_back" | "imported") | ("project", "applied") => {
            Some(bulk_write(verb, notes, items))
        }
        ("environment", "protected" | "unprotected" | "protection_lowered") => {
            Some(vec![protection(verb, notes)])
        }
        ("proposal", _) => proposal(verb, notes).map(|sentence| vec![sentence]),
        ("experiment", "started" | "stopped") => Some(experiment_step(verb, notes, items)),
        ("webhook", _) => webhooks::sentences(verb, notes),
        ("experiment", "shipped" | "decided") => Some(vec![experiment_result(verb, notes)]),
        ("rollout", _) => rollouts::event(verb, notes).map(|sentence| vec![sentence]),
        ("member", _) => credentials::member(verb, notes),
        (_, "created" | "updated" | "deleted") => Some(record(noun, verb, notes)),
        _ => None,
    };
    if matches!(verb, "created" | "deleted") {
        notes.drop_rest();
    }
    known.unwrap_or_else(|| vec![Words::from(text::spaced(action)).capitalised()])
}

/// Nothing, if it changes no item.
fn bulk_write(verb: &str, notes: &mut Notes<'_>, items: &ChangedItems<'_>) -> Vec<Words> {
    let extent = items.extent();
    let target = |preposition: &str| items.environment().map(|key| format!(" {preposition} {key}"));
    let sentence = match verb {
        "promoted" => {
            let source = notes.take_text("promotedFrom").map(|key| format!(" from {key}"));
            words![tensed("Promoted ", "Would promote "), extent, source, target("to")]
        }
        "rolled_back" => {
            let version = notes.take_text("restoredVersion").map(|number| format!(" to version {number}"));
            words![tensed("Rolled back ", "Would roll back "), extent, target("in"), version]
        }
        "imported" => {
            let vendor = notes.take_text("importedFrom").map(|vendor| match vendor.as_str() {
                "unleash" => " from Unleash".into(),
                "launchdarkly" => " from LaunchDarkly".into(),
                other => format!(" from {other}"),
            });
            words![tensed("Imported ", "Would import "), extent, vendor, target("into")]
        }
        _ => words![tensed("Applied a project document to ", "Would apply a project document to "), extent],
    };
    if items.is_empty() { Vec::new() } else { vec![sentence] }
}

/// An environment that a project's document adds, removes or renames.
fn environment_edit(key: &str, Difference { from, to, .. }: &Difference) -> Words {
    match (from, to) {
        (Value::Null, _) => {
            words![tensed("Created the environment ", "Would create the environment "), added(key)]
        }
        (_, Value::Null) => {
            words![tensed("Deleted the environment ", "Would delete the environment "), removed(key)]
        }
        _ => words![
            "The name of the environment ",
            key,
            tensed(" is now ", " would be "),
            instead(text::value(to), text::value(from))
        ],
    }
}

fn protection(verb: &str, notes: &mut Notes<'_>) -> Words {
    let environment = notes.take_text("environment").unwrap_or_else(|| "the environment".into());
    let approvals = |protection: &Value| {
        Some(text::counted(protection["approvals"].as_u64()?.try_into().ok()?, "approval"))
    };
    let note = notes.take_change("protection");
    let (old, new) = (note.and_then(|note| approvals(&note.from)), note.and_then(|note| approvals(&note.to)));
    let opening = match verb {
        "unprotected" => words![removed("Lifted the protection"), " of "],
        "protection_lowered" => words![removed("Lowered the protection"), " of "],
        _ if old.is_some() => "Changed the protection of ".into(),
        _ => "Protected ".into(),
    };
    let consequence = match (old, new) {
        (Some(old), Some(new)) => Some(words![": a change now needs ", instead(new, old)]),
        (None, Some(new)) => Some(words![": a change now needs ", added(new)]),
        (Some(old), None) => Some(words![": a change no longer needs ", removed(old)]),
        (None, None) => None,
    };
    words![opening, environment, consequence]
}

fn proposal(verb: &str, notes: &mut Notes<'_>) -> Option<Words> {
    let (opening, ending) = match verb {
        "created" => ("Proposed ", None),
        "approved" => ("Approved ", None),
        "rejected" => ("Rejected ", None),
        "cancelled" => ("Cancelled ", None),
        "applied" => ("Applied ", None),
        "bypassed" => ("Applied ", Some(words![" ", removed("without the approvals that it needed")])),
        "expired" => ("Time ran out for ", None),
        "failed" => ("Could not apply ", None),
        _ => return None,
    };
    let (proposer, keys) =
        (notes.take_text("proposer"), notes.take_text("for").filter(|keys| !keys.is_empty()));
    let subject = match (verb, proposer) {
        ("created", _) => words!["a change", keys.map(|keys| format!(" to {keys}"))],
        (_, proposer) => words![
            proposer.map_or_else(|| "a proposal".into(), |proposer| format!("the proposal by {proposer}")),
            keys.map(|keys| format!(" for {keys}")),
        ],
    };
    let time = Some(notes.take("applyAt")).filter(|at| !at.is_null());
    let time = time.map(|at| format!(", scheduled for {}", text::instant(at)));
    let approvers = text::listed(elements(notes.take("approvedBy")).iter().map(text::name), "and");
    // An approval's entry names the approver as its actor.
    let approvers =
        (verb != "approved" && !approvers.is_empty()).then(|| format!(", approved by {approvers}"));
    let reason = notes.take("reason").as_str().filter(|reason| !reason.is_empty());
    Some(words![
        opening,
        subject,
        ending,
        time,
        approvers,
        reason.map(|reason| format!(": {}", text::cut_to(reason, REASON_CHARS)))
    ])
}

fn failed_schedule(notes: &mut Notes<'_>) -> Words {
    let reason =
        notes.take("reason").as_str().map(|reason| format!(": {}", text::cut_to(reason, REASON_CHARS)));
    words![
        removed("Could not run"),
        " the toggle of ",
        text::name(notes.take("flag_key")),
        " that was scheduled for ",
        text::instant(notes.take("scheduledAt")),
        ", and will keep trying",
        reason
    ]
}

/// The flag's own change says this better, where the reader may see it.
fn experiment_step(verb: &str, notes: &mut Notes<'_>, items: &ChangedItems<'_>) -> Vec<Words> {
    notes.drop_rest();
    if items.is_empty() { vec![words![verb, " an experiment"].capitalised()] } else { Vec::new() }
}

fn experiment_result(verb: &str, notes: &mut Notes<'_>) -> Words {
    let sentence = if verb == "shipped" {
        words![
            tensed("Shipped", "Would ship"),
            " an experiment's variant ",
            notes.take_text("shippedVariant").map(added)
        ]
    } else {
        let name = notes.take_text("name").map(|name| format!(" {name}"));
        let flag = notes.take_text("flag_key").map(|key| format!(" on {key}"));
        let place = notes.take_text("environment").map(|key| format!(" in {key}"));
        let result =
            notes.take("result").as_str().map(|result| format!(": {}", text::cut_to(result, REASON_CHARS)));
        words!["The experiment", name, flag, place, " has a result", result]
    };
    notes.drop_rest();
    sentence
}

fn metric_list(keys: &Value) -> String {
    let listed = text::listed(elements(keys).iter().map(text::name), "and");
    if listed.is_empty() { "no metric".into() } else { listed }
}

/// A workspace, project, environment, experiment, token or SDK key, or any other thing with a name.
fn record(noun: &str, verb: &str, notes: &mut Notes<'_>) -> Vec<Words> {
    let label = match noun {
        "token" => "API token".into(),
        "key" => words![notes.take_text("kind").map(|kind| kind + " "), "SDK key"].plain(),
        other => text::spaced(other),
    };
    if verb == "updated" {
        return record_edits(&label, notes);
    }
    let name = notes.take_text("name");
    let key = notes.take_text("key").filter(|key| Some(key) != name.as_ref()).map(|key| format!(" ({key})"));
    let name = name.unwrap_or_default() + &key.unwrap_or_default();
    let (label, name) = (words![label, (!name.is_empty()).then_some(" ")], name.trim_start());
    let flag = notes.take_text("flag_key").map(|key| format!(" on {key}"));
    let place = words![flag, notes.take_text("environment").map(|key| format!(" in {key}"))];
    if verb == "deleted" {
        let opening = if matches!(noun, "token" | "key") {
            tensed("Revoked the ", "Would revoke the ")
        } else {
            tensed("Deleted the ", "Would delete the ")
        };
        return vec![words![opening, label, removed(name), place]];
    }
    let detail = match noun {
        "token" => Some(credentials::token_limits(notes)),
        "experiment" if notes.peek("variants").is_array() => {
            let metrics = Some(notes.take("metrics")).filter(|keys| !elements(keys).is_empty());
            let metrics =
                metrics.map(|keys| format!(", measuring {}", metric_list(keys))).unwrap_or_default();
            Some(format!(", as a draft, with {}{metrics}", experiment_split(notes.take("variants"))))
        }
        _ => None,
    };
    vec![words![tensed("Created the ", "Would create the "), label, added(name), place, detail]]
}

fn record_edits(label: &str, notes: &mut Notes<'_>) -> Vec<Words> {
    let mut edits = Vec::new();
    if let Some(Difference { from, to, .. }) = notes.take_change("name") {
        edits.push(words![
            tensed("Renamed the ", "Would rename the "),
            label,
            " ",
            removed(text::value(from)),
            " to ",
            added(text::value(to))
        ]);
    }
    if let Some(Difference { from, to, .. }) = notes.take_change("variants") {
        edits.push(words![
            tensed("The experiment now has ", "The experiment would have "),
            instead(experiment_split(to), experiment_split(from))
        ]);
    }
    if let Some(Difference { from, to, .. }) = notes.take_change("metrics") {
        edits.push(words![
            "The experiment ",
            tensed("now measures ", "would measure "),
            instead(metric_list(to), metric_list(from))
        ]);
    }
    if let Some(Difference { from, to, .. }) = notes.take_change("strictRateLimit") {
        let limit = |limit: &Value| match limit.as_u64().and_then(|limit| limit.try_into().ok()) {
            Some(0) | None => "unlimited".into(),
            Some(limit) => format!("{} a minute", text::counted(limit, "request")),
        };
        edits.push(words!["The strict rate limit is now ", instead(limit(to), limit(from))]);
    }
    if let Some(Difference { from, to, .. }) = notes.take_change("retentionDays") {
        let period = |days: &Value| match days.as_u64().and_then(|days| days.try_into().ok()) {
            Some(days) => format!("for {}", text::counted(days, "day")),
            None => "for ever".into(),
        };
        edits.push(words![
            "History, audit entries and settled proposals are now kept ",
            instead(period(to), period(from))
        ]);
    }
    edits.extend(credentials::sign_in_settings(notes));
    edits
}
