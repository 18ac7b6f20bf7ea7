//! Who lands where. Changing anything here would move people between buckets.

use twox_hash::XxHash64;

/// One bucket is a thousandth of a percent.
pub const BUCKETS: u32 = 100_000;

/// What a hash decides. Each purpose has its own seed, which keeps the decisions independent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    Rollout,
    Split,
    Mutex,
}

/// Places units (context keys, or the values of a `bucketBy` field) for one salt and purpose.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bucketer {
    seed: u64,
}

impl Bucketer {
    pub fn new(salt: &str, purpose: Purpose) -> Self {
        let suffix = match purpose {
            Purpose::Rollout => ":rollout",
            Purpose::Split => ":split",
            Purpose::Mutex => ":mutex",
        };
        Self { seed: XxHash64::oneshot(0, [salt, suffix].concat().as_bytes()) }
    }

    #[inline]
    pub fn hash(&self, unit: &str) -> u64 {
        XxHash64::oneshot(self.seed, unit.as_bytes())
    }

    /// A number below [`BUCKETS`].
    #[inline]
    #[expect(clippy::cast_possible_truncation, reason = "the remainder is below BUCKETS")]
    pub fn bucket(&self, unit: &str) -> u32 {
        (self.hash(unit) % u64::from(BUCKETS)) as u32
    }
}
