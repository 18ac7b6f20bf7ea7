//! Reads one side of a scene into a formula. What is malformed reads as never holding.

mod buckets;

use std::{collections::BTreeMap, rc::Rc};

use burgee_engine::{Packed, Prerequisite, Purpose};
use serde_json::{Value, json};

use self::buckets::{Hashing, in_buckets, share_threshold};
use super::{
    budget::{Budget, cost},
    formula::{Asker, Claim, Formula, Question},
    key_lists::KeyLists,
    person::ContextField,
    scene::{Scene, ServedFlag},
    versions::Side,
};
use crate::{
    access::Visibility,
    model::{KeyList, SegmentSetting, Timestamp, document::experiment_rule, to_json},
};

/// Of conditions, segments and prerequisites inside one another.
const MAX_DEPTH: usize = 150;

const USER_ID_OR_KEY: &str = "$userIdOrKey";

/// One way for a flag to get its value. The first whose claim holds is taken.
pub struct Exit {
    pub when: Claim,
    pub value: Packed,
    variant: Option<String>,
    /// Whether the flag got as far as its rules, as a prerequisite must.
    is_on: bool,
}

pub struct SideReader<'r, 'a> {
    formula: &'r mut Formula<'a>,
    scene: &'a Scene<'a>,
    lists: &'a KeyLists<'a>,
    now: Timestamp,
    visibility: Visibility<'a>,
    budget: &'r mut Budget,
    asker: Asker,
    depth: usize,
    /// Whether the budget or the depth ran out, so that the formula lacks something.
    is_cut_short: bool,
    flags: BTreeMap<&'a str, Rc<[Exit]>>,
    segments: BTreeMap<&'a str, Claim>,
}

impl<'r, 'a> SideReader<'r, 'a> {
    pub fn new(
        formula: &'r mut Formula<'a>,
        scene: &'a Scene<'a>,
        side: Side,
        lists: &'a KeyLists<'a>,
        now: Timestamp,
        visibility: Visibility<'a>,
        budget: &'r mut Budget,
    ) -> Self {
        let asker = Asker { side, is_visible: true };
        let (flags, segments) = (BTreeMap::new(), BTreeMap::new());
        Self {
            formula,
            scene,
            lists,
            now,
            visibility,
            budget,
            asker,
            depth: 0,
            is_cut_short: false,
            flags,
            segments,
        }
    }

    pub fn target(mut self) -> Option<Rc<[Exit]>> {
        let exits = self.scene.target.flag(self.asker.side).and_then(|flag| self.flag(&flag.key));
        let absent = || Exit { when: Claim::ALWAYS, value: Packed::default(), variant: None, is_on: false };
        (!self.is_cut_short).then(|| exits.unwrap_or_else(|| [absent()].into()))
    }

    /// What only a hidden item names is hidden too, or an example would show that the item uses it.
    fn inside<T>(&mut self, key: &str, read: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.asker;
        self.asker.is_visible &= self.visibility.sees(key);
        self.depth += 1;
        let result = read(self);
        self.depth -= 1;
        self.asker = outer;
        result
    }

    fn flag(&mut self, key: &str) -> Option<Rc<[Exit]>> {
        let (&key, &flag) = self.scene.excerpt(self.asker.side).flags.get_key_value(key)?;
        self.is_cut_short |= self.depth >= MAX_DEPTH;
        if !self.flags.contains_key(key) && !self.is_cut_short {
            // A cycle finds this, and ends.
            self.flags.insert(key, [].into());
            let exits = self.inside(key, |reader| reader.exits(flag));
            self.flags.insert(key, exits.into());
        }
        self.flags.get(key).cloned()
    }

    fn exits(&mut self, ServedFlag { item, setting }: ServedFlag<'a>) -> Vec<Exit> {
        let (definition, state) = (&item.definition, &setting.state);
        let off =
            |when| Exit { when, value: definition.off_value_in(state).clone(), variant: None, is_on: false };
        if !definition.enabled || !state.enabled {
            return vec![off(Claim::ALWAYS)];
        }
        let mut exits = Vec::new();
        if let Some(group) = &state.mutex_group {
            exits.push(off(!self.wins_mutex(item, group)));
        }
        for prerequisite in &state.prerequisites {
            exits.push(off(!self.prerequisite(prerequisite)));
        }
        let rules =
            setting.rules_in_effect().into_iter().chain(setting.experiment.iter().map(experiment_rule));
        for rule in rules {
            self.add_rule(&rule, &definition.salt, &mut exits);
        }
        let value = definition.default_in(state).clone();
        exits.push(Exit { when: Claim::ALWAYS, value, variant: None, is_on: true });
        exits.retain(|exit| exit.when != Claim::NEVER);
        if let Some(last) = exits.iter().position(|exit| exit.when == Claim::ALWAYS) {
            exits.truncate(last + 1);
        }
        exits
    }

    fn add_rule(&mut self, rule: &Value, salt: &str, exits: &mut Vec<Exit>) {
        let exit = |when, served: &Value| Exit {
            when,
            value: served.get("value").cloned().unwrap_or_default().into(),
            variant: served.get("variant").and_then(Value::as_str).map(String::from),
            is_on: true,
        };
        let applies = self.applies(rule, salt);
        let Some(arms) = rule.get("split").and_then(Value::as_array) else {
            return exits.push(exit(applies, rule));
        };
        let hashing = Hashing::of(rule, Purpose::Split, salt);
        let mut end = 0_u32;
        for arm in arms {
            end = end.saturating_add(arm.get("weight").map_or(0, in_buckets));
            let parts = vec![applies, self.bucket_below(&hashing, end)];
            exits.push(exit(self.formula.all(parts), arm));
        }
    }

    /// For the rules of flags and segments alike.
    fn applies(&mut self, rule: &Value, salt: &str) -> Claim {
        if rule.get("enabled") == Some(&Value::Bool(false)) {
            return Claim::NEVER;
        }
        let mut parts: Vec<_> =
            rule.get("if").map(|condition| self.condition(condition)).into_iter().collect();
        if let Some(threshold) = share_threshold(rule, self.now) {
            parts.push(self.bucket_below(&Hashing::of(rule, Purpose::Rollout, salt), threshold));
        }
        self.formula.all(parts)
    }

    fn prerequisite(&mut self, Prerequisite { key, value, variants, negate }: &Prerequisite) -> Claim {
        let Some(exits) = self.flag(key) else { return Claim::NEVER };
        let expected = value.clone().unwrap_or_else(|| Value::Bool(true).into());
        let mut met = Claim::NEVER;
        for exit in exits.iter().rev() {
            if self.budget.spend(cost::NODE + expected.json().len() + exit.value.json().len()).is_none() {
                self.is_cut_short = true;
                break;
            }
            let has_variant = variants.is_empty() || variants.contains(&exit.variant);
            met = if exit.is_on && has_variant && exit.value == expected {
                self.formula.any(vec![exit.when, met])
            } else {
                self.formula.all(vec![!exit.when, met])
            };
        }
        if *negate { !met } else { met }
    }

    fn condition(&mut self, condition: &Value) -> Claim {
        self.is_cut_short |= self.depth >= MAX_DEPTH;
        if self.is_cut_short {
            return Claim::NEVER;
        }
        self.depth += 1;
        let claim = if let Some(Value::Array(parts)) = condition.get("$and") {
            let parts = parts.iter().map(|part| self.condition(part)).collect();
            self.formula.all(parts)
        } else if let Some(Value::Array(parts)) = condition.get("$or") {
            let parts = parts.iter().map(|part| self.condition(part)).collect();
            self.formula.any(parts)
        } else if let Some(inner) = condition.get("$not") {
            !self.condition(inner)
        } else if let Some(Value::String(key)) = condition.get("$segment") {
            self.segment(key)
        } else if condition.get("field").is_some_and(|field| field == USER_ID_OR_KEY) {
            self.user_id_or_key(condition)
        } else {
            self.leaf(condition.clone())
        };
        self.depth -= 1;
        claim
    }

    fn leaf(&mut self, leaf: Value) -> Claim {
        let Some(field) = leaf.get("field").and_then(ContextField::read) else { return Claim::NEVER };
        self.formula.test(to_json(&leaf), field, Question::Leaf(leaf), self.asker)
    }

    /// A test reads one field, so this takes one for each.
    fn user_id_or_key(&mut self, leaf: &Value) -> Claim {
        let has_user_id = self.leaf(json!({ "field": "userId", "$exists": true }));
        let [of_key, of_user_id] = ["key", "userId"].map(|field| {
            let mut members = leaf.as_object().cloned().unwrap_or_default();
            members.insert("field".into(), field.into());
            self.leaf(members.into())
        });
        self.formula.if_else(has_user_id, of_user_id, of_key)
    }

    fn segment(&mut self, key: &str) -> Claim {
        let Some((&key, &segment)) = self.scene.excerpt(self.asker.side).segments.get_key_value(key) else {
            return Claim::NEVER;
        };
        if let Some(&known) = self.segments.get(key) {
            return known;
        }
        // A cycle finds this, and ends.
        self.segments.insert(key, Claim::NEVER);
        let member = self.inside(key, |reader| {
            let mut ways: Vec<_> =
                segment.rules.unpack().iter().map(|rule| reader.applies(rule, "")).collect();
            ways.push(reader.listed(key, segment, |segment| &segment.allow_list));
            let parts =
                vec![reader.formula.any(ways), !reader.listed(key, segment, |segment| &segment.deny_list)];
            reader.formula.all(parts)
        });
        self.segments.insert(key, member);
        member
    }

    fn listed(
        &mut self,
        key: &str,
        segment: &'a SegmentSetting,
        of: fn(&SegmentSetting) -> &KeyList,
    ) -> Claim {
        let list = of(segment);
        if list.count() == 0 {
            return Claim::NEVER;
        }
        let other_version = self.scene.excerpt(self.asker.side.other()).segments.get(key);
        let other_version = other_version.map(|segment| self.lists.open(of(segment)));
        let question = Question::Listed { list: self.lists.open(list), other_version };
        self.formula.test(format!("listed {}", to_json(list)), ContextField::Key, question, self.asker)
    }
}
