//! Unleash. A feature becomes a boolean flag with a rule for each strategy, and its variants'
//! payloads become a json config.

mod constraint;
mod dependencies;
mod layout;
mod segments;
mod source;
mod strategy;
mod variants;
mod wire;

use burgee_engine::{FlagState, Key, Prerequisite, ValueType};
use dependencies::{Parent, Parents};
pub use layout::recognises;
use segments::Segments;
use serde_json::Value;
use source::Features;
use strategy::{Failure, StrategyAudience};
use variants::{Choice, as_payload, as_true};
use wire::Feature;

use crate::{
    Flag, Subject, Target,
    batch::{Batch, Translated},
    condition::Condition,
    log::{ItemLog, MEMORY_BYTES},
    member::Member,
    quoting::quote,
    rule::RuleList,
};

pub fn translate(file: &Member<'_>, environment: Option<&str>, batch: &mut Batch<'_>) -> Result<(), String> {
    let lists = layout::lists(file)?;
    batch.report_unknown(&lists.unknown);
    let features = Features::collect(&lists, environment, batch)?;
    let segments = segments::translate(&lists.segments, batch);
    // Features are read once for this and once to be translated, so that only one is in memory at a time.
    let parent = |name| {
        features.read(name, &mut ItemLog::new(MEMORY_BYTES)).as_ref().map(Parent::from).unwrap_or_default()
    };
    let parents: Parents<'_> = features.names().map(|name| (name, parent(name))).collect();
    let references = References { segments, parents, target: batch.target };

    for name in features.names() {
        let config_key = format!("{name}.variant");
        let mut with_payloads = None;
        batch.add(Subject::Flag, name, &mut |key, log| {
            let feature = features.read(name, log)?;
            let state = references.state(name, &feature, log)?;
            let flag = Flag {
                description: feature.description.clone(),
                tags: feature.tags.iter().map(|tag| tag.text.clone()).collect(),
                ..flag(key, ValueType::Boolean, state)
            };
            let shown = quote(&config_key);
            match (has_payloads(&feature, name), features.contains(&config_key)) {
                (true, false) => with_payloads = Some(feature),
                (true, true) => log.warn(format!(
                    "Its variants' payloads are not imported, because a feature is named {shown}."
                )),
                (false, false) if references.target.flag(&config_key).is_some() => {
                    log.warn(format!(
                        "Its variants have no payloads, and the project's {shown} is left as it is."
                    ));
                }
                (false, _) => {}
            }
            Ok(Translated::Flag(Box::new(flag)))
        });
        if let Some(feature) = with_payloads {
            batch.add(Subject::Flag, &config_key, &mut |key, log| {
                let state = references.payload_state(name, &feature, log)?;
                let description = Some(format!("The payload of {name}'s variant."));
                Ok(Translated::Flag(Box::new(Flag {
                    is_config: true,
                    description,
                    ..flag(key, ValueType::Json, state)
                })))
            });
        }
    }
    Ok(())
}

/// A flag that serves `false` or `null` when it is off, and when no rule applies.
fn flag(key: Key, value_type: ValueType, state: FlagState) -> Flag {
    let zero = || Some(value_type.zero().into());
    Flag::new(key, value_type, FlagState { default_value: zero(), off_value: zero(), ..state })
}

fn has_payloads(feature: &Feature, name: &str) -> bool {
    let mut variants =
        feature.strategies.iter().flat_map(|strategy| Choice::of(strategy, feature, name).variants);
    variants.any(|variant| variant.payload != Value::Null)
}

/// What a feature can refer to.
struct References<'a> {
    segments: Segments,
    parents: Parents<'a>,
    target: &'a dyn Target,
}

impl References<'_> {
    fn state(&self, name: &str, feature: &Feature, log: &mut ItemLog) -> Result<FlagState, String> {
        let fail = |failure, log: &mut ItemLog| match failure {
            Failure::Skip(reason) => Err(reason),
            Failure::KeepsItOff(fault) => {
                log.keep_off(format!("{fault}. That part is left out."));
                Ok(())
            }
        };
        let mut rules = RuleList::default();
        for strategy in &feature.strategies {
            match strategy::audience(strategy, name, &self.segments, log) {
                Ok(audience) if audience.condition == Condition::Never => {
                    log.warn(format!("{} can match nobody, and is left out.", strategy.path));
                }
                Ok(audience) => {
                    Choice::of(strategy, feature, name).add_rules(&audience, as_true, &mut rules, log)?;
                }
                Err(failure) => fail(failure, log)?,
            }
        }
        let mut prerequisites = Vec::new();
        for dependency in &feature.dependencies {
            match dependencies::prerequisite(dependency, &self.parents, self.target, log) {
                Ok(needed) => prerequisites.push(needed),
                Err(failure) => fail(failure, log)?,
            }
        }
        prerequisites.dedup();
        let enabled = feature.enabled == Some(true);
        Ok(FlagState { enabled, rules: rules.finish(), prerequisites, ..FlagState::default() })
    }

    /// The flag is its prerequisite, so whoever gets past the earlier rules is in the last audience.
    /// That one needs no condition, and then follows edits to the flag's own.
    fn payload_state(&self, name: &str, feature: &Feature, log: &mut ItemLog) -> Result<FlagState, String> {
        let parent =
            name.parse().map_err(|_| format!("It needs the flag {}, which is skipped.", quote(name)))?;
        let mut served = Vec::new();
        for strategy in feature.strategies.iter().take(burgee_engine::limits::RULES) {
            let audience = strategy::audience(strategy, name, &self.segments, log).ok();
            let audience =
                audience.filter(|audience| audience.is_enabled && audience.condition != Condition::Never);
            served.extend(audience.map(|audience| (audience, Choice::of(strategy, feature, name))));
        }
        let mut rules = RuleList::default();
        if let Some((_, last)) = served.pop() {
            while served.pop_if(|(_, choice)| choice.is_same_as(&last)).is_some() {}
            let everyone = StrategyAudience {
                head: Vec::new(),
                condition: Condition::Always,
                share: Vec::new(),
                is_enabled: true,
            };
            served.push((everyone, last));
        }
        for (audience, choice) in &served {
            choice.add_rules(audience, as_payload, &mut rules, log)?;
        }
        // The flag has the same warnings, and the report points from this config to it.
        *log = ItemLog::new(log.bytes_left);
        Ok(FlagState {
            rules: rules.finish(),
            prerequisites: vec![Prerequisite::on(parent)],
            ..FlagState::default()
        })
    }
}
