//! A feature's parents, as prerequisites.

use std::collections::BTreeMap;

use burgee_engine::{Prerequisite, ValueType};

use super::{
    strategy::Failure,
    wire::{Dependency, Feature},
};
use crate::{Target, log::ItemLog, quoting::quote};

/// What a child needs to know of a feature in the file.
#[derive(Default)]
pub struct Parent {
    has_parents: bool,
    can_lack_a_variant: bool,
}

pub type Parents<'a> = BTreeMap<&'a str, Parent>;

impl From<&Feature> for Parent {
    fn from(feature: &Feature) -> Self {
        let strategies = &feature.strategies;
        Self {
            has_parents: !feature.dependencies.is_empty(),
            can_lack_a_variant: feature.variants.is_empty()
                && (strategies.is_empty() || strategies.iter().any(|strategy| strategy.variants.is_empty())),
        }
    }
}

pub fn prerequisite(
    dependency: &Dependency,
    parents: &Parents<'_>,
    target: &dyn Target,
    log: &mut ItemLog,
) -> Result<Prerequisite, Failure> {
    let (name, shown) = (dependency.feature.as_str(), quote(&dependency.feature));
    let path = &dependency.path;
    let parent = match (parents.get(name), target.flag(name)) {
        (Some(parent), _) => parent,
        (None, Some((ValueType::Boolean, state))) => {
            log.warn(format!(
                "{path} names the parent {shown}, which is not in the file, so the project's own is used as it stands."
            ));
            &Parent { has_parents: !state.prerequisites.is_empty(), can_lack_a_variant: false }
        }
        _ => {
            return Err(Failure::KeepsItOff(format!(
                "{path} names the parent {shown}, which is not in the file"
            )));
        }
    };
    if parent.has_parents {
        return Err(Failure::KeepsItOff(format!(
            "{path} names the parent {shown}, which has a parent of its own"
        )));
    }
    let key = name
        .parse()
        .map_err(|_| Failure::Skip(format!("{path} needs the flag {shown}, which is skipped.")))?;
    let mut needed = Prerequisite::on(key);
    needed.negate = dependency.enabled == Some(false);
    if needed.negate && !dependency.variants.is_empty() {
        log.warn(format!(
            "{path} needs {shown} to be off, so the variants that it also asks of it are ignored."
        ));
    } else {
        // "disabled" is what Unleash calls having no variant.
        let variants = dependency.variants.iter().map(|name| (name != "disabled").then(|| name.clone()));
        needed.variants = variants.collect();
    }
    if parent.can_lack_a_variant && !needed.variants.is_empty() && !needed.variants.contains(&None) {
        log.warn(format!(
            "{path} needs a variant of {shown}, which can be on without one. Unleash's core engine lets that pass, \
             and so does this; remove null from the prerequisite's variants to stop it."
        ));
        needed.variants.push(None);
    }
    Ok(needed)
}
