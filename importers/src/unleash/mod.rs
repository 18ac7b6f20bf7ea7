//! Unleash. A feature becomes a boolean flag with a rule for each strategy, and its variants'
//! payloads become a json config.

mod constraint;
mod dependencies;
mod segments;
mod source;
mod strategy;
mod variants;
mod wire;

use burgee_engine::{FlagState, Gather, Key, Prerequisite, ValueType};
use dependencies::{Parent, Parents};
use segments::Segments;
use serde_json::Value;
use strategy::{Audience, Failure};
use variants::{Choice, as_payload, as_true};
use wire::{Feature, Strategy};

use crate::{
    Flag, Subject, Target,
    batch::{Batch, Item},
    condition::Condition,
    file::File,
    rule::Rules,
    work::{Work, quote},
};

pub fn translate(file: &File<'_>, batch: &mut Batch<'_>) -> Result<(), String> {
    let sources = source::gather(file, batch)?;
    let segments = segments::translate(file, batch)?;
    let parent =
        |source: &source::Source<'_>| source.feature().as_ref().map(Parent::from).unwrap_or_default();
    let parents: Parents<'_> = sources.iter().map(|(name, source)| (name.as_str(), parent(source))).gather();
    let surroundings = Surroundings { segments, parents, target: batch.target };

    for (name, source) in &sources {
        let feature = match source.feature() {
            Ok(feature) => with_a_strategy(feature),
            Err(reason) => {
                batch.add(Subject::Flag, name, &mut |_, _| Err(reason.clone()));
                continue;
            }
        };
        let companion = format!("{name}.variant");
        let (has_payloads, is_taken) = (has_payloads(&feature, name), sources.contains_key(&companion));
        let is_left_over = !has_payloads && !is_taken && batch.target.flag(&companion).is_some();
        batch.add(Subject::Flag, name, &mut |key, work| {
            if has_payloads && is_taken {
                work.warn(format!(
                    "Its payloads are not imported, because a feature is named {}.",
                    quote(&companion)
                ));
            } else if is_left_over {
                work.warn(format!(
                    "It has no payloads, and the project's {} is left as it is.",
                    quote(&companion)
                ));
            }
            let state = surroundings.state(name, &feature, work)?;
            let description = feature.description.clone();
            Ok(Item::Flag(Box::new(Flag {
                description,
                tags: source.tags(),
                ..flag(key, ValueType::Boolean, state)
            })))
        });
        if has_payloads && !is_taken {
            batch.add(Subject::Flag, &companion, &mut |key, work| {
                let state = surroundings.payload_state(name, &feature, work)?;
                let description = Some(format!("The payload of {name}'s variant."));
                Ok(Item::Flag(Box::new(Flag {
                    is_config: true,
                    description,
                    ..flag(key, ValueType::Json, state)
                })))
            });
        }
    }
    Ok(())
}

fn flag(key: Key, value_type: ValueType, state: FlagState) -> Flag {
    let state = FlagState {
        default_value: Some(value_type.zero().into()),
        off_value: Some(value_type.zero().into()),
        ..state
    };
    Flag {
        key,
        value_type,
        is_config: false,
        description: None,
        tags: Vec::new(),
        client_visible: false,
        state,
    }
}

/// A feature with no strategy is on for everyone.
fn with_a_strategy(mut feature: Feature) -> Feature {
    if feature.strategies.is_empty() {
        feature.strategies = vec![Strategy { name: Some("default".into()), ..Strategy::default() }].into();
    }
    feature
}

fn has_payloads(feature: &Feature, name: &str) -> bool {
    let mut variants =
        feature.strategies.iter().flat_map(|strategy| Choice::of(strategy, feature, name).variants);
    variants.any(|variant| variant.payload != Value::Null)
}

/// What a feature can refer to.
struct Surroundings<'a> {
    segments: Segments,
    parents: Parents<'a>,
    target: &'a dyn Target,
}

impl Surroundings<'_> {
    fn state(&self, name: &str, feature: &Feature, work: &mut Work) -> Result<FlagState, String> {
        let mut state = FlagState { enabled: feature.enabled == Some(true), ..FlagState::default() };
        let mut fail = |failure, work: &mut Work| match failure {
            Failure::Skip(reason) => Err(reason),
            Failure::KeepsItOff(fault) => {
                work.warn(format!(
                    "Unleash keeps it off, because {fault}. It is imported switched off, without that part."
                ));
                state.enabled = false;
                Ok(())
            }
        };
        let mut rules = Rules::default();
        for (index, strategy) in feature.strategies.iter().enumerate() {
            match strategy::audience(strategy, name, &self.segments, work) {
                Ok(audience) if audience.condition == Condition::Never => {
                    work.warn(format!("Strategy {} can match nobody, and is left out.", index + 1));
                }
                Ok(audience) => {
                    Choice::of(strategy, feature, name).add_rules(&audience, as_true, &mut rules, work)?;
                }
                Err(failure) => fail(failure, work)?,
            }
        }
        let mut prerequisites = Vec::new();
        for dependency in &*feature.dependencies {
            match dependencies::prerequisite(dependency, &self.parents, self.target, work) {
                Ok(needed) => prerequisites.push(needed),
                Err(failure) => fail(failure, work)?,
            }
        }
        prerequisites.dedup();
        Ok(FlagState { rules: rules.0.into(), prerequisites, ..state })
    }

    /// The flag is its prerequisite, so whoever gets past the earlier rules is in the last audience.
    /// That one needs no condition, and then follows edits to the flag's own.
    fn payload_state(&self, name: &str, feature: &Feature, work: &mut Work) -> Result<FlagState, String> {
        let parent =
            name.parse().map_err(|_| format!("It needs the flag {}, which is skipped.", quote(name)))?;
        let mut served = Vec::new();
        for strategy in feature.strategies.iter().take(burgee_engine::limits::RULES) {
            let audience = strategy::audience(strategy, name, &self.segments, work).ok();
            let audience =
                audience.filter(|audience| audience.is_enabled && audience.condition != Condition::Never);
            served.extend(audience.map(|audience| (audience, Choice::of(strategy, feature, name))));
        }
        let mut rules = Rules::default();
        if let Some((_, last)) = served.pop() {
            while served.pop_if(|(_, choice)| choice.is_same_as(&last)).is_some() {}
            let everyone = Audience {
                head: Vec::new(),
                condition: Condition::Always,
                share: Vec::new(),
                is_enabled: true,
            };
            served.push((everyone, last));
        }
        for (audience, choice) in &served {
            choice.add_rules(audience, as_payload, &mut rules, work)?;
        }
        // The flag has said all of it, and the report points from here to there.
        work.warnings.clear();
        Ok(FlagState {
            rules: rules.0.into(),
            prerequisites: vec![Prerequisite::on(parent)],
            ..FlagState::default()
        })
    }
}
