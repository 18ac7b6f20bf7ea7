//! What happens to a guarded rollout, and what it serves.

use serde_json::Value;

use super::{
    notes::Notes,
    rules::gist,
    syntax::{WrittenRule, elements},
    text,
    words::{Words, added, instead, removed, tensed, words},
};
use crate::model::Space;

/// Of the reason for a hold, a pause or a roll-back.
const REASON_CHARS: usize = 1_000;

pub fn event(verb: &str, notes: &mut Notes<'_>) -> Option<Words> {
    let flag = notes.take_text("flag_key").map(|key| format!(" of {key}"));
    let rollout =
        words!["guarded rollout", flag, notes.take_text("environment").map(|key| format!(" in {key}"))];
    let percent = text::percent(notes.take("percent"));
    let sentence = match verb {
        "started" => words![tensed("Started a ", "Would start a "), rollout, plan(notes)],
        "advanced" => words!["Advanced the ", rollout, " to ", added(percent)],
        "held" => words!["Held the ", rollout, " at ", percent],
        "paused" => words![tensed("Paused the ", "Would pause the "), rollout, " at ", percent],
        "resumed" => words![tensed("Resumed the ", "Would resume the "), rollout, " at ", percent],
        "rolled_back" => {
            words![removed(tensed("Rolled back", "Would roll back")), " the ", rollout, " from ", percent]
        }
        "completed" => words!["Completed the ", rollout, ": no guard showed harm"],
        _ => return None,
    };
    let reason =
        notes.take("reason").as_str().map(|reason| format!(". {}", text::cut_to(reason, REASON_CHARS)));
    notes.drop_rest();
    Some(words![sentence, reason])
}

/// A reviewer approves all of it, so no step or guard is left out.
fn plan(notes: &mut Notes<'_>) -> Words {
    let step = |step: &Value| {
        let people = step["minPeople"].as_u64().and_then(|count| count.try_into().ok()).unwrap_or_default();
        let hold = duration(
            step["holdSeconds"].as_u64().and_then(|seconds| seconds.try_into().ok()).unwrap_or_default(),
        );
        format!("{} for {hold} and {} people a group", text::percent(&step["percent"]), text::grouped(people))
    };
    let steps: Vec<_> = elements(notes.take("steps")).iter().map(step).collect();
    let guards = text::series(elements(notes.take("guards")).iter().map(text::name).collect(), "or");
    words![
        ": ",
        added(steps.join(", then ")),
        ", then everyone. It is taken back if ",
        added(guards),
        " gets worse"
    ]
}

/// In the largest unit that divides it.
fn duration(seconds: usize) -> String {
    let units = [(86_400, "day"), (3_600, "hour"), (60, "minute")];
    let (length, unit) =
        units.into_iter().find(|(length, _)| seconds.is_multiple_of(*length)).unwrap_or((1, "second"));
    text::counted(seconds / length, unit)
}

/// A change to the `rollout` of a flag's setting.
pub fn edit(from: &Value, to: &Value) -> Words {
    let serving = |json| gist(WrittenRule { index: 0, json }, Space::Flag);
    match (from, to) {
        (_, Value::Null) => words![
            tensed("ended", "would end"),
            " the guarded rollout, which was to ",
            removed(serving(from))
        ],
        _ if from["id"] == to["id"] => {
            let [new, old] = [to, from].map(|side| text::percent(&side["rolloutPercent"]));
            words!["the guarded rollout serves ", text::value(&to["value"]), " to ", instead(new, old)]
        }
        _ => words!["a guarded rollout ", tensed("begins to ", "would begin to "), added(serving(to))],
    }
}
