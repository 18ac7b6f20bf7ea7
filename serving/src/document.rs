//! What `GET /v1/ruleset` gives. SDKs of every age read it, so within a format it may only gain members.

use serde::{Deserialize, Serialize};

/// Rises only if an older SDK could read none of the document. What is new in one flag's state or rules makes
/// that flag an `ERROR` there, and needs no new format.
pub const DOCUMENT_FORMAT: u32 = 1;

/// `R` is the ruleset: text when writing, compiled when reading.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct RulesetDocument<R> {
    pub format: u32,
    pub environment_id: String,
    pub version: u64,
    /// Seeds the hashes of context keys. Its JSON is hex, since JavaScript's numbers cannot carry 64 bits.
    #[serde(with = "hex_digits")]
    pub context_seed: u64,
    pub ruleset: R,
}

mod hex_digits {
    use serde::{Deserialize, Deserializer, Serializer, de::Error};

    #[allow(clippy::trivially_copy_pass_by_ref, reason = "serde chooses the signature")]
    pub fn serialize<S: Serializer>(number: &u64, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&format!("{number:016x}"))
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<u64, D::Error> {
        u64::from_str_radix(&String::deserialize(deserializer)?, 16).map_err(Error::custom)
    }
}
