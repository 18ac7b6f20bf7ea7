//! The manual's order of evaluation, read straight from JSON, for what `generate` makes.

use burgee_engine::{Bucketer, Purpose};
use serde_json::Value;

pub struct Reference<'a> {
    pub flags: &'a [Value],
    pub segments: &'a [Value],
    pub context: &'a Value,
}

fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

fn state_of<'a>(entries: &'a [Value], key: &str) -> &'a Value {
    &entries.iter().find(|entry| entry["key"] == key).unwrap()["state"]
}

impl Reference<'_> {
    pub fn flag(&self, key: &str) -> (&'static str, Value) {
        let state = state_of(self.flags, key);
        let own_or = |name| state.get(name).cloned().unwrap_or("own".into());
        if state["enabled"] == false {
            return ("DISABLED", own_or("offValue"));
        }
        if state.get("mutexGroup").is_some_and(|group| self.winner(group) != Some(key)) {
            return ("MUTUALLY_EXCLUDED", own_or("offValue"));
        }
        for needed in list(&state["prerequisites"]) {
            let (reason, value) = self.flag(needed["key"].as_str().unwrap());
            if value != true || ["DISABLED", "MUTUALLY_EXCLUDED", "PREREQUISITE_FAILED"].contains(&reason) {
                return ("PREREQUISITE_FAILED", own_or("offValue"));
            }
        }
        let untouched = list(&state["rules"]).is_empty() && state.get("defaultValue").is_none();
        let applied = list(&state["rules"]).iter().find_map(|rule| self.rule(rule, key));
        applied.unwrap_or((if untouched { "DEFAULT" } else { "FALLTHROUGH" }, own_or("defaultValue")))
    }

    fn winner(&self, group: &Value) -> Option<&str> {
        let unit = self.context["key"].as_str()?;
        let members = self
            .flags
            .iter()
            .filter(|flag| flag["state"]["mutexGroup"] == *group && flag["state"]["enabled"] == true);
        members
            .filter_map(|flag| flag["key"].as_str())
            .min_by_key(|key| Bucketer::new(key, Purpose::Mutex).hash(unit))
    }

    fn rule(&self, rule: &Value, salt: &str) -> Option<(&'static str, Value)> {
        let bucket =
            |purpose| Some(u64::from(Bucketer::new(salt, purpose).bucket(self.context["key"].as_str()?)));
        let percent = rule["rolloutPercent"].as_u64()?;
        if rule["enabled"] == false
            || !self.matches(&rule["if"])
            || percent < 100 && bucket(Purpose::Rollout)? >= percent * 1000
        {
            return None;
        }
        Some(match rule.get("split") {
            Some(halves) => {
                ("VARIANT", halves[usize::from(bucket(Purpose::Split)? >= 50_000)]["value"].clone())
            }
            None => (if percent < 100 { "ROLLOUT" } else { "TARGETED" }, rule["value"].clone()),
        })
    }

    fn matches(&self, condition: &Value) -> bool {
        let (operator, literal) = condition.as_object().unwrap().iter().next_back().unwrap();
        let seen = &self.context[condition["field"].as_str().unwrap_or_default()];
        let mut items = seen.as_array().map_or(std::slice::from_ref(seen), Vec::as_slice).iter();
        match operator.as_str() {
            "$and" => list(literal).iter().all(|part| self.matches(part)),
            "$or" => list(literal).iter().any(|part| self.matches(part)),
            "$not" => !self.matches(literal),
            "$segment" => {
                let state = state_of(self.segments, literal.as_str().unwrap());
                let listed = |name| list(&state[name]).contains(&self.context["key"]);
                !listed("denyList")
                    && (listed("allowList")
                        || list(&state["rules"]).iter().any(|rule| self.matches(&rule["if"])))
            }
            "$exists" => *literal == !seen.is_null(),
            "$equals" => items.any(|item| item == literal),
            "$in" => items.any(|item| list(literal).contains(item)),
            "$notIn" => !seen.is_null() && !items.any(|item| list(literal).contains(item)),
            "$gt" => items.any(|item| item.as_i64() > literal.as_i64()),
            _ => items.filter_map(Value::as_str).any(|text| text.ends_with(literal.as_str().unwrap())),
        }
    }
}
