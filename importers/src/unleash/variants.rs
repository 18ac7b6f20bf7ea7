//! Turns audiences and their variants into rules: the flag's own, and those of its payloads' config.

use burgee_engine::BUCKETS;
use serde_json::Value;

use super::{
    constraint::{one_of, texts},
    strategy::{StrategyAudience, hash},
    wire::{Feature, Strategy, Variant},
};
use crate::{
    condition::{Condition, object},
    log::ItemLog,
    quoting::quote,
    rule::{RuleList, RuleMembers, SplitArm, split},
};

const VARIANT_SEED: u32 = 86_028_157;

/// The variants that one strategy chooses from: its own, or else the feature's.
pub struct Choice<'a> {
    pub variants: &'a [Variant],
    group: String,
    stickiness: String,
    has_overrides: bool,
}

/// What a rule serves for a variant, or for none.
pub type ServedVariants = for<'v> fn(Option<&'v Variant>) -> &'v Value;

pub fn as_true(_: Option<&Variant>) -> &Value {
    &Value::Bool(true)
}

pub fn as_payload(variant: Option<&Variant>) -> &Value {
    variant.map_or(&Value::Null, |variant| &variant.payload)
}

impl<'a> Choice<'a> {
    pub fn of(strategy: &'a Strategy, feature: &'a Feature, name: &str) -> Self {
        if strategy.variants.is_empty() {
            let stickiness =
                feature.variants.first().map(|first| first.stickiness.clone()).unwrap_or_default();
            return Self { variants: &feature.variants, group: name.into(), stickiness, has_overrides: true };
        }
        Self {
            variants: &strategy.variants,
            group: strategy.parameters.get("groupId").unwrap_or_else(|| name.into()),
            stickiness: strategy.parameters.get("stickiness").unwrap_or_default(),
            has_overrides: false,
        }
    }

    pub fn is_same_as(&self, other: &Self) -> bool {
        std::ptr::eq(self.variants, other.variants)
    }

    /// Overrides come first, each as a narrower copy of the audience's rule.
    pub fn add_rules(
        &self,
        audience: &StrategyAudience,
        serves: ServedVariants,
        rules: &mut RuleList,
        log: &mut ItemLog,
    ) -> Result<(), String> {
        for variant in
            self.variants.iter().filter(|variant| self.has_overrides && !variant.overrides.is_empty())
        {
            log.check_room_for(variant.overrides.len())?;
            let overrides =
                variant.overrides.iter().map(|entry| one_of(&entry.context_name, texts(&entry.values)));
            let condition =
                Condition::all(vec![audience.condition.clone(), Condition::any(overrides.collect())]);
            let rest = [audience.share.clone(), only(variant, serves)].concat();
            rules.add(log, audience.head.clone(), condition, rest)?;
        }
        let rest = [audience.share.clone(), self.serve(serves, log)?].concat();
        rules.add(log, audience.head.clone(), audience.condition.clone(), rest)
    }

    fn serve(&self, serves: ServedVariants, log: &mut ItemLog) -> Result<RuleMembers, String> {
        let total: u64 = self.variants.iter().map(|variant| u64::from(variant.weight)).sum();
        let path =
            self.variants.first().and_then(|first| first.path.strip_suffix("[0]")).unwrap_or("variants");
        match self.variants {
            _ if total == 0 => return Ok(vec![("value", serves(None).clone())]),
            [variant] => return Ok(only(variant, serves)),
            _ if total > u64::from(BUCKETS) => {
                log.warn(format!("The weights of {path} total {total}, which is over 100,000, so up to 0.001% of people at each boundary may change variant."));
            }
            _ => {}
        }
        if self.variants.iter().filter(|variant| variant.weight > 0).count() > 1 {
            let stickiness = quote(if self.stickiness.is_empty() { "default" } else { &self.stickiness });
            let difference = if self.stickiness == "random" {
                "Here a variant sticks to userId, else the key, else sessionId; a context with none of them gets the first."
            } else {
                "A context without that field gets a random variant in Unleash. Here it gets the first."
            };
            log.warn(format!("The stickiness of {path} is {stickiness}. {difference}"));
        }
        // Scaled as the engine scales a remainder, so that each boundary falls between the same two people.
        let mut passed = 0;
        let arms = self.variants.iter().map(|variant| {
            passed += u128::from(variant.weight);
            let end = u32::try_from(passed * u128::from(BUCKETS) / u128::from(total)).unwrap_or(BUCKETS);
            SplitArm { variant: variant.name.clone(), value: serves(Some(variant)), end }
        });
        let mut hash = hash(&self.group, &self.stickiness);
        hash.extend([("seed", VARIANT_SEED.into()), ("modulus", total.into()), ("fallbackBucket", 0.into())]);
        Ok(vec![("split", split(arms.collect(), path)?), ("splitHash", object(hash))])
    }
}

fn only(variant: &Variant, serves: ServedVariants) -> RuleMembers {
    vec![("value", serves(Some(variant)).clone()), ("variant", variant.name.as_str().into())]
}
