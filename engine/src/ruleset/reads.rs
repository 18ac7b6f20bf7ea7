//! Which of a context's attributes can matter, so that a host need not hand over the rest.

use std::collections::BTreeSet;

use super::{Flag, Ruleset, plan::Serving};
use crate::{
    condition::{CompiledCondition, Field, Node},
    context::KEY_NAMES,
    rule::NamedHash,
};

impl Ruleset {
    /// The top-level attributes of a flat context that the results of `flags` can depend on, its key included.
    pub fn attributes_read<'r>(&'r self, flags: &'r [Flag]) -> BTreeSet<&'r str> {
        let mut walk = AttributeWalk {
            ruleset: self,
            names: KEY_NAMES.into(),
            seen_flags: BTreeSet::new(),
            seen_segments: BTreeSet::new(),
        };
        for flag in flags {
            walk.flag(flag);
        }
        walk.names
    }
}

struct AttributeWalk<'r> {
    ruleset: &'r Ruleset,
    names: BTreeSet<&'r str>,
    seen_flags: BTreeSet<usize>,
    seen_segments: BTreeSet<u32>,
}

impl AttributeWalk<'_> {
    fn flag(&mut self, flag: &Flag) {
        let Some(logic) = flag.logic().filter(|_| self.seen_flags.insert(flag.index)) else { return };
        for index in logic.prerequisites().iter().filter_map(|needed| needed.flag) {
            self.flag(&self.ruleset.flags[index]);
        }
        for rule in logic.enabled_rules(&self.ruleset.rules) {
            self.condition(rule.condition);
            rule.bucket_by.iter().for_each(|&field| self.field(field));
            rule.hash.iter().for_each(|hash| self.hash(hash));
            if let Serving::Split(split) = &rule.serve {
                split.hash.iter().for_each(|hash| self.hash(hash));
            }
        }
    }

    fn condition(&mut self, condition: CompiledCondition) {
        let ruleset = self.ruleset;
        for node in condition.of(&ruleset.terms.nodes) {
            match *node {
                Node::Leaf(number) => self.field(ruleset.terms.leaves[number as usize].field),
                Node::Segment(number) if self.seen_segments.insert(number) => {
                    for rule in ruleset.segments[number as usize].rules.iter().filter(|rule| rule.enabled) {
                        self.condition(rule.condition);
                        rule.share.iter().for_each(|(_, hash)| self.hash(hash));
                    }
                }
                _ => {}
            }
        }
    }

    fn hash(&mut self, hash: &NamedHash) {
        hash.by.iter().for_each(|&field| self.field(field));
    }

    fn field(&mut self, number: usize) {
        match &self.ruleset.terms.fields[number] {
            Field::Name(name) => self.names.extend(name.split('.').take(1).chain([&**name])),
            Field::Path(steps) => self.names.extend(steps.first().map(|step| &**step)),
            Field::Key | Field::UserIdOrKey | Field::Now | Field::Request(_) => {}
        }
    }
}
