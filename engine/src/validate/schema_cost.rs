//! A dry run of a schema over a value that takes every branch, and stops when it costs too much.

use serde_json::Value;

use super::{
    length::compact_len,
    schema_graph::{SchemaGraph, Subschema},
};
use crate::{Problem, limits};

/// Steps allowed for the smallest value, and for each byte of a larger one. Scaling with size keeps
/// a request of many small values as cheap as a request of one large one.
const BASE_STEPS: usize = 2_000;
const STEPS_PER_BYTE: usize = 50;
/// Scanning this many bytes counts as one step.
const BYTES_PER_STEP: usize = 256;

pub fn check_cost(graph: &SchemaGraph, value: &Value) -> Result<(), Problem> {
    let allowance = BASE_STEPS + graph.nodes.len() + compact_len(value) * STEPS_PER_BYTE;
    let mut run = DryRun { nodes: &graph.nodes, steps_left: allowance.min(limits::SCHEMA_STEPS) };
    run.apply(0, value, 0).ok_or_else(|| {
        Problem::new("takes too much work to check against the JSON Schema; simplify the schema or the value")
    })
}

struct DryRun<'g> {
    nodes: &'g [Subschema],
    steps_left: usize,
}

impl DryRun<'_> {
    /// `None` once a limit is passed.
    fn apply(&mut self, number: usize, value: &Value, nesting: usize) -> Option<()> {
        let node = self.nodes.get(number).filter(|_| nesting < limits::SCHEMA_NESTING)?;
        // A failure records its whole path, so deeper steps cost more memory.
        self.spend(1 + nesting / 16 + (node.literal_bytes + bytes_scanned(node, value)) / BYTES_PER_STEP)?;
        self.apply_all(&node.in_place, value, nesting)?;
        match value {
            Value::Object(members) => members.iter().try_for_each(|(name, member)| {
                let named = node.properties.get(name).map(std::slice::from_ref);
                self.apply_all(named.unwrap_or(&node.other_members), member, nesting)?;
                self.apply_all(&node.every_member, member, nesting)?;
                self.spend(name.len() * (1 + node.every_member.len()) / BYTES_PER_STEP)?;
                node.member_names
                    .iter()
                    .try_for_each(|&inner| self.apply(inner, &name.as_str().into(), nesting + 1))
            }),
            Value::Array(items) => items.iter().enumerate().try_for_each(|(index, item)| {
                for &inner in node.leading_items.iter().filter_map(|leading| leading.get(index)) {
                    self.apply(inner, item, nesting + 1)?;
                }
                self.apply_all(&node.every_item, item, nesting)
            }),
            _ => Some(()),
        }
    }

    fn apply_all(&mut self, numbers: &[usize], value: &Value, nesting: usize) -> Option<()> {
        numbers.iter().try_for_each(|&number| self.apply(number, value, nesting + 1))
    }

    fn spend(&mut self, steps: usize) -> Option<()> {
        self.steps_left = self.steps_left.checked_sub(steps)?;
        Some(())
    }
}

/// What one subschema goes through of a value, apart from the subschemas under it.
fn bytes_scanned(node: &Subschema, value: &Value) -> usize {
    const BYTES_PER_ENTRY: usize = 32;
    match value {
        // The validator parses a regex again for each class that it translates.
        Value::String(text) if node.regex_format => text.len().saturating_mul(text.len()).min(1 << 28) * 4,
        Value::String(text) => text.len(),
        Value::Array(_) if node.unique_items => compact_len(value) * 8,
        Value::Array(items) => items.len() * BYTES_PER_ENTRY,
        Value::Object(members) => members.len() * BYTES_PER_ENTRY,
        _ => 0,
    }
}
