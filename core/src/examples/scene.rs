//! One flag and all that decides its value, on both sides of a change.

use std::{cell::RefCell, collections::BTreeMap};

use burgee_engine::{Key, Rules};

use super::{
    budget::{Budget, cost},
    patterns,
    targets::{TargetFlag, is_served},
};
use crate::{
    change::{Change, Edit},
    model::{
        Definition, Environment, FlagDefinition, FlagItem, FlagSetting, Id, Item, ItemKind, ItemRef, Items,
        KeyList, SegmentDefinition, SegmentSetting, Snapshot, Space,
    },
};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Side {
    Before,
    After,
}

impl Side {
    pub const BOTH: [Self; 2] = [Self::Before, Self::After];

    pub fn pick<T>(self, before: T, after: T) -> T {
        if self == Self::Before { before } else { after }
    }

    pub fn other(self) -> Self {
        self.pick(Self::After, Self::Before)
    }
}

/// Flags or segments on both sides, without a copy of those that did not change.
struct History<'a, D: Definition> {
    after: &'a Items<D>,
    edits_by_old_key: BTreeMap<&'a str, &'a Edit<D>>,
    edits_by_new_key: BTreeMap<&'a str, &'a Edit<D>>,
}

impl<'a, D: ItemKind> History<'a, D> {
    fn new(edits: &'a [Edit<D>], after: &'a Snapshot) -> Self {
        let by_key = |side: Side| {
            let keyed =
                |edit: &'a Edit<D>| Some((side.pick(edit.before(), edit.after())?.key.as_str(), edit));
            edits.iter().filter_map(keyed).collect()
        };
        Self {
            after: D::items(after),
            edits_by_old_key: by_key(Side::Before),
            edits_by_new_key: by_key(Side::After),
        }
    }

    fn get(&self, side: Side, key: &str) -> Option<&'a Item<D>> {
        let item = match (side, self.edits_by_old_key.get(key)) {
            (Side::Before, Some(edit)) => edit.before(),
            (Side::Before, None) if self.edits_by_new_key.contains_key(key) => None,
            _ => self.after.get(key),
        };
        item.map(AsRef::as_ref)
    }

    fn all(&self, side: Side) -> impl Iterator<Item = &'a Item<D>> {
        let is_before = side == Side::Before;
        let kept = self.after.values();
        let kept =
            kept.filter(move |item| !is_before || !self.edits_by_new_key.contains_key(item.key.as_str()));
        let replaced =
            self.edits_by_old_key.values().filter_map(move |edit| edit.before().filter(|_| is_before));
        kept.chain(replaced).map(AsRef::as_ref)
    }
}

type MutexGroups<'a> = BTreeMap<&'a Key, Vec<&'a FlagItem>>;

/// The project on both sides of a change.
pub struct Versions<'a> {
    environments: &'a [Environment],
    flags: History<'a, FlagDefinition>,
    segments: History<'a, SegmentDefinition>,
    /// Filled when first needed, since that takes a look at every flag.
    mutex_groups: RefCell<BTreeMap<(Side, Id), MutexGroups<'a>>>,
}

impl<'a> Versions<'a> {
    pub fn new(change: &'a Change, after: &'a Snapshot) -> Self {
        Self {
            environments: &after.environments,
            flags: History::new(&change.flags, after),
            segments: History::new(&change.segments, after),
            mutex_groups: RefCell::default(),
        }
    }

    pub fn environments(&self) -> &'a [Environment] {
        self.environments
    }

    pub fn edits_flag(&self, key: &str) -> bool {
        self.flags.edits_by_new_key.contains_key(key) || self.flags.edits_by_old_key.contains_key(key)
    }

    /// The flag before and after. `None` for a key that a rename left behind.
    pub fn flag_through_renames(&self, key: &str) -> Option<[Option<&'a FlagItem>; 2]> {
        let [under_this_key, after] = Side::BOTH.map(|side| self.flags.get(side, key));
        if after.is_none() && self.flags.edits_by_old_key.get(key).is_some_and(|edit| edit.after().is_some())
        {
            return None;
        }
        let edited = self.flags.edits_by_new_key.get(key).and_then(|edit| edit.before());
        Some([edited.map(AsRef::as_ref).or(under_this_key), after])
    }

    fn mutex_members(&self, side: Side, env_id: Id, group: &Key) -> Vec<&'a FlagItem> {
        let mut known = self.mutex_groups.borrow_mut();
        let groups = known.entry((side, env_id)).or_insert_with(|| {
            let mut groups = MutexGroups::new();
            for flag in self.flags.all(side).filter(|flag| is_served(flag, env_id) && flag.definition.enabled)
            {
                let state = flag.setting(env_id).map(|setting| &setting.state).filter(|state| state.enabled);
                if let Some(group) = state.and_then(|state| state.mutex_group.as_ref()) {
                    groups.entry(group).or_default().push(flag);
                }
            }
            groups
        });
        groups.get(group).cloned().unwrap_or_default()
    }
}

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

fn value_bytes(definition: &FlagDefinition, FlagSetting { state, experiment }: &FlagSetting) -> usize {
    let own = [&definition.default_value, definition.default_in(state), definition.off_value_in(state)];
    let of_variants = experiment.iter().flat_map(|experiment| &experiment.variants).map(|arm| &arm.value);
    let expected = state.prerequisites.iter().filter_map(|prerequisite| prerequisite.value.as_ref());
    own.into_iter().chain(of_variants).chain(expected).map(|value| value.json().len()).sum()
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
