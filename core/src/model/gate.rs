//! A workspace flag as ordinary rules: two lists of overrides, then the gate for everyone else.

use std::collections::BTreeMap;

use burgee_engine::FlagState;
use serde_json::{Value, json};

use super::Id;

pub const WORKSPACE_FIELD: &str = "workspace_id";
const OVERRIDES: [(&str, bool); 2] = [("override-on", true), ("override-off", false)];
const ROLLOUT: &str = "rollout";

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Gate {
    pub enabled: bool,
    /// `None` for a flag that never had a percentage above 0, which admits every workspace.
    pub percentage: Option<u8>,
    pub overrides: BTreeMap<Id, bool>,
}

impl Gate {
    pub fn of(state: &FlagState) -> Self {
        Self::of_rules(&state.rules.unpack())
    }

    /// Once there is a gate, 0 closes it. Before that, 0 is only the percentage's default.
    pub fn set_percentage(&mut self, percentage: u8) {
        if percentage > 0 || self.percentage.is_some() {
            self.percentage = Some(percentage);
        }
    }

    pub fn of_rules(rules: &[Value]) -> Self {
        let rule = |id: &str| rules.iter().find(|rule| rule["id"] == id).unwrap_or(&Value::Null);
        let overridden = |(id, value): (&str, bool)| {
            let workspaces = rule(id)["if"]["$in"].as_array().into_iter().flatten();
            workspaces.filter_map(move |workspace| Some((workspace.as_str()?.parse().ok()?, value)))
        };
        Self {
            enabled: rule(ROLLOUT)["enabled"] == true,
            percentage: rule(ROLLOUT)["rolloutPercent"].as_u64().and_then(|n| n.try_into().ok()),
            overrides: OVERRIDES.into_iter().flat_map(overridden).collect(),
        }
    }

    pub fn state(&self) -> FlagState {
        let override_rule = |(id, value): (&str, bool)| {
            let workspaces: Vec<_> =
                self.overrides.iter().filter(|(_, set)| **set == value).map(|(id, _)| id).collect();
            (!workspaces.is_empty()).then(
                || json!({ "id": id, "if": { "field": WORKSPACE_FIELD, "$in": workspaces }, "value": value }),
            )
        };
        let mut rollout = json!({ "id": ROLLOUT, "enabled": self.enabled, "value": true });
        if let Some(percentage) = self.percentage {
            rollout["rolloutPercent"] = percentage.into();
            rollout["bucketBy"] = WORKSPACE_FIELD.into();
        }
        let rules: Vec<_> = OVERRIDES.into_iter().filter_map(override_rule).chain([rollout]).collect();
        FlagState {
            rules: rules.into(),
            default_value: Some(Value::Bool(false).into()),
            ..FlagState::default()
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_gate_reads_back_from_its_rules() {
        let overrides = [(Id::from_u128(1), true), (Id::from_u128(2), false)].into();
        for gate in [
            Gate::default(),
            Gate { percentage: Some(0), ..Gate::default() },
            Gate { enabled: true, percentage: Some(40), overrides },
        ] {
            assert_eq!(Gate::of(&gate.state()), gate);
        }
    }
}
