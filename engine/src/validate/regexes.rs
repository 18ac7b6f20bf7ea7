//! What regexes add to a ruleset, which is out of all proportion to their text.

use serde::Deserialize;
use serde_json::Value;

use crate::{condition::ConditionParser, util::Json};

/// The memory that the regexes in valid `rules` take once compiled.
pub fn regex_bytes(rules: &[Value]) -> usize {
    let mut parser = ConditionParser::default();
    for condition in rules.iter().filter_map(|rule| Json::deserialize(rule.get("if")?).ok()) {
        // Validation has had its say; whatever does not parse takes no memory.
        let _ = parser.parse(&condition);
    }
    parser.regex_bytes()
}
