//! Each engine behind one trait, called in the cheapest way that its API allows.

use std::{collections::HashMap, hint::black_box};

use burgee_engine::{Evaluation, Facts, Outcome, Ruleset};
use launchdarkly_server_sdk_evaluation as ld;
use serde::Deserialize;
use serde_json::{Value, json};
use unleash_yggdrasil::{EngineState, state::EnrichedContext};

use crate::{Flag, Kind, Person, Result};

pub trait Engine: Sized + 'static {
    type Context;
    type Answer<'a>;

    /// From JSON text to ready.
    fn load(document: &str) -> Result<Self>;
    fn context(person: &Person) -> Result<Self::Context>;
    /// Finds the flag by its key, and evaluates it alone.
    fn one<'a>(&'a self, flag: &Flag, context: &'a Self::Context) -> Option<Self::Answer<'a>>;
    /// Evaluates every flag, and gives how many there were.
    fn all(&self, flags: &[Flag], context: &Self::Context) -> usize;
    fn to_json(answer: Option<Self::Answer<'_>>) -> Result<Value>;
}

pub struct Burgee(Ruleset);

const FACTS: Facts<'_> = Facts { now_ms: 0, geo: None };

impl Engine for Burgee {
    type Context = burgee_engine::Context<'static>;
    type Answer<'a> = &'a Outcome;

    fn load(document: &str) -> Result<Self> {
        Ok(Self(Ruleset::from_json(document)?))
    }

    fn context(person: &Person) -> Result<Self::Context> {
        Ok(Self::Context::from_json(serde_json::to_string(person)?.leak())?)
    }

    fn one<'a>(&'a self, flag: &Flag, context: &'a Self::Context) -> Option<&'a Outcome> {
        Some(Evaluation::new(&self.0, context, FACTS).flag(self.0.find(&flag.key)?))
    }

    fn all(&self, _: &[Flag], context: &Self::Context) -> usize {
        let mut evaluation = Evaluation::new(&self.0, context, FACTS);
        for flag in self.0.flags() {
            black_box(evaluation.flag(flag).value_json());
        }
        self.0.flags().len()
    }

    fn to_json(answer: Option<&Outcome>) -> Result<Value> {
        Ok(serde_json::from_str(answer.map_or("null", Outcome::value_json))?)
    }
}

pub struct Yggdrasil(EngineState);

pub enum Toggle {
    Enabled(bool),
    Variant(String),
}

impl Engine for Yggdrasil {
    type Context = unleash_yggdrasil::Context;
    type Answer<'a> = Toggle;

    fn load(document: &str) -> Result<Self> {
        let engine = EngineState::default();
        match engine.apply_client_features(serde_json::from_str(document)?) {
            Some(warnings) => Err(format!("{warnings:?}").into()),
            None => Ok(Self(engine)),
        }
    }

    fn context(person: &Person) -> Result<Self::Context> {
        let Person { targeting_key, country, plan, email } = person;
        let properties = json!({ "country": country, "plan": plan, "email": email });
        Ok(serde_json::from_value(json!({ "userId": targeting_key, "properties": properties }))?)
    }

    fn one(&self, flag: &Flag, context: &Self::Context) -> Option<Toggle> {
        let context = EnrichedContext::from(context, &flag.key, None);
        if flag.kind == Kind::Split {
            self.0.check_variant(&context).map(|variant| Toggle::Variant(variant.name))
        } else {
            self.0.check_enabled(&context).map(Toggle::Enabled)
        }
    }

    // `resolve_all` would also clone each name and work out each flag twice.
    fn all(&self, flags: &[Flag], context: &Self::Context) -> usize {
        for flag in flags {
            black_box(self.one(flag, context));
        }
        flags.len()
    }

    fn to_json(answer: Option<Toggle>) -> Result<Value> {
        Ok(answer.map_or(Value::Null, |toggle| match toggle {
            Toggle::Enabled(enabled) => enabled.into(),
            Toggle::Variant(name) => name.into(),
        }))
    }
}

/// Flags are evaluated where they lie. The `Store` trait would clone each one.
#[derive(Deserialize)]
pub struct LaunchDarkly {
    flags: HashMap<String, ld::Flag>,
}

impl ld::Store for LaunchDarkly {
    fn flag(&self, key: &str) -> Option<ld::Flag> {
        self.flags.get(key).cloned()
    }

    fn segment(&self, _: &str) -> Option<ld::Segment> {
        None
    }
}

impl Engine for LaunchDarkly {
    type Context = ld::Context;
    type Answer<'a> = &'a ld::FlagValue;

    fn load(document: &str) -> Result<Self> {
        Ok(serde_json::from_str(document)?)
    }

    fn context(person: &Person) -> Result<ld::Context> {
        let mut builder = ld::ContextBuilder::new(&person.targeting_key);
        builder.set_string("country", &person.country).set_string("plan", &person.plan);
        Ok(builder.set_string("email", &person.email).build()?)
    }

    fn one<'a>(&'a self, flag: &Flag, context: &'a ld::Context) -> Option<&'a ld::FlagValue> {
        ld::evaluate(self, self.flags.get(&flag.key)?, context, None).value
    }

    fn all(&self, _: &[Flag], context: &ld::Context) -> usize {
        for flag in self.flags.values() {
            black_box(ld::evaluate(self, flag, context, None).value);
        }
        self.flags.len()
    }

    fn to_json(answer: Option<&ld::FlagValue>) -> Result<Value> {
        Ok(serde_json::to_value(answer)?)
    }
}
