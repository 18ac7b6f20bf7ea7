//! A workspace flag as ordinary rules: two lists of overrides, then the gate for everyone else.

use std::collections::BTreeMap;

use burgee_engine::{FlagState, Gather};
use serde_json::{Value, json};

use crate::model::Id;

pub const FIELD: &str = "workspace_id";
const OVERRIDES: [(&str, bool); 2] = [("override-on", true), ("override-off", false)];
const ROLLOUT: &str = "rollout";

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Gate {
    pub enabled: bool,
    /// 0 means no gate.
    pub percentage: u8,
    pub overrides: BTreeMap<Id, bool>,
}

impl Gate {
    pub fn of(state: &FlagState) -> Self {
        let rules = state.rules.unpack();
        let rule = |id: &str| rules.iter().find(|rule| rule["id"] == id).unwrap_or(&Value::Null);
        let overridden = |(id, value): (&str, bool)| {
            let workspaces = rule(id)["if"]["$in"].as_array().into_iter().flatten();
            workspaces.filter_map(move |workspace| Some((workspace.as_str()?.parse().ok()?, value)))
        };
        Self {
            enabled: rule(ROLLOUT)["enabled"] == true,
            percentage: rule(ROLLOUT)["rolloutPercent"].as_u64().and_then(|n| n.try_into().ok()).unwrap_or(0),
            overrides: OVERRIDES.into_iter().flat_map(overridden).gather(),
        }
    }

    pub fn state(&self) -> FlagState {
        let override_rule = |(id, value): (&str, bool)| {
            let workspaces: Vec<_> =
                self.overrides.iter().filter(|(_, set)| **set == value).map(|(id, _)| id).collect();
            (!workspaces.is_empty())
                .then(|| json!({ "id": id, "if": { "field": FIELD, "$in": workspaces }, "value": value }))
        };
        let mut rollout = json!({ "id": ROLLOUT, "enabled": self.enabled, "value": true });
        if self.percentage > 0 {
            rollout["rolloutPercent"] = self.percentage.into();
            rollout["bucketBy"] = FIELD.into();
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
        for gate in [Gate::default(), Gate { enabled: true, percentage: 40, overrides }] {
            assert_eq!(Gate::of(&gate.state()), gate);
        }
    }
}
