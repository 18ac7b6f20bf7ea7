//! Reads both of Unleash's formats into one: an export spreads a feature over several lists.

use std::collections::BTreeMap;

use serde_json::value::RawValue;

use super::wire::{Feature, Label, Strategy, Tag};
use crate::{
    Subject,
    batch::Batch,
    file::{File, read},
};

/// All that a file says of one feature, still as text.
#[derive(Default)]
pub struct Source<'a> {
    definitions: Vec<&'a RawValue>,
    strategies: Vec<&'a RawValue>,
    environments: Vec<&'a RawValue>,
    dependencies: Vec<&'a RawValue>,
    tags: Vec<&'a RawValue>,
    is_export: bool,
}

pub type Sources<'a> = BTreeMap<String, Source<'a>>;

pub fn gather<'a>(file: &File<'a>, batch: &mut Batch<'_>) -> Result<Sources<'a>, String> {
    let mut sources = Sources::new();
    let is_export = file.has("featureStrategies");
    for (index, entry) in file.list("features")?.into_iter().enumerate() {
        match read::<Label>(entry).and_then(|label| label.name.ok_or_else(|| "It has no name.".into())) {
            Ok(name) => sources
                .entry(name)
                .or_insert(Source { is_export, ..Source::default() })
                .definitions
                .push(entry),
            Err(reason) => batch.skip(Subject::Flag, format!("features[{index}]"), reason),
        }
    }
    for list in ["featureStrategies", "featureEnvironments", "dependencies", "featureTags"] {
        for (index, entry) in file.list(list)?.into_iter().enumerate() {
            let label: Label = read(entry).unwrap_or_default();
            let owner =
                label.feature_name.or(label.feature).or(label.name.filter(|_| list == "featureEnvironments"));
            let Some(source) = owner.and_then(|name| sources.get_mut(&name)) else {
                batch.skip(
                    Subject::Flag,
                    format!("{list}[{index}]"),
                    "It names no feature of this file.".into(),
                );
                continue;
            };
            match list {
                "featureStrategies" => source.strategies.push(entry),
                "featureEnvironments" => source.environments.push(entry),
                "dependencies" => source.dependencies.push(entry),
                _ => source.tags.push(entry),
            }
        }
    }
    Ok(sources)
}

impl Source<'_> {
    pub fn feature(&self) -> Result<Feature, String> {
        let [definition] = self.definitions[..] else {
            return Err("The file has it more than once. Keep one.".into());
        };
        let mut feature: Feature = read(definition)?;
        if feature.archived == Some(true) {
            return Err("It is archived in Unleash.".into());
        }
        if !self.is_export {
            return feature
                .enabled
                .map(|_| feature)
                .ok_or_else(|| "It is malformed: it has no \"enabled\".".into());
        }
        let environment: Feature = match self.environments[..] {
            [] => Feature::default(),
            [environment] => read(environment)?,
            _ => return Err("The file has it in several environments. Export one at a time.".into()),
        };
        feature.enabled = environment.enabled;
        if !environment.variants.is_empty() {
            feature.variants = environment.variants;
        }
        let mut strategies: Vec<Strategy> =
            self.strategies.iter().map(|entry| read(entry)).collect::<Result<_, _>>()?;
        strategies.sort_by_key(|strategy| strategy.sort_order);
        feature.strategies = strategies.into();
        feature.dependencies = match self.dependencies[..] {
            [] => feature.dependencies,
            [entry] => read::<Feature>(entry)?.dependencies,
            _ => return Err("The file lists its dependencies more than once. Keep one list.".into()),
        };
        Ok(feature)
    }

    /// `type:value`, or the value alone for Unleash's plain type of tag.
    pub fn tags(&self) -> Vec<String> {
        let tags = self.tags.iter().filter_map(|entry| read::<Tag>(entry).ok());
        tags.map(|tag| match tag.tag_type.filter(|kind| kind != "simple") {
            Some(kind) => format!("{kind}:{}", tag.tag_value),
            None => tag.tag_value,
        })
        .collect()
    }
}
