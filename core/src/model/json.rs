//! JSON as text, in columns and in answers.

use burgee_engine::Packed;
use serde::{Deserialize, Deserializer, Serialize, de::DeserializeOwned, de::Error};

/// For `deserialize_with`: reads a column that holds JSON as text. SQL's NULL reads as JSON's.
pub fn json_text<'de, T: DeserializeOwned, D: Deserializer<'de>>(column: D) -> Result<T, D::Error> {
    let text = Option::<String>::deserialize(column)?;
    serde_json::from_str(text.as_deref().unwrap_or("null")).map_err(D::Error::custom)
}

/// The same, for a value that stays packed.
pub fn packed_text<'de, T, D: Deserializer<'de>>(column: D) -> Result<Packed<T>, D::Error> {
    Packed::from_json(String::deserialize(column)?).map_err(D::Error::custom)
}

/// Compact JSON. Burgee's own types have text keys and so always serialise.
pub fn to_json<T: Serialize + ?Sized>(value: &T) -> String {
    serde_json::to_string(value).unwrap_or_else(|_| "null".into())
}
