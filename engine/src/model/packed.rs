use std::{fmt, marker::PhantomData, sync::Arc};

#[cfg(feature = "schema")]
use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de::DeserializeOwned};
use serde_json::{Value, value::RawValue};

/// A `T` held as compact JSON, and shared between its copies. As a tree it would take ten times the
/// memory, and one write can hold every state of a project twice.
pub struct Packed<T = Value>(Arc<RawValue>, PhantomData<fn() -> T>);

/// Kept as JSON, so that rules read back exactly as they were sent.
pub type Rules = Packed<Vec<Value>>;

impl<T> Packed<T> {
    /// For text that [`Self::json`] once gave.
    pub fn from_json(text: String) -> Result<Self, serde_json::Error> {
        RawValue::from_string(text).map(|json| Self(json.into(), PhantomData))
    }

    pub fn json(&self) -> &str {
        self.0.get()
    }
}

impl<T: DeserializeOwned + Default> Packed<T> {
    pub fn unpack(&self) -> T {
        serde_json::from_str(self.json()).unwrap_or_default()
    }
}

impl Rules {
    /// `None` for rules that were put together deeper than JSON can be read. Validation refuses those.
    pub(crate) fn try_unpack(&self) -> Option<Vec<Value>> {
        serde_json::from_str(self.json()).ok()
    }

    pub fn is_empty(&self) -> bool {
        self.json() == "[]"
    }

    /// False only if no condition has this operator. It spares unpacking most rules.
    pub(crate) fn may_use(&self, operator: &str) -> bool {
        self.json().contains(operator)
    }
}

impl<T: Serialize> From<T> for Packed<T> {
    fn from(value: T) -> Self {
        let json = serde_json::value::to_raw_value(&value).unwrap_or_default();
        Self(json.into(), PhantomData)
    }
}

impl<T: Serialize + Default> Default for Packed<T> {
    fn default() -> Self {
        T::default().into()
    }
}

impl<T> Clone for Packed<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone(), PhantomData)
    }
}

/// By value: `1.0` is `1`, and the order of an object's members makes no difference.
impl<T> PartialEq for Packed<T> {
    fn eq(&self, other: &Self) -> bool {
        super::equality::same_json(self.json(), other.json())
    }
}

impl<T> fmt::Debug for Packed<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.json())
    }
}

impl<T> Serialize for Packed<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0.serialize(serializer)
    }
}

/// By way of a `T`, which checks the shape and gives each value one spelling.
impl<'de, T: Deserialize<'de> + Serialize> Deserialize<'de> for Packed<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        T::deserialize(deserializer).map(Self::from)
    }
}

#[cfg(feature = "schema")]
impl<T: JsonSchema> JsonSchema for Packed<T> {
    fn inline_schema() -> bool {
        T::inline_schema()
    }

    fn schema_name() -> std::borrow::Cow<'static, str> {
        T::schema_name()
    }

    fn schema_id() -> std::borrow::Cow<'static, str> {
        T::schema_id()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        T::json_schema(generator)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> Packed {
        serde_json::from_str(text).unwrap()
    }

    #[test]
    fn spelling_and_member_order_make_no_difference_and_the_order_is_kept() {
        let sent = read(r#"{ "b": "\u0024segment", "a": [1e2] }"#);
        assert_eq!(sent.json(), r#"{"b":"$segment","a":[100.0]}"#);
        assert_eq!(sent, read(r#"{"a":[100.0],"b":"$segment"}"#));
        assert_eq!(sent, read(r#"{"a":[100],"b":"$segment"}"#));
        assert_ne!(read("9007199254740993"), read("9007199254740992.0"));
        assert_ne!(sent, read(r#"{"a":[200.0],"b":"$segment"}"#));
    }
}
