//! What JavaScript asks once and then keeps, as JSON. `sdk/src/instance.ts` has the same shapes.

use burgee_engine::Outcome;
use serde::Serialize;

use crate::served::ServedRuleset;

fn json(value: &impl Serialize) -> String {
    serde_json::to_string(value).unwrap_or_default()
}

pub fn failure(error: &str) -> String {
    format!("{{\"error\":{}}}", json(&error))
}

pub fn ruleset(served: &ServedRuleset, environment_id: &str, now_ms: i64) -> String {
    #[derive(Serialize)]
    #[serde(rename_all = "camelCase")]
    struct RulesetDescription<'a> {
        environment_id: &'a str,
        version: u64,
        reads_request_data: bool,
        reads_clock: bool,
        attribute_names: &'a [Box<str>],
        flags: Vec<FlagDescription<'a>>,
    }
    #[derive(Serialize)]
    #[serde(rename_all = "camelCase")]
    struct FlagDescription<'a> {
        key: &'a str,
        is_client_visible: bool,
        has_experiment: bool,
        fingerprint: String,
    }
    let ruleset = served.ruleset();
    let flags =
        ruleset.flags().iter().zip(ruleset.fingerprints(now_ms)).map(|(flag, hash)| FlagDescription {
            key: flag.key(),
            is_client_visible: flag.client_visible(),
            has_experiment: served.traits[flag.index()].has_experiment,
            fingerprint: format!("{hash:x}"),
        });
    json(&RulesetDescription {
        environment_id,
        version: served.environment.version(),
        reads_clock: ruleset.next_change(now_ms).is_some(),
        attribute_names: &served.attribute_names,
        reads_request_data: ruleset.reads_request_data(),
        flags: flags.collect(),
    })
}

pub fn attributes(served: &ServedRuleset, flag_index: usize) -> Option<String> {
    let ruleset = served.ruleset();
    let names = ruleset.attributes_read(ruleset.flags().get(flag_index..=flag_index)?);
    let number = |name: &str| served.attribute_names.binary_search_by(|known| (**known).cmp(name)).ok();
    Some(json(&names.into_iter().filter_map(number).collect::<Vec<_>>()))
}

pub fn outcome(outcome: &Outcome) -> String {
    let mut text =
        format!("{{\"value\":{},\"reason\":\"{}\"", outcome.value_json(), outcome.reason().as_str());
    let members = [
        ("variant", outcome.variant()),
        ("ruleId", outcome.rule_id()),
        ("experimentId", outcome.experiment_id()),
    ];
    for (name, member) in members {
        if let Some(member) = member {
            text.extend([",\"", name, "\":", &json(&member)]);
        }
    }
    text + "}"
}
