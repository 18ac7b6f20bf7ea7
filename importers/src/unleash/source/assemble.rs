//! Puts one feature together from its parts.

use std::collections::BTreeSet;

use super::{Features, Parts, own_environments};
use crate::{
    log::ItemLog,
    member::{Member, UnknownMembers},
    unleash::wire::{DependencyRow, Feature, FeatureEnvironment, SegmentLink, Strategy},
};

/// For one strategy. It bounds the work when many strategies share an id.
const MAX_SEGMENT_LINKS: usize = 100;

impl Features<'_> {
    /// The feature with at least one strategy, unless the file leaves its strategies out.
    pub fn read(&self, name: &str, log: &mut ItemLog) -> Result<Feature, String> {
        let parts = self.parts.get(name).ok_or("The file does not have it.")?;
        let mut unknown = UnknownMembers::default();
        let definition = only_one(&parts.definitions)?.ok_or("The file does not define it.")?;
        let mut feature: Feature = definition.as_root().read(&mut unknown)?;
        own_environments(definition)?;
        if feature.archived {
            return Err("It is archived in Unleash: \"archived\" is true.".into());
        }
        let has_own_state =
            !parts.lists_environments && (feature.enabled.is_some() || !feature.strategies.is_empty());
        if self.has_several_environments && (parts.unplaced.is_some() || has_own_state && !self.is_export) {
            let member = parts.unplaced.as_deref().unwrap_or("\"environments\"");
            return Err(format!(
                "The file has several environments, and {member} is missing. They are never mixed."
            ));
        }
        let mut has_all_strategies = true;
        if self.is_export || parts.lists_environments {
            has_all_strategies = self.use_environment(parts, &mut feature, &mut unknown, log)?;
        } else if feature.enabled.is_none() {
            log.keep_off("Its \"enabled\" is missing.".into());
        }
        self.link_segments(&mut feature.strategies, &mut unknown, log)?;
        if feature.strategies.is_empty() && has_all_strategies {
            // In Unleash, a feature with no strategy is on for everyone.
            if let Some(stray) = self.stray_strategy.as_ref().filter(|_| feature.enabled == Some(true)) {
                log.may_widen(format!("It has no strategies, and {stray}, which names no feature of this file, may be one of its own."));
            }
            feature.strategies.push(Strategy { name: "default".into(), ..Strategy::default() });
        }
        if let Some(row) = only_one(&parts.dependencies)? {
            feature.dependencies.extend(row.read::<DependencyRow>(&mut unknown)?.dependencies);
        }
        for row in &parts.tags {
            match row.read(&mut unknown) {
                Ok(tag) => feature.tags.push(tag),
                Err(_) => unknown.add(&row.path, row, false),
            }
        }
        log.report_unknown(&unknown);
        Ok(feature)
    }

    /// Gives the feature the chosen environment's switch, strategies and variants. Returns whether the file
    /// has its strategies.
    fn use_environment(
        &self,
        parts: &Parts<'_>,
        feature: &mut Feature,
        unknown: &mut UnknownMembers,
        log: &mut ItemLog,
    ) -> Result<bool, String> {
        let entry = only_one(&parts.environments)?;
        let environment: FeatureEnvironment =
            entry.map(|entry| entry.read(unknown)).transpose()?.unwrap_or_default();
        if entry.is_some() && environment.enabled.is_none() {
            log.keep_off(format!("{}.enabled is missing.", environment.path));
        } else if entry.is_none() && feature.enabled == Some(true) {
            log.keep_off(
                "Its \"enabled\" is true, but the file has no entry for it in this environment.".into(),
            );
        }
        feature.enabled = environment.enabled;
        // The feature's own variants are from before each environment had them, or else are another's.
        if let Some(variants) =
            environment.variants.filter(|own| self.has_several_environments || !own.is_empty())
        {
            feature.variants = variants;
        }
        let is_overview = !self.lists_strategies
            && environment.strategies.is_none()
            && environment.has_strategies != Some(false);
        let mut strategies = environment.strategies.unwrap_or_default();
        for row in &parts.strategies {
            strategies.push(row.read(unknown)?);
        }
        strategies.sort_by_key(|strategy| strategy.sort_order);
        if strategies.is_empty() && !feature.strategies.is_empty() {
            if !self.has_several_environments {
                return Ok(true);
            }
            log.may_widen("Its own \"strategies\" name no environment, and are left out.".into());
            feature.strategies.clear();
            return Ok(false);
        }
        feature.strategies = strategies;
        if is_overview && entry.is_some() {
            log.may_widen(format!(
                "{}.strategies is missing, as in an overview. Import an export or /api/client/features to get its rules.",
                environment.path
            ));
        }
        Ok(!is_overview)
    }

    fn link_segments(
        &self,
        strategies: &mut [Strategy],
        unknown: &mut UnknownMembers,
        log: &mut ItemLog,
    ) -> Result<(), String> {
        for strategy in strategies.iter_mut().filter(|_| !self.segment_links.is_empty()) {
            let Some(id) = &strategy.id else {
                log.may_widen(format!(
                    "{}.id is missing, so its featureStrategySegments cannot be found.",
                    strategy.path
                ));
                continue;
            };
            let links = self.segment_links.get(&**id).map_or(&[][..], Vec::as_slice);
            if links.len() > MAX_SEGMENT_LINKS {
                return Err(format!(
                    "{} has {} featureStrategySegments; the limit is {MAX_SEGMENT_LINKS}.",
                    strategy.path,
                    links.len()
                ));
            }
            for row in links {
                strategy.segments.push(row.read::<SegmentLink>(unknown)?.segment_id);
            }
            let mut seen = BTreeSet::new();
            strategy.segments.retain(|id| seen.insert(*id));
        }
        Ok(())
    }
}

fn only_one<'m, 'a>(parts: &'m [Member<'a>]) -> Result<Option<&'m Member<'a>>, String> {
    match parts {
        [first, second, ..] => {
            Err(format!("The file has it more than once, as {} and {}. Keep one.", first.path, second.path))
        }
        _ => Ok(parts.first()),
    }
}
