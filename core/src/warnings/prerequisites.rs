//! Prerequisites that nobody can meet.

use std::collections::{BTreeMap, BTreeSet};

use burgee_engine::{Key, Packed, Prerequisite};
use serde_json::Value;

use super::{
    WarningCode,
    collection::Warnings,
    coverage::catch_all,
    switches::{is_active, is_on},
};
use crate::{
    change::Change,
    model::{FlagItem, FlagSetting, Id, Snapshot},
    summary::{pairing::fingerprint, syntax::WrittenRule, text},
};

pub fn newly_archived(change: &Change) -> impl Iterator<Item = &Key> {
    change.flags.iter().filter_map(|edit| {
        let (before, after) = (edit.before()?, edit.after()?);
        (is_active(before) && !is_active(after)).then_some(&after.key)
    })
}

/// Switching a prerequisite off, or changing what it serves, is what prerequisites are for, and gives no warning.
pub fn check(change: &Change, snapshot: &Snapshot, warnings: &mut Warnings<'_>) {
    let archived: BTreeSet<&Key> = newly_archived(change).collect();
    let mut checker = PrerequisiteCheck { snapshot, prospects: BTreeMap::new() };
    let is_promotion = change.action == "environment.promoted";
    let is_live = |flag: &FlagItem, env_id| is_active(flag) && is_on(flag, env_id) == Some(true);
    // A renamed flag's users follow it, and gain nothing new by that.
    let renamed: BTreeSet<&Key> = (change.flags.iter())
        .filter_map(|edit| {
            Some(&edit.after()?.key).filter(|key| edit.before().is_some_and(|old| old.key != **key))
        })
        .collect();
    for edit in &change.flags {
        let Some(flag) = edit.after().filter(|flag| is_active(flag)) else { continue };
        for setting in edit.settings() {
            let (Some(after), env_id) = (setting.after, setting.env_id) else { continue };
            let was_live = edit.before().is_some_and(|before| is_live(before, env_id));
            let expects_effect = is_live(flag, env_id) && (!was_live || is_promotion);
            for prerequisite in
                after.state.prerequisites.iter().filter(|wanted| !archived.contains(&wanted.key))
            {
                let is_old = renamed.contains(&prerequisite.key)
                    || setting.before.is_some_and(|before| before.state.prerequisites.contains(prerequisite));
                if expects_effect || !is_old {
                    checker.check(flag, env_id, prerequisite, warnings);
                }
            }
        }
    }
    if archived.is_empty() {
        return;
    }
    for flag in snapshot.flags.values().filter(|flag| is_active(flag)) {
        for (&env_id, held) in &flag.states {
            for prerequisite in
                held.setting.state.prerequisites.iter().filter(|wanted| archived.contains(&wanted.key))
            {
                checker.check(flag, env_id, prerequisite, warnings);
            }
        }
    }
}

/// Why nobody meets a prerequisite.
#[derive(Clone, Copy)]
enum Cause {
    Archived,
    Off,
    Blocked,
    NeverServed,
    AlwaysServed,
}

/// What a flag that is on can serve in one environment.
struct Prospects {
    /// By a prerequisite of its own that nobody meets.
    is_blocked: bool,
    outcomes: BTreeSet<Serving>,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Serving {
    value: u64,
    variant: Option<String>,
}

struct PrerequisiteCheck<'a> {
    snapshot: &'a Snapshot,
    /// By flag and environment, since thousands of flags may require the same one.
    prospects: BTreeMap<(Id, Id), Prospects>,
}

fn wanted_value(prerequisite: &Prerequisite) -> Value {
    prerequisite.value.as_ref().map_or(Value::Bool(true), Packed::unpack)
}

impl PrerequisiteCheck<'_> {
    fn check(
        &mut self,
        flag: &FlagItem,
        env_id: Id,
        prerequisite: &Prerequisite,
        warnings: &mut Warnings<'_>,
    ) {
        let Some(cause) = self.cause(prerequisite, env_id) else { return };
        let (subject, key) = (warnings.subject(flag, Some(env_id)), &prerequisite.key);
        let variants = if prerequisite.variants.is_empty() { "" } else { " as a required variant" };
        let value = format!("{}{variants}", text::value(&wanted_value(prerequisite)));
        let (problem, remedy) = match cause {
            Cause::Archived => ("is archived".into(), "Keep that flag active"),
            Cause::Off => ("is off there".into(), "Switch that flag on"),
            Cause::Blocked => {
                ("has a prerequisite of its own that nobody meets there".into(), "Mend that one")
            }
            Cause::NeverServed => (format!("serves {value} to nobody there"), "Change that flag first"),
            Cause::AlwaysServed => {
                (format!("must not serve {value}, but serves it to everyone there"), "Change that flag first")
            }
        };
        let message = format_args!(
            "Everyone gets the off value of {subject}, because its prerequisite {key} {problem}. \
             {remedy}, or remove the prerequisite."
        );
        warnings.add(WarningCode::PrerequisiteUnmet, subject, message);
    }

    /// `None` if somebody may meet it, or the flag was not read.
    fn cause(&mut self, prerequisite: &Prerequisite, env_id: Id) -> Option<Cause> {
        let flag = self.snapshot.flags.get(&prerequisite.key)?;
        if !is_active(flag) {
            return Some(Cause::Archived);
        }
        if !is_on(flag, env_id)? {
            return (!prerequisite.negate).then_some(Cause::Off);
        }
        let setting = flag.setting(env_id)?;
        if !self.prospects.contains_key(&(flag.id, env_id)) {
            // Saving refuses cycles and long chains, so this ends.
            let is_blocked = setting.state.prerequisites.iter().any(|own| self.cause(own, env_id).is_some());
            self.prospects
                .insert((flag.id, env_id), Prospects { is_blocked, outcomes: outcomes(flag, setting) });
        }
        let Prospects { is_blocked, outcomes } = self.prospects.get(&(flag.id, env_id))?;
        let value = fingerprint(&wanted_value(prerequisite));
        let satisfies = |outcome: &Serving| {
            outcome.value == value
                && (prerequisite.variants.is_empty() || prerequisite.variants.contains(&outcome.variant))
        };
        if prerequisite.negate {
            let is_unconditional =
                setting.state.prerequisites.is_empty() && setting.state.mutex_group.is_none();
            (is_unconditional && outcomes.iter().all(satisfies)).then_some(Cause::AlwaysServed)
        } else if *is_blocked {
            Some(Cause::Blocked)
        } else {
            (!outcomes.iter().any(satisfies)).then_some(Cause::NeverServed)
        }
    }
}

/// Every value and variant that somebody gets, and perhaps some that nobody does.
fn outcomes(flag: &FlagItem, setting: &FlagSetting) -> BTreeSet<Serving> {
    let (FlagSetting { state, experiment, .. }, json) = (setting, setting.rules_in_effect());
    let rules = WrittenRule::all(&json);
    // A context with no key gets past a split.
    let last = catch_all(&rules).filter(|rule| rule.json.get("split").is_none());
    let reachable = &rules[..last.map_or(rules.len(), |rule| rule.index + 1)];
    let in_force = reachable.iter().filter(|rule| rule.is_enabled() && rule.fixed_share() != Some(0.0));
    let mut outcomes: BTreeSet<_> = (in_force.flat_map(|rule| rule.outcomes()))
        .map(|arm| Serving {
            value: fingerprint(&arm["value"]),
            variant: arm["variant"].as_str().map(Into::into),
        })
        .collect();
    if last.is_none() {
        outcomes.insert(Serving {
            value: fingerprint(&flag.definition.default_in(state).unpack()),
            variant: None,
        });
        outcomes.extend(experiment.iter().flat_map(|experiment| &experiment.variants).map(|variant| {
            Serving { value: fingerprint(&variant.value.unpack()), variant: Some(variant.key.to_string()) }
        }));
    }
    outcomes
}
