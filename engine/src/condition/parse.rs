//! Reads conditions, keeping one copy of each different field and leaf.

use super::{
    CompiledCondition, ConditionTerms, Field, GroupKind, Leaf, Node,
    first_imports::is_imported_time,
    instant::TimeForms,
    leaf::{Convert, Test},
    operator::{FOREIGN_NAMES, OPERATORS},
    pattern,
};
use crate::{
    Key, Problem, limits,
    util::{Json, JsonMembers, Map, Numbering, Span, member, narrow},
};

const GROUPS: [&str; 4] = ["$and", "$or", "$not", "$segment"];
const LEAF_OPTIONS: [&str; 3] = ["field", "ignoreCase", "as"];
const EXAMPLE: &str = r#"{"field": "plan", "$equals": "pro"}"#;

#[derive(Default)]
pub struct ConditionParser {
    terms: ConditionTerms,
    field_numbers: Map<Field, usize>,
    leaf_numbers: Map<Box<str>, usize>,
    segments: Numbering,
    identity: String,
    /// What the current flag or segment has used of its limits.
    nodes: usize,
    regexes: pattern::RegexUsage,
}

impl ConditionParser {
    /// Starts counting towards the limits of another flag or segment.
    pub fn reset_usage(&mut self) {
        self.nodes = 0;
        self.regexes = pattern::RegexUsage::default();
    }

    pub fn regex_bytes(&self) -> usize {
        self.regexes.bytes
    }

    pub fn finish(self) -> ConditionTerms {
        ConditionTerms { segment_keys: self.segments.into_texts(), ..self.terms }
    }

    pub fn segment_number(&mut self, key: &str) -> usize {
        self.segments.number(key)
    }

    pub fn field_number(&mut self, field: Field) -> usize {
        *self.field_numbers.entry(field).or_insert_with_key(|field| {
            self.terms.fields.push(field.clone());
            self.terms.fields.len() - 1
        })
    }

    pub fn parse(&mut self, json: &Json<'_>) -> Result<CompiledCondition, Problem> {
        let start = self.terms.nodes.len();
        self.node(json, 1, TimeForms::Lenient)?;
        Ok(Span::since(start, &self.terms.nodes))
    }

    /// An `$and` with no parts, which a trace shows as such.
    pub fn everyone(&mut self) -> CompiledCondition {
        let start = self.terms.nodes.len();
        self.terms.nodes.push(Node::Group { kind: GroupKind::And, size: 0 });
        Span::since(start, &self.terms.nodes)
    }

    /// Appends the node, and then those below it.
    fn node(&mut self, json: &Json<'_>, depth: usize, times: TimeForms) -> Result<(), Problem> {
        self.count_node(depth)?;
        let Json::Object(members) = json else {
            return Err(Problem::new(format!("must be a condition such as {EXAMPLE}, not {}", json.kind())));
        };
        let Some((name, inner)) = members.iter().find(|(name, _)| GROUPS.contains(&&**name)) else {
            let number = self.shared_leaf(json, members, times)?;
            self.terms.nodes.push(Node::Leaf(narrow(number)));
            return Ok(());
        };
        if members.len() > 1 {
            return Err(Problem::new(format!(
                "{name:?} must be alone in its object; join conditions with \"$and\""
            )));
        }
        let group = match &**name {
            "$and" => self.group(GroupKind::And, |parser| parser.parts(inner, depth, times)),
            "$or" => self.group(GroupKind::Or, |parser| parser.parts(inner, depth, times)),
            "$not" => self.group(GroupKind::Not, |parser| parser.node(inner, depth + 1, times)),
            _ => self.segment(inner),
        };
        group.map_err(|problem| problem.under(name))
    }

    fn group(
        &mut self,
        kind: GroupKind,
        parts: impl FnOnce(&mut Self) -> Result<(), Problem>,
    ) -> Result<(), Problem> {
        let place = self.terms.nodes.len();
        self.terms.nodes.push(Node::Group { kind, size: 0 });
        parts(self)?;
        self.terms.nodes[place] = Node::Group { kind, size: narrow(self.terms.nodes.len() - place - 1) };
        Ok(())
    }

    fn count_node(&mut self, depth: usize) -> Result<(), Problem> {
        self.nodes += 1;
        if depth > limits::CONDITION_DEPTH {
            let limit = limits::CONDITION_DEPTH;
            return Err(Problem::new(format!(
                "is nested more than {limit} levels deep; flatten the condition"
            )));
        }
        if self.nodes > limits::CONDITION_NODES {
            let limit = limits::CONDITION_NODES;
            return Err(Problem::new(format!(
                "the rules hold more than {limit} conditions; merge some with \"$in\""
            )));
        }
        Ok(())
    }

    fn parts(&mut self, json: &Json<'_>, depth: usize, times: TimeForms) -> Result<(), Problem> {
        match json {
            Json::List(parts) if !parts.is_empty() => {
                (parts.iter().enumerate()).try_for_each(|(index, part)| {
                    let is_imported = parts.get(index + 1).is_some_and(|next| is_imported_time(part, next));
                    let times = if is_imported { TimeForms::Strict } else { times };
                    self.node(part, depth + 1, times).map_err(|problem| problem.under_item("", index))
                })
            }
            _ => Err(Problem::new("must be a list of at least one condition")),
        }
    }

    fn segment(&mut self, json: &Json<'_>) -> Result<(), Problem> {
        let key = json
            .as_str()
            .ok_or_else(|| Problem::new("must be one segment's key; for several, use \"$or\""))?;
        key.parse::<Key>().map_err(|invalid| Problem::new(invalid.to_string()))?;
        let number = self.segment_number(key);
        self.terms.nodes.push(Node::Segment(narrow(number)));
        Ok(())
    }

    fn shared_leaf(
        &mut self,
        json: &Json<'_>,
        members: &JsonMembers<'_>,
        times: TimeForms,
    ) -> Result<usize, Problem> {
        self.identity.clear();
        if times == TimeForms::Strict {
            self.identity.push_str("strict");
        }
        json.write_identity(&mut self.identity);
        if let Some(&known) = self.leaf_numbers.get(self.identity.as_str()) {
            return Ok(known);
        }
        let leaf = self.leaf(members, times)?;
        let number = self.terms.leaves.len();
        self.terms.leaves.push(leaf);
        self.leaf_numbers.insert(self.identity.as_str().into(), number);
        Ok(number)
    }

    fn leaf(&mut self, members: &JsonMembers<'_>, times: TimeForms) -> Result<Leaf, Problem> {
        let mut found = None;
        for (name, literal) in members.iter().filter(|(name, _)| !LEAF_OPTIONS.contains(&&**name)) {
            let &(name, operator) =
                OPERATORS.iter().find(|(known, _)| known == name).ok_or_else(|| unknown(name))?;
            if let Some((first, ..)) = found.replace((name, operator, literal)) {
                return Err(Problem::new(format!(
                    "has both {first:?} and {name:?}; join two leaves with \"$and\""
                )));
            }
        }
        let (name, operator, literal) =
            found.ok_or_else(|| Problem::new(format!("needs an operator, as in {EXAMPLE}")))?;
        let field = member(members, "field")
            .ok_or_else(|| Problem::new(format!("needs a \"field\", as in {EXAMPLE}")))?;
        let field = Field::parse(field).map_err(|problem| problem.under("field"))?;
        let ignore_case = match member(members, "ignoreCase") {
            None => false,
            Some(Json::Bool(truth)) => *truth,
            Some(_) => return Err(Problem::new("must be true or false").under("ignoreCase")),
        };
        // Checked before as well as after, so that a spent allowance compiles nothing more.
        if name == "$matches" {
            self.regexes.check()?;
        }
        let test = operator.compile(literal, ignore_case, times).map_err(|problem| problem.under(name))?;
        if let Test::Matches(regex) = &test {
            self.regexes.add(regex);
            self.regexes.check()?;
        }
        let convert = member(members, "as").map(|json| conversion(json, &test)).transpose();
        let convert = convert.map_err(|problem| problem.under("as"))?;
        // Each of these flips at one known time at most, which lets the change be announced.
        let suits_clock = matches!(test, Test::Instant(..) | Test::Number(..) | Test::Exists(_));
        if field == Field::Now && (!suits_clock || convert == Some(Convert::ToText)) {
            return Err(Problem::new("\"$now\" is an instant; compare it with \"$before\" or \"$after\""));
        }
        Ok(Leaf {
            field: self.field_number(field),
            operator: name,
            test,
            negated: operator.is_negated(),
            convert,
            fold_case: ignore_case && operator.folds_case(),
        })
    }
}

fn conversion(json: &Json<'_>, test: &Test) -> Result<Convert, Problem> {
    let (convert, kind) = match json.as_str() {
        Some("number") => (Convert::ToNumber, "number"),
        Some("string") => (Convert::ToText, "string"),
        _ => return Err(Problem::new("must be \"number\" or \"string\"")),
    };
    let comparable = match (test, convert) {
        (Test::OneOf(set), Convert::ToNumber) => {
            !set.numbers.is_empty() || set.texts.is_empty() && set.booleans.is_empty()
        }
        (Test::OneOf(set), Convert::ToText) => {
            !set.texts.is_empty() || set.numbers.is_empty() && set.booleans.is_empty()
        }
        (Test::Instant(..) | Test::Exists(_), _) => true,
        (Test::Number(..), _) => convert == Convert::ToNumber,
        _ => convert == Convert::ToText,
    };
    if comparable {
        return Ok(convert);
    }
    Err(Problem::new(format!(
        "makes the value a {kind}, but the literal is not one; change the literal or drop \"as\""
    )))
}

fn unknown(name: &str) -> Problem {
    if let Some((_, meant)) = FOREIGN_NAMES.iter().find(|(foreign, _)| *foreign == name) {
        return Problem::new(format!("unknown operator {name:?}; did you mean {meant:?}?"));
    }
    let known: Vec<&str> =
        OPERATORS.iter().map(|&(name, _)| name).chain(GROUPS).chain(LEAF_OPTIONS).collect();
    Problem::unknown(if name.starts_with('$') { "operator" } else { "member" }, name, &known)
}
