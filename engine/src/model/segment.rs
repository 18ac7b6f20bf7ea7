use serde::{Deserialize, Serialize};

use super::{Key, Rules};

/// Who is in a segment in one environment. Deny wins; then the allow list or any rule admits.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
#[serde(rename_all = "camelCase", default, deny_unknown_fields)]
pub struct SegmentState {
    pub rules: Rules,
    pub allow_list: Vec<String>,
    pub deny_list: Vec<String>,
}

/// One segment in a published ruleset.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SegmentEntry {
    pub key: Key,
    pub state: SegmentState,
}
