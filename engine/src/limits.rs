//! What the engine refuses to save. Each is set above real use.

/// Rules in one flag or segment, in one environment.
pub const RULES: usize = 500;
/// Levels of `$and`, `$or` and `$not`, the leaf included.
pub const CONDITION_DEPTH: usize = 32;
/// Groups and leaves across the rules of one flag or segment.
pub const CONDITION_NODES: usize = 10_000;
/// Items in an operator's list.
pub const LIST_ITEMS: usize = 100_000;
/// Bytes in a field's name, a rule's id or a variant's name.
pub const NAME_BYTES: usize = 512;
/// Bytes in a rule's description.
pub const DESCRIPTION_BYTES: usize = 4_096;
/// Arms in a split.
pub const SPLIT_ARMS: usize = 100;
/// Fields that a hash can fall back through.
pub const HASH_FIELDS: usize = 8;
/// Variants in an experiment.
pub const EXPERIMENT_VARIANTS: usize = 20;

/// Bytes in a regex as written.
pub const REGEX_BYTES: usize = 1_024;
/// Levels of groups, classes and repetitions in a regex.
pub const REGEX_DEPTH: u32 = 50;
/// Bytes in a regex's automaton.
pub const REGEX_COMPILED_BYTES: usize = 1 << 20;
/// Different regexes in one flag, segment or JSON Schema.
pub const REGEXES: usize = 100;
/// Bytes that those regexes take together once compiled.
pub const REGEXES_COMPILED_BYTES: usize = 4 << 20;

/// Bytes in a value, as compact JSON.
pub const VALUE_BYTES: usize = 256 << 10;
/// Levels of lists and objects in a value.
pub const JSON_DEPTH: usize = 64;
/// Bytes in a JSON Schema, as compact JSON.
pub const SCHEMA_BYTES: usize = 128 << 10;
/// Levels of lists and objects in a JSON Schema.
pub const SCHEMA_DEPTH: usize = 32;
/// Subschemas in a JSON Schema.
pub const SCHEMA_NODES: usize = 5_000;
/// Subschemas applied one inside another while a value is checked. With `SCHEMA_DEPTH`, this
/// keeps the validator inside wasm's 1 MB stack even in a debug build.
pub const SCHEMA_NESTING: usize = 128;
/// Applications of a subschema to a part of one value. Small values are allowed fewer.
pub const SCHEMA_STEPS: usize = 300_000;

/// Prerequisites of one flag.
pub const PREREQUISITES: usize = 50;
/// Links in a chain of prerequisites.
pub const PREREQUISITE_DEPTH: usize = 32;
/// Links in a chain of segments that use segments.
pub const SEGMENT_DEPTH: usize = 16;
/// Keys in a segment's allow list, and in its deny list.
pub const SEGMENT_KEYS: usize = 250_000;
/// Bytes in one of those keys.
pub const CONTEXT_KEY_BYTES: usize = 512;

/// Problems reported by one check.
pub const PROBLEMS: usize = 20;
