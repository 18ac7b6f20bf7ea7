//! Imports rollouts and splits, and compares each user's results with the vendor's own crate.

mod launchdarkly;
mod unleash;

use std::{
    collections::{BTreeMap, BTreeSet},
    error::Error,
    process::ExitCode,
};

use burgee_engine::{Context, Evaluation, Facts, Ruleset};
use burgee_importers::{EmptyProject, Format, translate};
use serde_json::{Value, json};

const USERS: usize = 10_000;

type Fallible<T> = Result<T, Box<dyn Error>>;

/// A vendor's file, imported and compiled.
struct Imported(Ruleset);

impl Imported {
    fn new(format: Format, file: &Value) -> Fallible<Self> {
        let import = translate(format, &file.to_string(), &EmptyProject)?;
        if !import.skipped.is_empty() {
            return Err(format!("the import skipped {:?}", import.skipped).into());
        }
        let flags = import.flags.iter().map(|flag| {
            json!({"id": flag.key, "key": flag.key, "salt": flag.key, "enabled": true,
                "defaultValue": flag.value_type.zero(), "state": flag.state})
        });
        let segments =
            import.segments.iter().map(|segment| json!({"key": segment.key, "state": segment.state}));
        let document = json!({"flags": flags.collect::<Value>(), "segments": segments.collect::<Value>()});
        Ok(Self(Ruleset::from_json(&document.to_string())?))
    }

    /// `{key: {value, variant}}`, for every flag.
    fn evaluate(&self, context: &Value) -> Fallible<Value> {
        let text = context.to_string();
        let context = Context::from_json(&text)?;
        let mut evaluation = Evaluation::new(&self.0, &context, Facts { now_ms: 0, geo: None });
        let mut results = json!({});
        for flag in self.0.flags() {
            let outcome = evaluation.flag(flag);
            let value: Value = serde_json::from_str(outcome.value_json())?;
            results[flag.key()] = json!({"value": value, "variant": outcome.variant()});
        }
        Ok(results)
    }
}

#[derive(Default)]
struct Tally {
    /// The vendor's different results, by flag.
    results: BTreeMap<String, BTreeSet<String>>,
    comparisons: usize,
    differences: Vec<String>,
}

impl Tally {
    fn compare(&mut self, key: &str, context: &Value, ours: &Value, theirs: &Value) {
        self.comparisons += 1;
        self.results.entry(key.into()).or_default().insert(theirs.to_string());
        if ours != theirs {
            self.differences.push(format!("{key} for {context}: {ours}, and the vendor gives {theirs}"));
        }
    }

    /// Gives whether all is equal. A flag with one result for everyone would prove nothing, and fails too.
    fn report(&self, peer: &str) -> bool {
        let (flags, differing) = (self.results.len(), self.differences.len());
        println!("{peer}: {flags} flags, {USERS} users, {} results, {differing} differ", self.comparisons);
        let constant = self.results.iter().filter(|(_, results)| results.len() < 2);
        let constant = constant.map(|(key, _)| format!("{key} gives everyone the same result"));
        let faults: Vec<_> = self.differences.iter().take(10).cloned().chain(constant).collect();
        for fault in &faults {
            println!("  {fault}");
        }
        faults.is_empty()
    }
}

/// Short, long and non-ASCII ids, since each takes its own way through a hash.
fn user_id(user: usize) -> String {
    match user % 4 {
        0 => user.to_string(),
        1 => format!("user-{user}@example.com"),
        2 => format!("größe-{user}-用户"),
        _ => format!("{user:064x}"),
    }
}

fn main() -> Fallible<ExitCode> {
    let unleash = unleash::compare()?.report("unleash-yggdrasil");
    let launchdarkly = launchdarkly::compare()?.report("launchdarkly-server-sdk-evaluation");
    Ok(if unleash && launchdarkly { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
