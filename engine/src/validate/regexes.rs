//! What regexes add to a ruleset, which is out of all proportion to their text.

use crate::{Rules, condition::ConditionParser, util::Json};

/// The memory that the regexes in valid `rules` take once compiled.
pub fn regex_bytes(rules: &Rules) -> usize {
    if !rules.may_use("$matches") {
        return 0;
    }
    let rules: Vec<Json<'_>> = serde_json::from_str(rules.json()).unwrap_or_default();
    let mut parser = ConditionParser::default();
    for condition in rules.iter().filter_map(|rule| rule.get("if")) {
        // Validation reports a condition that does not parse. Here it just takes no memory.
        let _ = parser.parse(condition);
    }
    parser.regex_bytes()
}
