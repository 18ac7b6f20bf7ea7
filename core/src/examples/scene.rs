//! One flag and all that decides its value, on both sides of a change.

use std::collections::BTreeMap;

use burgee_engine::Rules;

use super::{
    budget::{Budget, cost},
    patterns,
    targets::TargetFlag,
    versions::{MutexGroups, Side, Versions, is_served},
};
use crate::model::{
    Definition, FlagDefinition, FlagItem, FlagSetting, Item, ItemRef, KeyList, SegmentDefinition,
    SegmentSetting, Space,
};

#[derive(Clone, Copy)]
pub struct ServedFlag<'a> {
    pub item: &'a FlagItem,
    pub setting: &'a FlagSetting,
}

/// The part of one side's ruleset that the target needs. Archived flags are left out.
#[derive(Default)]
pub struct Excerpt<'a> {
    pub flags: BTreeMap<&'a str, ServedFlag<'a>>,
    pub segments: BTreeMap<&'a str, &'a SegmentSetting>,
    /// The members that are switched on.
    pub mutex_groups: MutexGroups<'a>,
}

impl<'a> Excerpt<'a> {
    /// `None` if it is too large, or uses something that was not read.
    fn gather(
        versions: &Versions<'a>,
        target: TargetFlag<'a>,
        side: Side,
        budget: &mut Budget,
    ) -> Option<Self> {
        let env_id = target.environment.id;
        let mut excerpt = Self::default();
        let mut pending: Vec<_> = target.flag(side).map(Item::reference).into_iter().collect();
        while let Some(ItemRef { space, key }) = pending.pop() {
            if space == Space::Segment && !excerpt.segments.contains_key(key.as_str()) {
                let segment = versions.segments.get(side, &key)?;
                let setting = segment.setting(env_id)?;
                pay_for(&setting.rules, 0, budget)?;
                excerpt.segments.insert(&segment.key, setting);
                pending.extend(SegmentDefinition::uses(setting));
            } else if space == Space::Flag && !excerpt.flags.contains_key(key.as_str()) {
                let item = versions.flags.get(side, &key)?;
                let setting = item.setting(env_id)?;
                if !is_served(item, env_id) {
                    continue;
                }
                pay_for(&setting.state.rules, value_bytes(&item.definition, setting), budget)?;
                excerpt.flags.insert(&item.key, ServedFlag { item, setting });
                pending.extend(FlagDefinition::uses(setting));
                if let Some(group) = &setting.state.mutex_group
                    && !excerpt.mutex_groups.contains_key(group)
                {
                    let members = versions.mutex_members(side, env_id, group);
                    budget.spend(members.len() * cost::KEY)?;
                    pending.extend(members.iter().map(|member| member.reference()));
                    excerpt.mutex_groups.insert(group, members);
                }
            }
        }
        Some(excerpt)
    }
}

fn value_bytes(
    definition: &FlagDefinition,
    FlagSetting { state, experiment, rollout }: &FlagSetting,
) -> usize {
    let own = [&definition.default_value, definition.default_in(state), definition.off_value_in(state)];
    let of_variants = experiment.iter().flat_map(|experiment| &experiment.variants).map(|arm| &arm.value);
    let expected = state.prerequisites.iter().filter_map(|prerequisite| prerequisite.value.as_ref());
    let of_rollout = rollout.iter().flat_map(|rollout| rollout.condition.iter().chain([&rollout.value]));
    own.into_iter().chain(of_variants).chain(of_rollout).chain(expected).map(|value| value.json().len()).sum()
}

/// Pays in advance for compiling an item, which cannot be stopped halfway.
fn pay_for(rules: &Rules, other_bytes: usize, budget: &mut Budget) -> Option<()> {
    let bytes = rules.json().len().saturating_add(other_bytes);
    budget.spend(bytes.saturating_mul(cost::RULE_BYTE).saturating_add(cost::ITEM))?;
    patterns::pay_for_regexes(rules, budget)
}

pub struct Scene<'a> {
    pub target: TargetFlag<'a>,
    /// What was paid for reading and compiling it once.
    pub cost: usize,
    before: Excerpt<'a>,
    after: Excerpt<'a>,
}

impl<'a> Scene<'a> {
    pub fn gather(versions: &Versions<'a>, target: TargetFlag<'a>, budget: &mut Budget) -> Option<Self> {
        // The rest is kept for the search, and for smaller flags if this one proves too large.
        budget.at_most(budget.left() / 4 * 3, |budget| {
            let granted = budget.left();
            let before = Excerpt::gather(versions, target, Side::Before, budget)?;
            let after = Excerpt::gather(versions, target, Side::After, budget)?;
            Some(Self { target, cost: granted - budget.left(), before, after })
        })
    }

    pub fn excerpt(&self, side: Side) -> &Excerpt<'a> {
        side.pick(&self.before, &self.after)
    }

    pub fn key_lists(&self) -> Vec<&'a KeyList> {
        let segments = self.before.segments.values().chain(self.after.segments.values());
        let lists = segments.flat_map(|segment| [&segment.allow_list, &segment.deny_list]);
        lists.filter(|list| list.count() > 0).collect()
    }
}
