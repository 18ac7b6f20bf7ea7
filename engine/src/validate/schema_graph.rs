//! Which subschemas of a JSON Schema apply where. The validator has no limit on its work or its
//! stack, so this outline lets `schema_cost` bound both before it runs. It covers every draft at
//! once, and may only ever overestimate.

use std::ptr;

use percent_encoding::percent_decode_str;
use serde_json::Value;

use super::length::compact_len;
use crate::{
    Problem,
    condition::pattern,
    limits,
    problem::quote,
    util::{Map, Set, graph},
};

/// The root is the first.
pub struct SchemaGraph {
    pub nodes: Vec<Subschema>,
}

#[derive(Default)]
pub struct Subschema {
    /// Applied to the same value.
    pub in_place: Vec<usize>,
    pub properties: Map<String, usize>,
    /// Applied to members that `properties` does not name.
    pub other_members: Vec<usize>,
    pub every_member: Vec<usize>,
    pub member_names: Vec<usize>,
    pub leading_items: Vec<Vec<usize>>,
    pub every_item: Vec<usize>,
    /// The size of `enum`, `const` and `required`, which each application goes through.
    pub literal_bytes: usize,
    /// It hashes all that a list holds.
    pub unique_items: bool,
    /// It parses a string as a regex.
    pub regex_format: bool,
}

impl SchemaGraph {
    pub fn new(root: &Value) -> Result<Self, Problem> {
        let mut reader = Reader::new(root);
        let mut nodes = Vec::new();
        while let Some(&schema) = reader.found.get(nodes.len()) {
            if reader.found.len() > limits::SCHEMA_NODES {
                return Err(Problem::new(format!(
                    "has more than {} subschemas; simplify it",
                    limits::SCHEMA_NODES
                )));
            }
            nodes.push(reader.read(schema, nodes.len())?);
        }
        if reader.has_reference && reader.has_inner_id {
            return Err(Problem::new(
                "cannot have both references and an \"$id\" below the root; remove the inner \"$id\"",
            ));
        }
        for (node, name) in &reader.anchor_references {
            let Some(targets) = reader.anchors.get(name.as_str()) else {
                return Err(dangling(&format!("#{name}")));
            };
            if targets.len() > 1 {
                return Err(Problem::new(format!("has two anchors named {}; rename one", quote(name))));
            }
            nodes[*node].in_place.extend(targets);
        }
        let in_place: Vec<_> = nodes.iter().map(|node| node.in_place.clone()).collect();
        if graph::depths(&in_place).contains(&None) {
            return Err(Problem::new(
                "refers to itself without end; a recursive \"$ref\" must be under \"properties\" or \"items\"",
            ));
        }
        Ok(Self { nodes })
    }
}

struct Reader<'s> {
    root: &'s Value,
    /// The root's `$id`, with which a local reference may start.
    base: &'s str,
    found: Vec<&'s Value>,
    numbers: Map<*const Value, usize>,
    anchors: Map<&'s str, Vec<usize>>,
    anchor_references: Vec<(usize, String)>,
    has_reference: bool,
    /// An inner `$id` would change what references mean.
    has_inner_id: bool,
    regexes: pattern::RegexUsage,
    patterns: Set<&'s str>,
}

impl<'s> Reader<'s> {
    fn new(root: &'s Value) -> Self {
        Self {
            root,
            base: root["$id"].as_str().or(root["id"].as_str()).unwrap_or_default().trim_end_matches('#'),
            found: vec![root],
            numbers: [(ptr::from_ref(root), 0)].into_iter().collect(),
            anchors: Map::default(),
            anchor_references: Vec::new(),
            has_reference: false,
            has_inner_id: false,
            regexes: pattern::RegexUsage::default(),
            patterns: Set::default(),
        }
    }

    fn read(&mut self, schema: &'s Value, number: usize) -> Result<Subschema, Problem> {
        let mut node = Subschema::default();
        for (keyword, value) in schema.as_object().into_iter().flatten() {
            let members = value.as_object().into_iter().flatten();
            match (keyword.as_str(), value) {
                ("$ref" | "$dynamicRef" | "$recursiveRef", Value::String(target)) => {
                    node.in_place.extend(self.reference(target, number)?);
                }
                ("$anchor" | "$dynamicAnchor", Value::String(name)) => self.anchor(name, number),
                ("$id" | "id", Value::String(id)) => {
                    let (url, name) = id.split_once('#').unwrap_or((id, ""));
                    self.has_inner_id |= number > 0 && !url.is_empty();
                    self.anchor(name, number);
                }
                ("allOf" | "anyOf" | "oneOf" | "not" | "if" | "then" | "else", _) => {
                    node.in_place.extend(self.all(value));
                }
                ("dependencies" | "dependentSchemas", _) => {
                    node.in_place.extend(members.map(|(_, inner)| self.number(inner)));
                }
                ("properties", _) => {
                    node.properties.extend(members.map(|(name, inner)| (name.clone(), self.number(inner))));
                }
                ("additionalProperties" | "unevaluatedProperties", _) => {
                    node.other_members.push(self.number(value));
                }
                ("patternProperties", _) => {
                    for (source, inner) in members {
                        self.pattern(source)?;
                        node.every_member.push(self.number(inner));
                    }
                }
                ("propertyNames", _) => node.member_names.push(self.number(value)),
                ("items" | "prefixItems", Value::Array(_)) => node.leading_items.push(self.all(value)),
                ("items" | "additionalItems" | "unevaluatedItems" | "contains", _) => {
                    node.every_item.push(self.number(value));
                }
                ("$defs" | "definitions", _) => members.for_each(|(_, inner)| _ = self.number(inner)),
                ("contentSchema", _) => _ = self.number(value),
                ("pattern", Value::String(source)) => self.pattern(source)?,
                ("enum" | "const" | "required" | "dependentRequired", _) => {
                    node.literal_bytes += compact_len(value);
                }
                ("uniqueItems", Value::Bool(true)) => node.unique_items = true,
                ("format", _) => node.regex_format = value == "regex",
                _ => {}
            }
        }
        Ok(node)
    }

    fn number(&mut self, schema: &'s Value) -> usize {
        *self.numbers.entry(ptr::from_ref(schema)).or_insert_with(|| {
            self.found.push(schema);
            self.found.len() - 1
        })
    }

    /// Numbers one schema, or a list of them.
    fn all(&mut self, value: &'s Value) -> Vec<usize> {
        value
            .as_array()
            .map_or(std::slice::from_ref(value), Vec::as_slice)
            .iter()
            .map(|inner| self.number(inner))
            .collect()
    }

    fn anchor(&mut self, name: &'s str, number: usize) {
        let holders = self.anchors.entry(name).or_default();
        if holders.last() != Some(&number) {
            holders.push(number);
        }
    }

    /// The target of a pointer. An anchor is looked up later, once all are known.
    fn reference(&mut self, target: &str, from: usize) -> Result<Option<usize>, Problem> {
        self.has_reference = true;
        let (url, fragment) = target.split_once('#').unwrap_or((target, ""));
        if !url.is_empty() && url != self.base {
            let message = format!(
                "refers to {}, and other documents are never fetched; copy it into \"$defs\"",
                quote(target)
            );
            return Err(Problem::new(message));
        }
        let fragment = percent_decode_str(fragment).decode_utf8_lossy();
        if fragment.is_empty() || fragment.starts_with('/') {
            let schema = self.root.pointer(&fragment).ok_or_else(|| dangling(target))?;
            return Ok(Some(self.number(schema)));
        }
        self.anchor_references.push((from, fragment.into()));
        Ok(None)
    }

    /// Holds a schema's regexes to the limits that a rule's have.
    fn pattern(&mut self, source: &'s str) -> Result<(), Problem> {
        if !self.patterns.insert(source) {
            return Ok(());
        }
        // In a schema these classes are ASCII, so far smaller than a rule's; and \c names a control character.
        let ascii = ["\\w", "\\W", "\\d", "\\D", "\\c"]
            .iter()
            .fold(source.to_owned(), |text, class| text.replace(class, "\\s"));
        let regex = pattern::parse(&ascii, false).and_then(pattern::compile);
        let regex = regex
            .map_err(|problem| Problem::new(format!("the pattern {} {}", quote(source), problem.message)))?;
        self.regexes.add(&regex);
        self.regexes.check()
    }
}

fn dangling(target: &str) -> Problem {
    Problem::new(format!("refers to {}, which is not in the schema", quote(target)))
}
