//! What a handler takes: a typed body, a typed query, or both.

use std::{collections::BTreeMap, fmt::Display, marker::PhantomData};

use schemars::JsonSchema;
use serde::{Deserialize, de::DeserializeOwned};
use serde_json::{Map, Value, value::RawValue};

#[cfg(test)]
use super::documentation::OperationDocs;
use super::{Call, body, repeats, spec::RouteEffect, write_query::WriteQuery};
use crate::{
    error::{ApiError, ApiResult, Code},
    limits::BODY_CONTAINERS,
};

const TOO_DEEP: &str = "The body is nested more than 127 levels deep.";

pub trait Input: Sized {
    const IS_BODY: bool = false;

    fn read(call: &Call) -> ApiResult<Self>;

    #[cfg(test)]
    fn describe(_: &mut OperationDocs<'_>) {}
}

impl Input for () {
    fn read(_: &Call) -> ApiResult<()> {
        Ok(())
    }
}

impl<A: Input, B: Input> Input for (A, B) {
    const IS_BODY: bool = A::IS_BODY || B::IS_BODY;

    fn read(call: &Call) -> ApiResult<Self> {
        Ok((A::read(call)?, B::read(call)?))
    }

    #[cfg(test)]
    fn describe(operation: &mut OperationDocs<'_>) {
        A::describe(operation);
        B::describe(operation);
    }
}

pub struct Body<T>(pub T);

impl<T: DeserializeOwned + JsonSchema> Input for Body<T> {
    const IS_BODY: bool = true;

    fn read(call: &Call) -> ApiResult<Self> {
        read_object(call.body_as_tree()?, call.route.read_only).map(Self)
    }

    #[cfg(test)]
    fn describe(operation: &mut OperationDocs<'_>) {
        operation.body::<T>();
    }
}

pub fn read_object<T: DeserializeOwned>(mut object: Map<String, Value>, read_only: &[&str]) -> ApiResult<T> {
    object.retain(|member, _| !read_only.contains(&member.as_str()));
    serde_path_to_error::deserialize(Value::Object(object)).map_err(|e| invalid(e.path(), e.inner()))
}

/// A body that may be left out. One that is no JSON object counts as none.
impl<T: DeserializeOwned + JsonSchema> Input for Option<Body<T>> {
    fn read(call: &Call) -> ApiResult<Self> {
        if call.body.trim_start().starts_with('{') { Body::read(call).map(Some) } else { Ok(None) }
    }

    #[cfg(test)]
    fn describe(operation: &mut OperationDocs<'_>) {
        operation.optional_body::<T>();
    }
}

/// A body that the handler parses itself, with [`Call::borrowed_body`].
pub struct Documented<T>(PhantomData<T>);

impl<T: JsonSchema> Input for Documented<T> {
    fn read(_: &Call) -> ApiResult<Self> {
        Ok(Self(PhantomData))
    }

    #[cfg(test)]
    fn describe(operation: &mut OperationDocs<'_>) {
        operation.body::<T>();
    }
}

pub struct Query<T>(pub T);

impl<T: DeserializeOwned + JsonSchema> Input for Query<T> {
    fn read(call: &Call) -> ApiResult<Self> {
        let is_its_own =
            |name: &str| call.route.effect == RouteEffect::Read || !WriteQuery::NAMES.contains(&name);
        read_query(&call.query, is_its_own).map(Self)
    }

    #[cfg(test)]
    fn describe(operation: &mut OperationDocs<'_>) {
        operation.query::<T>();
    }
}

/// Reads only the parameters that `is_wanted`.
pub(super) fn read_query<T: DeserializeOwned>(query: &str, is_wanted: impl Fn(&str) -> bool) -> ApiResult<T> {
    let mut kept = form_urlencoded::Serializer::new(String::new());
    kept.extend_pairs(form_urlencoded::parse(query.as_bytes()).filter(|(name, _)| is_wanted(name)));
    let kept = kept.finish();
    let pairs = serde_urlencoded::Deserializer::new(form_urlencoded::parse(kept.as_bytes()));
    serde_path_to_error::deserialize(pairs).map_err(|e| invalid(e.path(), e.inner()))
}

impl Call {
    /// The body's members, each still as text.
    pub fn body_members(&self) -> ApiResult<BTreeMap<String, &RawValue>> {
        self.body_as_map()
    }

    fn body_as_tree(&self) -> ApiResult<Map<String, Value>> {
        body::check_tree(&self.body, BODY_CONTAINERS)?;
        let object = self.body_as_map()?;
        repeats::refuse(&self.body).map(|()| object)
    }

    fn body_as_map<'a, M: Deserialize<'a>>(&'a self) -> ApiResult<M> {
        serde_json::from_str(&self.body).map_err(|error| {
            Code::InvalidRequest.because(if self.body.trim().is_empty() {
                "The body is empty. Send a JSON object.".into()
            } else if error.is_data() {
                "The body must be a JSON object.".into()
            } else if error.to_string().starts_with("recursion") {
                TOO_DEEP.into()
            } else {
                format!("The body is not valid JSON: {error}.")
            })
        })
    }

    /// Parses without copying. Only a body that fails pays for tracking the path to its fault.
    pub fn borrowed_body<'a, T: Deserialize<'a>>(&'a self) -> ApiResult<T> {
        if let Some(body) = parse_object(&self.body) {
            return Ok(body);
        }
        self.body_members()?;
        serde_path_to_error::deserialize(&mut serde_json::Deserializer::from_str(&self.body))
            .map_err(|e| invalid(e.path(), e.inner()))
    }
}

pub fn parse_object<'a, T: Deserialize<'a>>(body: &'a str) -> Option<T> {
    // Serde would also fill a struct from an array.
    body.trim_start().starts_with('{').then(|| serde_json::from_str(body).ok())?
}

/// Words one of serde's errors for someone who sent JSON.
fn invalid(path: &dyn Display, error: &dyn Display) -> ApiError {
    let (path, error) = (path.to_string(), error.to_string());
    if error.starts_with("recursion") {
        return Code::InvalidRequest.because(TOO_DEEP);
    }
    let message = error.split_once(" at line ").map_or(error.as_str(), |(message, _)| message);
    if let Some(member) = message.strip_prefix("missing field `").and_then(|rest| rest.strip_suffix('`')) {
        let path = if path == "." { member.to_owned() } else { format!("{path}.{member}") };
        return ApiError::invalid(path, "is required");
    }
    let (found, expected) = message.rsplit_once(", expected ").unwrap_or((message, ""));
    let expected = match expected {
        "a sequence" => "an array",
        "u8" | "u32" | "u64" | "usize" => "a whole number that is not negative",
        _ if expected == "a map" || expected.starts_with("struct ") => "an object",
        _ => expected,
    };
    let found: String = found.chars().take(200).collect();
    ApiError::invalid(path, if expected.is_empty() { found } else { format!("{found}, expected {expected}") })
}
