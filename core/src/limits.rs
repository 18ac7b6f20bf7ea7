//! Burgee's stated limits. Those on rules and values are the engine's.

use std::ops::RangeInclusive;

const KIB: usize = 1024;
const MIB: usize = 1024 * KIB;

/// Anyone may send it.
pub const SIGN_IN_BODY_BYTES: usize = 64 * KIB;
pub const EVALUATION_BODY_BYTES: usize = MIB;
pub const BODY_BYTES: usize = 2 * MIB;
/// For the routes that carry key lists or a whole project.
pub const BULK_BODY_BYTES: usize = 16 * MIB;
/// A parsed JSON value costs far more memory than its text, so bytes alone do not bound a body.
/// This is above two full key lists, and below 2^19, past which a growing list would double again.
pub const BODY_VALUES: usize = 520_000;
/// Objects and arrays in a body, or in one entry of a project. Each takes hundreds of bytes, however small.
pub const BODY_CONTAINERS: usize = 50_000;
/// The same for another vendor's file.
pub const IMPORT_CONTAINERS: usize = 200_000;

/// Keeps an audit row, which holds a state twice, inside D1's 2 MB.
pub const STATE_BYTES: usize = 600 * KIB;
/// Below KV's 25 MiB, and small enough to compile inside an isolate's 128 MB.
pub const RULESET_BYTES: usize = 16 * MIB;
/// Of the states that one request reads, and of its different key lists. A promotion reads two rulesets.
pub const READ_BYTES: usize = 2 * RULESET_BYTES;
/// Of the differences in a write to several items. Its rows and history take about twice as much again.
pub const CHANGE_BYTES: usize = 12 * MIB;
/// Of a proposal as it is stored: the old and new states of all that it changes, and its explanation.
pub const PROPOSAL_BYTES: usize = 16 * MIB;
pub const APPROVALS: u8 = 5;
pub const COMMENT_CHARS: usize = 2_000;
pub const GRANTS_PER_MEMBER: usize = 100;
pub const LISTED_SESSIONS: usize = 200;
pub const ITEMS_PER_PROJECT: usize = 10_000;
pub const ENVIRONMENTS_PER_PROJECT: usize = 50;
pub const EXPERIMENTS_PER_FLAG: usize = 100;
pub const METRICS_PER_PROJECT: usize = 100;
/// Of one experiment or guarded rollout.
pub const METRICS_PER_STUDY: usize = 10;
/// Running in one environment. An event is stored once for each.
pub const EXPERIMENTS_PER_METRIC: usize = 20;
/// Those who were served a variant, and those who have only had an event.
pub const PEOPLE_PER_STUDY: u64 = 10_000_000;
/// After an experiment or a guarded rollout ends. Its totals stay.
pub const PEOPLE_KEPT_DAYS: i64 = 30;
pub const EVENTS_PER_REQUEST: usize = 1_000;
pub const EVENT_ID_BYTES: usize = 256;
/// Either way from zero. Sums of the squares of these stay far from overflowing.
pub const EVENT_VALUE: f64 = 1e12;
/// Running or paused. Each is looked at every few seconds.
pub const LIVE_ROLLOUTS_PER_PROJECT: usize = 20;
pub const ROLLOUT_STEPS: usize = 20;

/// A page of audit entries, versions or proposals ends early past this, since each may hold large states.
pub const PAGE_BYTES: usize = 4 * MIB;
pub const KEYS_PER_REQUEST: usize = 10_000;
pub const PREVIEW_CONTEXTS: usize = 100;
pub const KEY_PATTERNS: usize = 100;
/// A socket keeps its token's patterns with it, in 16 KiB at up to two bytes a character.
pub const KEY_PATTERNS_BYTES: usize = 6 * KIB;
pub const TAGS: usize = 50;
pub const NAME_CHARS: usize = 256;
pub const DESCRIPTION_CHARS: usize = 10_000;

/// The least leaves time to notice a change, and to roll it back.
pub const RETENTION_DAYS: RangeInclusive<u32> = 30..=3_650;

pub const WEBHOOKS_PER_PROJECT: usize = 10;
pub const WEBHOOK_URL_BYTES: usize = 2 * KIB;
/// Standard Webhooks advises less than 20 KB. A larger event loses its field changes.
pub const WEBHOOK_EVENT_BYTES: usize = 19_000;
/// That are kept to be shown and sent again.
pub const DELIVERIES_PER_WEBHOOK: usize = 100;
/// That sign at once, during rotations.
pub const SECRETS_PER_WEBHOOK: usize = 5;
pub const SECRET_GRACE_SECONDS: u32 = 7 * 24 * 60 * 60;

/// Below the 32,768 sockets that a Durable Object holds.
pub const SOCKETS_PER_OBJECT: u32 = 30_000;
