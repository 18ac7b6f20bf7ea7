//! Conditions as a graph of "all of" and "not" over tests. What both sides of a change have in common is one node.

use std::{collections::BTreeMap, ops::Not};

use burgee_engine::{Bucketer, Purpose};
use serde_json::Value;

use super::{key_lists::OpenList, person::ContextField, versions::Side};

/// That a node holds, or that it does not.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Claim {
    pub node: usize,
    pub holds: bool,
}

impl Claim {
    pub const ALWAYS: Self = Self { node: 0, holds: true };
    pub const NEVER: Self = Self { node: 0, holds: false };

    pub fn constant(holds: bool) -> Self {
        Self { node: 0, holds }
    }
}

impl Not for Claim {
    type Output = Self;

    fn not(self) -> Self {
        Self { holds: !self.holds, ..self }
    }
}

/// A node comes after its parts.
pub enum FormulaNode {
    All(Vec<Claim>),
    /// By its place in [`Formula::tests`].
    Test(usize),
}

/// One way to place one field's values in buckets.
#[derive(Clone)]
pub struct Placement {
    /// As a rule's `shareHash` or `splitHash`.
    pub hash: Value,
    pub purpose: Purpose,
    /// The same for placements that agree.
    pub number: usize,
}

pub enum Question<'a> {
    /// A leaf of a condition, as it was written.
    Leaf(Value),
    Listed {
        list: OpenList<'a>,
        other_version: Option<OpenList<'a>>,
    },
    HasUnit(Placement),
    BucketBelow {
        placement: Placement,
        threshold: u32,
    },
    WinsMutex {
        own: Bucketer,
        rivals: Vec<Bucketer>,
    },
}

/// A question about one field.
pub struct FieldTest<'a> {
    pub question: Question<'a>,
    pub field: ContextField,
    pub node: usize,
    /// Whether a flag or segment that the caller may see asks it. Only then may values be drawn from it.
    pub is_visible: bool,
    /// The one side that asks it, unless both do.
    pub only_on: Option<Side>,
}

impl FieldTest<'_> {
    /// Whether a hash decides it, so that a value for it has to be found by trial.
    pub fn is_hashed(&self) -> bool {
        matches!(self.question, Question::BucketBelow { .. } | Question::WinsMutex { .. })
    }
}

/// Who asks a question.
#[derive(Clone, Copy)]
pub struct Asker {
    pub side: Side,
    pub is_visible: bool,
}

pub struct Formula<'a> {
    pub nodes: Vec<FormulaNode>,
    pub tests: Vec<FieldTest<'a>>,
    groups: BTreeMap<Vec<Claim>, usize>,
    tests_by_identity: BTreeMap<String, usize>,
    placements: BTreeMap<String, usize>,
    /// By node: whether a test that only one side asks is under it. See [`Self::mark_changes`].
    changed: Vec<bool>,
}

impl<'a> Formula<'a> {
    pub fn new() -> Self {
        Self {
            nodes: vec![FormulaNode::All(Vec::new())],
            tests: Vec::new(),
            groups: BTreeMap::new(),
            tests_by_identity: BTreeMap::new(),
            placements: BTreeMap::new(),
            changed: Vec::new(),
        }
    }

    pub fn all(&mut self, mut parts: Vec<Claim>) -> Claim {
        parts.retain(|&part| part != Claim::ALWAYS);
        parts.sort_unstable();
        parts.dedup();
        match parts.as_slice() {
            [] => Claim::ALWAYS,
            [only] => *only,
            [Claim::NEVER, ..] => Claim::NEVER,
            _ => {
                let node = *self.groups.entry(parts).or_insert_with_key(|parts| {
                    self.nodes.push(FormulaNode::All(parts.clone()));
                    self.nodes.len() - 1
                });
                Claim { node, holds: true }
            }
        }
    }

    pub fn any(&mut self, parts: Vec<Claim>) -> Claim {
        !self.all(parts.into_iter().map(Not::not).collect())
    }

    pub fn if_else(&mut self, condition: Claim, then: Claim, otherwise: Claim) -> Claim {
        let ways = vec![self.all(vec![condition, then]), self.all(vec![!condition, otherwise])];
        self.any(ways)
    }

    /// Questions with the same `identity` are one test.
    pub fn test(
        &mut self,
        identity: String,
        field: ContextField,
        question: Question<'a>,
        asker: Asker,
    ) -> Claim {
        let number = *self.tests_by_identity.entry(identity).or_insert_with(|| {
            let node = self.nodes.len();
            self.nodes.push(FormulaNode::Test(self.tests.len()));
            self.tests.push(FieldTest {
                question,
                field,
                node,
                is_visible: false,
                only_on: Some(asker.side),
            });
            self.tests.len() - 1
        });
        let Some(test) = self.tests.get_mut(number) else { return Claim::NEVER };
        test.is_visible |= asker.is_visible;
        test.only_on.take_if(|side| *side != asker.side);
        Claim { node: test.node, holds: true }
    }

    pub fn placement(&mut self, hash: Value, purpose: Purpose) -> Placement {
        // Of the schemes, only this one gives shares and splits different buckets.
        let purpose =
            if hash.get("scheme").is_some_and(|name| name == "xxh64") { purpose } else { Purpose::Split };
        let next = self.placements.len();
        let number = *self.placements.entry(format!("{purpose:?} {hash}")).or_insert(next);
        Placement { hash, purpose, number }
    }

    /// To be called once both sides are read.
    pub fn mark_changes(&mut self) {
        for node in &self.nodes {
            let is_changed = match node {
                FormulaNode::All(parts) => parts.iter().any(|part| self.is_changed(part.node)),
                FormulaNode::Test(number) => {
                    self.tests.get(*number).is_some_and(|test| test.only_on.is_some())
                }
            };
            self.changed.push(is_changed);
        }
    }

    pub fn is_changed(&self, node: usize) -> bool {
        self.changed.get(node) == Some(&true)
    }

    pub fn placement_count(&self) -> usize {
        self.placements.len()
    }

    /// The work of one look at everything.
    pub fn size(&self) -> usize {
        self.nodes.len() + self.groups.keys().map(Vec::len).sum::<usize>()
    }

    /// The numbers of all tests: the changed, then those under `claims` in that order, then the rest.
    pub fn tests_by_relevance(&self, claims: impl Iterator<Item = Claim>) -> Vec<usize> {
        let changed = self.tests.iter().filter(|test| test.only_on.is_some()).map(|test| test.node);
        let mut is_seen = vec![false; self.nodes.len()];
        let mut order = Vec::new();
        for root in changed.chain(claims.map(|claim| claim.node)).chain(0..self.nodes.len()) {
            let mut pending = vec![root];
            while let Some(node) = pending.pop() {
                let is_new = is_seen.get_mut(node).is_some_and(|seen| !std::mem::replace(seen, true));
                match self.nodes.get(node).filter(|_| is_new) {
                    Some(FormulaNode::All(parts)) => pending.extend(parts.iter().rev().map(|part| part.node)),
                    Some(FormulaNode::Test(number)) => order.push(*number),
                    None => {}
                }
            }
        }
        order
    }
}
