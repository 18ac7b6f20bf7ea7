//! Which flags may answer differently after a publish, or after time has passed.

use twox_hash::XxHash64;

use super::{Flag, Ruleset, plan::Plan};
use crate::{
    condition::{CompiledCondition, Field, Leaf, Node},
    rule::Share,
};

/// How the clock alone will change results.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ClockChange {
    /// The first later instant at which a `$now` leaf flips, or a ramp starts or ends.
    pub boundary_ms: Option<i64>,
    /// A ramp is moving now.
    pub ramping: bool,
}

impl Ruleset {
    /// One hash for each of [`flags`](Self::flags), which differs whenever the flag's result could
    /// for some context, and is the same on every platform.
    pub fn fingerprints(&self, now_ms: i64) -> Vec<u64> {
        let mut walk = DependencyWalk::new(self, now_ms);
        self.flags.iter().map(|flag| walk.flag(flag)).collect()
    }

    /// `None` once the clock can no longer matter.
    pub fn next_change(&self, now_ms: i64) -> Option<ClockChange> {
        let mut walk = DependencyWalk::new(self, now_ms);
        for flag in &self.flags {
            walk.flag(flag);
        }
        Some(walk.clock).filter(|clock| *clock != ClockChange::default())
    }
}

/// Visits, once each, everything that a result can depend on.
struct DependencyWalk<'r> {
    ruleset: &'r Ruleset,
    now_ms: i64,
    flags: Vec<Option<u64>>,
    segments: Vec<Option<u64>>,
    mutex_groups: Vec<u64>,
    clock: ClockChange,
}

impl<'r> DependencyWalk<'r> {
    fn new(ruleset: &'r Ruleset, now_ms: i64) -> Self {
        // Of the others in a flag's mutex group, only who competes and with what seed can matter to it.
        let mutex_groups = (ruleset.mutex_groups.iter())
            .map(|group| group.members.iter().fold(0, |hash, (_, bucketer)| mix(hash, bucketer.hash(""))));
        Self {
            ruleset,
            now_ms,
            flags: vec![None; ruleset.flags.len()],
            segments: vec![None; ruleset.segments.len()],
            mutex_groups: mutex_groups.collect(),
            clock: ClockChange::default(),
        }
    }

    fn flag(&mut self, flag: &Flag) -> u64 {
        if let Some(known) = self.flags[flag.index] {
            return known;
        }
        let ruleset = self.ruleset;
        let mut hash = mix(flag.digest, matches!(flag.plan, Plan::Broken(_)).into());
        if let Some(logic) = flag.logic() {
            if let Some(member) = logic.mutex() {
                hash = mix(hash, self.mutex_groups[member.group]);
                // Members with one salt tie, and then their order decides.
                let members = &ruleset.mutex_groups[member.group].members;
                hash = mix(hash, members.partition_point(|&(index, _)| index < flag.index) as u64);
            }
            for needed in logic.prerequisites() {
                hash = mix(hash, needed.flag.map_or(0, |index| self.flag(&ruleset.flags[index])));
            }
            for rule in logic.enabled_rules(&ruleset.rules) {
                hash = mix(hash, self.share(&rule.share));
                hash = self.condition(hash, rule.condition);
            }
        }
        self.flags[flag.index] = Some(hash);
        hash
    }

    fn segment(&mut self, number: usize) -> u64 {
        if let Some(known) = self.segments[number] {
            return known;
        }
        let segment = &self.ruleset.segments[number];
        let hash = segment
            .enabled_conditions()
            .fold(segment.digest, |hash, condition| self.condition(hash, condition));
        self.segments[number] = Some(hash);
        hash
    }

    fn condition(&mut self, mut hash: u64, condition: CompiledCondition) -> u64 {
        let terms = &self.ruleset.terms;
        for node in condition.of(&terms.nodes) {
            match *node {
                Node::Segment(number) => hash = mix(hash, self.segment(number as usize)),
                Node::Leaf(number) => {
                    let leaf = &terms.leaves[number as usize];
                    if terms.fields[leaf.field] == Field::Now {
                        hash = mix(hash, self.clock_leaf(leaf));
                    }
                }
                Node::Group { .. } => {}
            }
        }
        hash
    }

    fn clock_leaf(&mut self, leaf: &Leaf) -> u64 {
        if let Some(flip) = leaf.flips_at() {
            self.note_boundary(flip);
        }
        leaf.holds_at(self.now_ms).into()
    }

    fn share(&mut self, share: &Share) -> u64 {
        if let Share::Ramp(ramp) = share
            && ramp.from != ramp.to
        {
            self.note_boundary(ramp.start_ms);
            self.note_boundary(ramp.end_ms);
            self.clock.ramping |= (ramp.start_ms..ramp.end_ms).contains(&self.now_ms);
        }
        share.threshold(self.now_ms).into()
    }

    fn note_boundary(&mut self, at_ms: i64) {
        if at_ms > self.now_ms && self.clock.boundary_ms.is_none_or(|earliest| at_ms < earliest) {
            self.clock.boundary_ms = Some(at_ms);
        }
    }
}

fn mix(hash: u64, more: u64) -> u64 {
    XxHash64::oneshot(hash, &more.to_le_bytes())
}
