//! Which of the affected flags are looked at.

use burgee_engine::digest;

use super::{
    in_turns,
    versions::{Side, Versions, is_served},
};
use crate::{
    change::Affected,
    model::{Environment, FlagItem},
};

const MAX_TARGETS: usize = 60;

/// One flag in one environment.
#[derive(Clone, Copy)]
pub struct TargetFlag<'a> {
    pub environment: &'a Environment,
    pub key: &'a str,
    before: Option<&'a FlagItem>,
    after: Option<&'a FlagItem>,
}

impl<'a> TargetFlag<'a> {
    /// `None` if the environment does not serve it on that side of the change.
    pub fn flag(&self, side: Side) -> Option<&'a FlagItem> {
        side.pick(self.before, self.after).filter(|flag| is_served(flag, self.environment.id))
    }

    fn is_edited(&self) -> bool {
        self.before.map(std::ptr::from_ref) != self.after.map(std::ptr::from_ref)
    }

    /// Whether it is off, or absent, in the same way on both sides.
    fn stays_off(&self) -> bool {
        let off_value = |flag: &'a FlagItem| {
            let state = &flag.setting(self.environment.id)?.state;
            (!flag.definition.enabled || !state.enabled).then(|| flag.definition.off_value_in(state))
        };
        match Side::BOTH.map(|side| self.flag(side).map(off_value)) {
            [None, None] => true,
            [Some(Some(before)), Some(Some(after))] => before == after,
            _ => false,
        }
    }
}

/// The environments take turns. In each, the flags that were edited come before those that only use them.
pub fn choose<'a>(
    versions: &Versions<'a>,
    affected: &'a Affected,
    sees: impl Fn(&Environment, &str) -> bool,
) -> Vec<TargetFlag<'a>> {
    let environments = versions.environments().iter();
    let environments: Vec<_> = environments.filter_map(|env| Some((env, affected.get(&env.id)?))).collect();
    let mut by_environment = Vec::new();
    let mut taken = 0;
    for &(environment, keys) in &environments {
        let mut keys: Vec<_> = keys.iter().filter(|key| sees(environment, key)).collect();
        let is_sample = keys.len() > MAX_TARGETS;
        // Neighbours in the alphabet tend to be alike, so a sample is spread by hash.
        keys.sort_by_cached_key(|key| (!versions.edits_flag(key), is_sample.then(|| digest(0, key))));
        let targets = keys.into_iter().filter_map(|key| {
            let [before, after] = versions.flag_through_renames(key)?;
            let is_visible = before.is_none_or(|flag| sees(environment, &flag.key));
            is_visible.then_some(TargetFlag { environment, key, before, after })
        });
        let targets: Vec<_> = targets.filter(|target| !target.stays_off()).take(MAX_TARGETS).collect();
        taken += targets.len();
        by_environment.push(targets);
        if taken >= MAX_TARGETS * 5 {
            break;
        }
    }
    let mut targets = in_turns(by_environment);
    targets.sort_by_key(|target| !target.is_edited());
    targets.truncate(MAX_TARGETS);
    targets
}
