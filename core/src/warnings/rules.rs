//! Rules that take everyone or nobody, and the slips in rules and values.

use std::collections::{BTreeMap, BTreeSet};

use burgee_engine::{Rules, same_value};
use serde_json::Value;

use super::{
    WarningCode,
    collection::{PlacedItem, Warnings},
    coverage::{Breadth, Obstacle, catch_all, obstacles},
    experiments,
    proofreading::Slips,
};
use crate::{
    change::{Edit, SettingEdit},
    model::{FlagDefinition, FlagItem, FlagSetting, Id, SegmentDefinition, Snapshot},
    summary::{
        pairing::pair_rules,
        syntax::{WrittenCondition, WrittenRule},
        text,
    },
};

/// One state's rules, before and after.
struct RuleEdit<'a> {
    subject: PlacedItem<'a>,
    old: Vec<WrittenRule<'a>>,
    new: Vec<WrittenRule<'a>>,
    /// For each new rule, its old index.
    origins: Vec<Option<usize>>,
    is_new_item: bool,
}

/// `None` if they are the same.
fn unpack_changed(before: Option<&Rules>, after: &Rules) -> Option<[Vec<Value>; 2]> {
    (before != Some(after)).then(|| [before.map(Rules::unpack).unwrap_or_default(), after.unpack()])
}

pub fn check_flag(edit: &Edit<FlagDefinition>, snapshot: &Snapshot, warnings: &mut Warnings<'_>) {
    let Some(flag) = edit.after() else { return };
    if edit.redefines() {
        let [old, new] = [edit.before(), Some(flag)]
            .map(|flag| flag.map(|flag| Slips::of_own_default(flag)).unwrap_or_default());
        new.warn_of_those_not_in(&old, warnings.subject(flag, None), warnings);
    }
    for setting in edit.settings().filter(SettingEdit::differs) {
        let (Some(after), subject) = (setting.after, warnings.subject(flag, Some(setting.env_id))) else {
            continue;
        };
        let changed = unpack_changed(setting.before.map(|before| &before.state.rules), &after.state.rules);
        let [old, new] = changed.unwrap_or_default();
        let rules = RuleEdit::new(subject, &old, &new, edit.before().is_none());

        let mut known = slips_of_state(flag, setting.before, &rules.old);
        known.extend(Slips::of_own_default(flag));
        slips_of_state(flag, Some(after), &rules.new).warn_of_those_not_in(&known, subject, warnings);

        rules.check_matching_everyone(Some(&flag.definition.default_in(&after.state).unpack()), warnings);
        rules.check_reachable(warnings);
        rules.check_segments(snapshot, setting.env_id, warnings);
        let keeps_experiment = after.experiment.is_some()
            && setting.before.is_some_and(|before| before.experiment == after.experiment);
        if keeps_experiment && catch_all(&rules.old).is_none() {
            experiments::check_rules(&rules.new, subject, warnings);
        }
    }
}

fn slips_of_state(flag: &FlagItem, setting: Option<&FlagSetting>, rules: &[WrittenRule<'_>]) -> Slips {
    let mut slips = Slips::of_conditions(rules);
    if let Some(setting) = setting {
        slips.extend(Slips::of_values(flag.definition.flag_type, &setting.state, rules));
    }
    slips
}

pub fn check_segment(edit: &Edit<SegmentDefinition>, snapshot: &Snapshot, warnings: &mut Warnings<'_>) {
    let Some(segment) = edit.after() else { return };
    for setting in edit.settings() {
        let before = setting.before.map(|before| &before.rules);
        let Some([old, new]) = setting.after.and_then(|after| unpack_changed(before, &after.rules)) else {
            continue;
        };
        let subject = warnings.subject(segment, Some(setting.env_id));
        let rules = RuleEdit::new(subject, &old, &new, edit.before().is_none());
        Slips::of_conditions(&rules.new).warn_of_those_not_in(
            &Slips::of_conditions(&rules.old),
            subject,
            warnings,
        );
        rules.check_matching_everyone(None, warnings);
        rules.check_segments(snapshot, setting.env_id, warnings);
    }
}

impl<'a> RuleEdit<'a> {
    fn new(subject: PlacedItem<'a>, old: &'a [Value], new: &'a [Value], is_new_item: bool) -> Self {
        let origins = pair_rules(old, new).origins;
        Self { subject, old: WrittenRule::all(old), new: WrittenRule::all(new), origins, is_new_item }
    }

    /// The same rule before, if it was in force.
    fn predecessor(&self, rule: WrittenRule<'_>) -> Option<WrittenRule<'a>> {
        self.origins[rule.index].map(|index| self.old[index]).filter(|old| old.is_enabled())
    }

    fn check_matching_everyone(&self, default_value: Option<&Value>, warnings: &mut Warnings<'_>) {
        let reachable = catch_all(&self.new).map_or(self.new.len(), |last| last.index + 1);
        for &rule in self.new[..reachable].iter().filter(|rule| rule.is_enabled()) {
            let breadth = Breadth::of_rule(rule);
            if breadth < Breadth::AlmostEveryone || !self.opens_by_surprise(rule, default_value) {
                continue;
            }
            let problem = match (rule.condition(), breadth) {
                (None, _) => "has no condition, so it matches everyone who reaches it. Add a condition",
                (_, Breadth::Everyone) => {
                    "has a condition that always holds, so it matches everyone. Correct the condition"
                }
                _ => {
                    "has a condition that any value meets, so it matches almost everyone. Correct the condition"
                }
            };
            let (number, subject) = (rule.index + 1, self.subject);
            let message =
                format_args!("Rule {number} of {subject} {problem}, unless it is meant for everyone.");
            warnings.add(WarningCode::MatchesEveryone, subject, message);
        }
    }

    /// For a rule that matches everyone. A rollout, a split and a last rule that repeats the default are meant to.
    fn opens_by_surprise(&self, rule: WrittenRule<'_>, default_value: Option<&Value>) -> bool {
        let states_a_share = ["rolloutPercent", "ramp"].iter().any(|member| rule.json.get(member).is_some());
        match self.predecessor(rule) {
            Some(old) if Breadth::of_rule(old) < Breadth::of_rule(rule) => true,
            Some(old) => !old.has_whole_share() && !states_a_share,
            None if rule.condition().is_some() => true,
            None => {
                let repeats_default = rule.index + 1 == self.new.len()
                    && default_value.is_some_and(|default| same_value(default, &rule.json["value"]));
                rule.has_whole_share()
                    && rule.json.get("split").is_none()
                    && !repeats_default
                    && !self.is_new_item
            }
        }
    }

    fn check_reachable(&self, warnings: &mut Warnings<'_>) {
        let subject = self.subject;
        for &rule in self.new.iter().filter(|rule| rule.is_enabled() && contradicts_itself(**rule)) {
            if !self.predecessor(rule).is_some_and(contradicts_itself) {
                let number = rule.index + 1;
                let message = format_args!(
                    "Rule {number} of {subject} has a condition that can never hold. Correct it, or remove the rule."
                );
                warnings.add(WarningCode::UnreachableRule, subject, message);
            }
        }
        let blocked = obstacles(&self.new);
        if blocked.iter().all(Option::is_none) {
            return;
        }
        let blocked_before = obstacles(&self.old);
        let mut numbers_by_obstacle = BTreeMap::<Obstacle, Vec<usize>>::new();
        for (&rule, obstacle) in self.new.iter().zip(blocked) {
            let was_blocked = self.predecessor(rule).is_some_and(|old| blocked_before[old.index].is_some());
            if let Some(obstacle) = obstacle.filter(|_| !was_blocked) {
                numbers_by_obstacle.entry(obstacle).or_default().push(rule.index + 1);
            }
        }
        for (obstacle, numbers) in numbers_by_obstacle {
            let rules = if numbers.len() == 1 { "rule" } else { "rules" };
            let numbers = text::listed(numbers.iter().map(ToString::to_string), "and");
            let message =
                format_args!("Nobody reaches {rules} {numbers} of {subject}, because {}.", explain(obstacle));
            warnings.add(WarningCode::UnreachableRule, subject, message);
        }
    }

    /// A segment that was filled in one environment is easily forgotten in another.
    fn check_segments(&self, snapshot: &Snapshot, env_id: Id, warnings: &mut Warnings<'_>) {
        let (subject, used_before) = (self.subject, segments_in(&self.old));
        for key in segments_in(&self.new).difference(&used_before) {
            let setting = snapshot.segments.get(key.as_str()).and_then(|segment| segment.setting(env_id));
            if setting.is_some_and(|setting| setting.rules.is_empty() && setting.allow_list.count() == 0) {
                let message = format_args!(
                    "A rule of {subject} uses the segment {key}, which has nobody in it there. Add keys or rules to that segment."
                );
                warnings.add(WarningCode::EmptyList, subject, message);
            }
        }
    }
}

fn explain(obstacle: Obstacle) -> String {
    match obstacle {
        Obstacle::CatchAll(index) => {
            format!(
                "rule {} takes everyone first. Move that rule to the end, or give it a condition",
                index + 1
            )
        }
        Obstacle::WiderRule(index) => {
            format!(
                "rule {} takes the same people first. Put the narrower rule first, or remove one",
                index + 1
            )
        }
        Obstacle::SameShare(index) => format!(
            "the share of rule {} holds the same people: a flag's shares overlap, and do not add up. \
             Make the later share the larger, or use one rule with a split",
            index + 1
        ),
    }
}

/// An empty list has a warning of its own.
fn contradicts_itself(rule: WrittenRule<'_>) -> bool {
    let Some(condition) = rule.condition().filter(|_| Breadth::of_rule(rule) == Breadth::Nobody) else {
        return false;
    };
    let mut has_empty_list = false;
    WrittenCondition::of(condition).for_each_test(&mut |test| {
        has_empty_list |= matches!(test, WrittenCondition::Leaf(leaf) if leaf.values().is_empty());
    });
    !has_empty_list
}

fn segments_in(rules: &[WrittenRule<'_>]) -> BTreeSet<String> {
    let mut keys = BTreeSet::new();
    for condition in rules.iter().filter(|rule| rule.is_enabled()).filter_map(|rule| rule.condition()) {
        WrittenCondition::of(condition).for_each_test(&mut |test| {
            if let WrittenCondition::Segment(key) = test {
                keys.insert(key.into());
            }
        });
    }
    keys
}
