//! How a route, its input and its output describe themselves for `openapi.json`.

use http::StatusCode;
use schemars::{JsonSchema, SchemaGenerator};
use serde_json::{Map, Value, json};

type Describe = fn(&mut OperationDocs<'_>);

pub struct Documentation {
    pub summary: &'static str,
    pub input: Describe,
    pub output: Describe,
    pub failures: Vec<StatusCode>,
}

impl Documentation {
    pub fn new(summary: &'static str, input: Describe, output: Describe) -> Self {
        Self { summary, input, output, failures: Vec::new() }
    }
}

/// A type can read and write differently, so requests and responses have a generator each.
pub struct Generators {
    pub requests: SchemaGenerator,
    pub responses: SchemaGenerator,
}

pub struct OperationDocs<'a> {
    pub generators: &'a mut Generators,
    pub parameters: Vec<Value>,
    pub body: Option<Value>,
    pub responses: Map<String, Value>,
}

impl OperationDocs<'_> {
    pub fn body<T: JsonSchema>(&mut self) {
        let schema = self.generators.requests.subschema_for::<T>();
        self.body =
            Some(json!({ "required": true, "content": { "application/json": { "schema": schema } } }));
    }

    pub fn optional_body<T: JsonSchema>(&mut self) {
        self.body::<T>();
        self.body.as_mut().unwrap()["required"] = false.into();
    }

    pub fn query<T: JsonSchema>(&mut self) {
        let object = T::json_schema(&mut self.generators.requests).to_value();
        for (name, schema) in object["properties"].as_object().unwrap() {
            let is_required = object["required"].as_array().is_some_and(|names| names.contains(&json!(name)));
            self.parameter("query", name, is_required, without_null(schema.clone()));
        }
    }

    pub fn json<T: JsonSchema>(&mut self, status: StatusCode) {
        let schema = self.generators.responses.subschema_for::<T>();
        self.respond(status, Some(json!({ "application/json": { "schema": schema } })));
    }

    /// Adds another shape to a JSON answer, if there is one with this status. The usual shape stays first.
    pub fn or<T: JsonSchema>(&mut self, status: StatusCode) {
        let other = json!(self.generators.responses.subschema_for::<T>());
        let Some(response) = self.responses.get_mut(status.as_str()) else { return };
        let schema = &mut response["content"]["application/json"]["schema"];
        match schema.get_mut("anyOf").and_then(Value::as_array_mut) {
            Some(shapes) => shapes.push(other),
            None => *schema = json!({ "anyOf": [schema.take(), other] }),
        }
    }

    pub fn empty(&mut self, status: StatusCode) {
        self.respond(status, None);
    }

    pub fn stream(&mut self, status: u16) {
        let events = json!({ "text/event-stream": { "schema": { "type": "string" } } });
        self.respond(StatusCode::from_u16(status).unwrap(), (status == 200).then_some(events));
    }

    fn respond(&mut self, status: StatusCode, content: Option<Value>) {
        let mut response = json!({ "description": status.canonical_reason() });
        if let Some(content) = content {
            response["content"] = content;
        }
        self.responses.insert(status.as_str().into(), response);
    }

    pub fn parameter(&mut self, place: &str, name: &str, is_required: bool, schema: Value) {
        let mut parameter = json!({ "name": name, "in": place, "required": is_required });
        parameter["schema"] = schema;
        self.parameters.push(parameter);
    }
}

/// A query parameter is absent, never null.
fn without_null(mut schema: Value) -> Value {
    if let Some(only) = schema["type"].as_array().and_then(|types| types.first()).cloned() {
        schema["type"] = only;
    }
    let object = schema.as_object_mut().unwrap();
    if let Some(Value::Object(only)) = object.remove("anyOf").map(|mut options| options[0].take()) {
        object.extend(only);
    }
    object.retain(|_, value| !value.is_null());
    schema
}
