//! A context under construction, and the request data that goes with it.

use std::collections::BTreeMap;

use burgee_engine::Geo;
use serde_json::{Map, Value};

/// With a number after it, a key or a unit that no rule asked for.
pub const MADE_UP_PREFIX: &str = "example-";
pub const MADE_UP_KEY: &str = "example-1";
/// The value of a field that only has to be present, or unlike those that the rules name.
pub const OTHER: &str = "other";
/// A dotted name with more steps is written as one attribute.
const MAX_STEPS: usize = 16;

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum ContextField {
    Key,
    Now,
    /// The name after `$request.`.
    Request(String),
    Attribute(Vec<String>),
}

impl ContextField {
    pub fn read(field: &Value) -> Option<Self> {
        let steps: Vec<&str> = match field {
            Value::String(name) if name == "key" => return Some(Self::Key),
            Value::String(name) if name == "$now" => return Some(Self::Now),
            Value::String(name) => match name.strip_prefix("$request.") {
                Some(name) => return Some(Self::Request(name.into())),
                None if name.split('.').count() > MAX_STEPS => vec![name],
                None => name.split('.').collect(),
            },
            _ => field.as_array()?.iter().map(Value::as_str).collect::<Option<_>>()?,
        };
        match steps.as_slice() {
            ["targetingKey"] => Some(Self::Key),
            [] | ["targetingKey", ..] => None,
            _ if steps.len() > MAX_STEPS => None,
            _ => Some(Self::Attribute(steps.into_iter().map(String::from).collect())),
        }
    }

    pub fn is_request(&self) -> bool {
        matches!(self, Self::Request(_))
    }

    /// `value` as this field can hold it, if it can. Null stands for absent.
    pub fn fit(&self, value: Value) -> Option<Value> {
        let fits = match (self, &value) {
            (Self::Key, Value::Number(number)) => return Some(number.to_string().into()),
            (Self::Key, _) => value.as_str().is_some_and(|key| !key.is_empty()),
            (Self::Attribute(_), _) | (_, Value::Null) => true,
            (Self::Request(name), _) if name == "isEU" => value.is_boolean(),
            (Self::Request(_), _) => value.is_string(),
            (Self::Now, _) => false,
        };
        fits.then_some(value)
    }
}

#[derive(Clone, Default, PartialEq)]
pub struct Person(BTreeMap<ContextField, Value>);

impl Person {
    /// Null makes the field absent.
    pub fn with(mut self, field: &ContextField, value: Value) -> Self {
        if value.is_null() || (*field == ContextField::Key && value == MADE_UP_KEY) {
            self.0.remove(field);
        } else {
            self.0.insert(field.clone(), value);
        }
        self
    }

    pub fn fields(&self) -> impl Iterator<Item = &ContextField> {
        self.0.keys()
    }

    pub fn key(&self) -> &str {
        self.0.get(&ContextField::Key).and_then(Value::as_str).unwrap_or(MADE_UP_KEY)
    }

    pub fn context(&self) -> Map<String, Value> {
        let mut context = Map::from_iter([("targetingKey".into(), self.key().into())]);
        for (field, value) in &self.0 {
            if let ContextField::Attribute(steps) = field
                && insert_nested(&mut context, steps, value).is_none()
            {
                context.insert(steps.join("."), value.clone());
            }
        }
        context
    }

    pub fn request(&self) -> Map<String, Value> {
        let named = self.0.iter().filter_map(|(field, value)| match field {
            ContextField::Request(name) => Some((name.clone(), value.clone())),
            _ => None,
        });
        named.collect()
    }

    pub fn geo(&self) -> Geo {
        let request = self.request();
        let text = |name: &str| request.get(name)?.as_str().map(String::from);
        Geo {
            country: text("country"),
            continent: text("continent"),
            region: text("region"),
            city: text("city"),
            is_eu: request.get("isEU").and_then(Value::as_bool),
        }
    }
}

/// `None` if a step on the way must keep a value that is not an object.
fn insert_nested(mut object: &mut Map<String, Value>, steps: &[String], value: &Value) -> Option<()> {
    let (last, parents) = steps.split_last()?;
    for step in parents {
        let parent = object.entry(step).or_insert(OTHER.into());
        if parent == OTHER {
            *parent = Map::new().into();
        }
        object = parent.as_object_mut()?;
    }
    object.insert(last.clone(), value.clone());
    Some(())
}
