//! What the targets share: checks besides not panicking, and a mutator for JSON.

pub mod json_mutator;

use burgee_engine::{Context, Evaluation, Facts, Ruleset};
use serde::{Serialize, de::DeserializeOwned};

pub const RULESET: &str = include_str!("../seeds/rulesets/every-feature.json");
pub const CONTEXTS: [&str; 3] =
    [include_str!("../seeds/contexts/rich.json"), include_str!("../seeds/contexts/odd.json"), "{}"];
pub const NOW_MS: i64 = 1_800_000_000_000;

/// Explaining agrees with the fast path, and every value served is JSON.
pub fn evaluate(ruleset: &Ruleset, context: &Context<'_>) {
    let facts = Facts { now_ms: NOW_MS, geo: None };
    let (mut fast, mut slow) =
        (Evaluation::new(ruleset, context, facts), Evaluation::new(ruleset, context, facts));
    for flag in ruleset.flags() {
        let (outcome, (explained, trace)) = (fast.flag(flag), slow.explain(flag));
        assert_eq!((outcome.index(), outcome.flag_index()), (explained.index(), flag.index()));
        serde_json::from_str::<&serde_json::value::RawValue>(outcome.value_json()).expect("a value is JSON");
        serde_json::to_string(&(trace, outcome.rule_id())).expect("a trace serialises");
    }
}

/// Does all that the Worker does with a ruleset.
pub fn exercise(ruleset: &Ruleset) {
    assert_eq!(ruleset.fingerprints(NOW_MS).len(), ruleset.flags().len());
    let boundary = ruleset.next_change(NOW_MS).and_then(|change| change.boundary_ms);
    assert!(boundary.is_none_or(|at_ms| at_ms > NOW_MS));
    for context in CONTEXTS {
        evaluate(ruleset, &Context::from_json(context).expect("the seed is a context"));
    }
}

/// What Burgee stores, it can read again and write the same.
pub fn assert_reads_back<T: Serialize + DeserializeOwned>(value: &T) {
    let text = serde_json::to_string(value).expect("it serialises");
    let read: T = serde_json::from_str(&text).unwrap_or_else(|error| panic!("{error}: {text}"));
    assert_eq!(serde_json::to_string(&read).expect("it serialises"), text);
}

/// Nothing in it can break a line, steer a terminal or reverse the text around it.
pub fn assert_is_one_plain_line(text: &str) {
    let steers = |c: char| c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    assert!(!text.contains(steers), "{text:?}");
}
