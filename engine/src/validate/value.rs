//! Checks the values that a flag serves against its type and JSON Schema.

use std::{error::Error, fmt};

use boon::{CompileError, Compiler, SchemaIndex, Schemas, UrlLoader, ValidationError};
use serde_json::Value;

use super::{length::compact_len, schema_cost::check_cost, schema_graph::SchemaGraph};
use crate::{Problem, ValueType, limits, problem::clip};

/// A name for the schema being compiled. Nothing is ever loaded from it.
const SCHEMA_URL: &str = "https://burgee.invalid/schema.json";
/// The most characters repeated of the validator's message, which can quote a whole value.
const MESSAGE_CHARS: usize = 300;

/// A flag's type and compiled schema.
pub struct ValueCheck {
    value_type: ValueType,
    schema: Option<Schema>,
}

struct Schema {
    compiled: Schemas,
    root: SchemaIndex,
    graph: SchemaGraph,
}

impl ValueCheck {
    /// A schema that is `null` is no schema.
    pub fn new(value_type: ValueType, schema: Option<&Value>) -> Result<Self, Problem> {
        let schema = schema.filter(|schema| !schema.is_null()).map(|schema| match value_type {
            ValueType::Json => Schema::compile(schema),
            _ => Err(Problem::new(format!(
                "only type json takes a schema, and this is {value_type}; remove it"
            ))),
        });
        Ok(Self { value_type, schema: schema.transpose().map_err(|problem| problem.under("jsonSchema"))? })
    }

    /// For type json, `null` passes any schema: it is what a new environment starts with.
    pub fn check(&self, path: &str, value: &Value) -> Result<(), Problem> {
        check_type(self.value_type, value)
            .and_then(|()| check_size(value, limits::JSON_DEPTH, limits::VALUE_BYTES))
            .and_then(|()| {
                self.schema.as_ref().filter(|_| !value.is_null()).map_or(Ok(()), |schema| schema.check(value))
            })
            .map_err(|problem| problem.under(path))
    }
}

impl fmt::Debug for ValueCheck {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ValueCheck").field("value_type", &self.value_type).finish_non_exhaustive()
    }
}

impl Schema {
    fn compile(schema: &Value) -> Result<Self, Problem> {
        if !(schema.is_object() || schema.is_boolean()) {
            return Err(Problem::new(format!("must be a JSON Schema object, not {}", kind(schema))));
        }
        check_size(schema, limits::SCHEMA_DEPTH, limits::SCHEMA_BYTES)?;
        let graph = SchemaGraph::new(schema)?;
        check_cost(&graph, &Value::Null)
            .map_err(|_| Problem::new("its references multiply or nest past the limit; simplify them"))?;

        let mut compiler = Compiler::new();
        compiler.use_loader(Box::new(NoLoading));
        let mut schemas = Schemas::new();
        compiler.add_resource(SCHEMA_URL, schema.clone()).map_err(|error| invalid_schema(&error))?;
        let root = compiler.compile(SCHEMA_URL, &mut schemas).map_err(|error| invalid_schema(&error))?;
        Ok(Self { compiled: schemas, root, graph })
    }

    fn check(&self, value: &Value) -> Result<(), Problem> {
        check_cost(&self.graph, value)?;
        (self.compiled.validate(value, self.root))
            .map_err(|error| describe("does not match the JSON Schema", &error))
    }
}

fn invalid_schema(error: &CompileError) -> Problem {
    const INVALID: &str = "is not a valid JSON Schema";
    if let CompileError::ValidationError { src, .. } = error {
        return describe(INVALID, src);
    }
    let cause = format!("{error:#}").replace(SCHEMA_URL, "");
    Problem::new(format!("{INVALID}: {}", clip(&cause, MESSAGE_CHARS)))
}

/// The first specific cause of a failure, and where in the document it is.
fn describe(failure: &str, mut error: &ValidationError<'_, '_>) -> Problem {
    while let Some(cause) = error.causes.first() {
        error = cause;
    }
    let place = error.instance_location.to_string();
    let text = if place.is_empty() { error.kind.to_string() } else { format!("at {place}, {}", error.kind) };
    let message = format!("{failure}: {}", clip(&text, MESSAGE_CHARS));
    Problem { pointer: Some(place.into()), ..Problem::new(message) }
}

struct NoLoading;

impl UrlLoader for NoLoading {
    fn load(&self, _: &str) -> Result<Value, Box<dyn Error>> {
        Err("other documents are never fetched; use a standard \"$schema\" and local references".into())
    }
}

pub(super) fn check_type(value_type: ValueType, value: &Value) -> Result<(), Problem> {
    if value_type.admits(value) {
        return Ok(());
    }
    let unquoted =
        value.as_str().filter(|text| text.len() < 32).and_then(|text| serde_json::from_str(text).ok());
    let advice =
        if unquoted.is_some_and(|value| value_type.admits(&value)) { "; remove the quotes" } else { "" };
    Err(Problem::new(format!("must be a {value_type}, not {}{advice}", kind(value))))
}

fn kind(value: &Value) -> &'static str {
    match value {
        Value::Null => "null",
        Value::Bool(_) => "a boolean",
        Value::Number(_) => "a number",
        Value::String(_) => "a string",
        Value::Array(_) => "a list",
        Value::Object(_) => "an object",
    }
}

pub(super) fn check_size(value: &Value, max_depth: usize, max_bytes: usize) -> Result<(), Problem> {
    if is_deeper_than(value, max_depth) {
        return Err(Problem::new(format!("is nested more than {max_depth} levels deep; flatten it")));
    }
    match compact_len(value) {
        bytes if bytes > max_bytes => Err(Problem::too_many("bytes", bytes, max_bytes)),
        _ => Ok(()),
    }
}

fn is_deeper_than(value: &Value, levels: usize) -> bool {
    match value {
        Value::Array(items) => levels == 0 || items.iter().any(|item| is_deeper_than(item, levels - 1)),
        Value::Object(members) => {
            levels == 0 || members.values().any(|item| is_deeper_than(item, levels - 1))
        }
        _ => false,
    }
}
