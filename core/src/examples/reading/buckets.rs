//! Reads what hashes decide: shares, splits and mutex groups.

use burgee_engine::{BUCKETS, Bucketer, Context, Evaluation, Facts, Key, Purpose};
use serde_json::{Value, json};

use super::{SideReader, USER_ID_OR_KEY};
use crate::{
    examples::{
        budget::cost,
        formula::{Claim, Question},
        person::{ContextField, MADE_UP_KEY},
        probes,
    },
    model::{FlagItem, Timestamp},
};

/// How a rule places people, with the flag's own hash written as a named one.
pub struct Hashing {
    purpose: Purpose,
    /// The hash for each field that can hold the unit, in the order in which they are tried.
    by_field: Vec<(ContextField, Value)>,
    fallback_bucket: Option<u64>,
}

impl Hashing {
    pub fn of(rule: &Value, purpose: Purpose, salt: &str) -> Self {
        let own = json!({ "scheme": "xxh64", "salt": salt });
        let hash =
            rule.get(if purpose == Purpose::Split { "splitHash" } else { "shareHash" }).unwrap_or(&own);
        let fields = match hash.get("by").and_then(Value::as_array) {
            Some(fields) => fields.clone(),
            None => vec![rule.get("bucketBy").cloned().unwrap_or_else(|| "key".into())],
        };
        let fields = fields.into_iter().flat_map(|field| {
            if field == USER_ID_OR_KEY { vec!["userId".into(), "key".into()] } else { vec![field] }
        });
        let for_field = |field: Value| {
            let members = ["scheme", "salt", "seed", "modulus"].into_iter();
            let members = members.filter_map(|name| Some((name, hash.get(name)?.clone())));
            Some((ContextField::read(&field)?, members.chain([("by", json!([field]))]).collect()))
        };
        Self {
            purpose,
            by_field: fields.filter_map(for_field).collect(),
            fallback_bucket: hash.get("fallbackBucket").and_then(Value::as_u64),
        }
    }
}

pub fn in_buckets(percent: &Value) -> u32 {
    percent.as_number().and_then(|percent| burgee_engine::buckets(percent).ok()).unwrap_or_default()
}

/// A modulus leaves most buckets empty. Rounding up to one that is not saves a search among those.
fn next_bucket_in_use(hash: &Value, bucket: u32) -> u32 {
    if hash.get("scheme").is_none_or(|scheme| scheme != "murmur3") {
        return bucket;
    }
    let modulus = u128::from(hash.get("modulus").and_then(Value::as_u64).unwrap_or(100).max(1));
    let remainder = (u128::from(bucket) * modulus).div_ceil(BUCKETS.into());
    u32::try_from(remainder * u128::from(BUCKETS) / modulus).unwrap_or(BUCKETS)
}

/// `None` if the rule takes everyone it matches.
pub fn share_threshold(rule: &Value, now: Timestamp) -> Option<u32> {
    let Some(ramp) = rule.get("ramp") else {
        return rule.get("rolloutPercent").map(in_buckets).filter(|&threshold| threshold < BUCKETS);
    };
    // The evaluator knows how far the ramp has come.
    let ruleset = probes::compile([json!({ "value": true, "ramp": ramp }).to_string()])?;
    let context = Context::keyed(MADE_UP_KEY.into(), burgee_engine::Attributes::default());
    let mut evaluation = Evaluation::new(&ruleset, &context, Facts { now_ms: now.ms(), geo: None });
    let (_, trace) = evaluation.explain(ruleset.flags().first()?);
    Some(trace.rules.first()?.share.as_ref()?.threshold)
}

impl SideReader<'_, '_> {
    pub(super) fn bucket_below(&mut self, hashing: &Hashing, threshold: u32) -> Claim {
        let mut below =
            Claim::constant(hashing.fallback_bucket.is_some_and(|bucket| bucket < threshold.into()));
        for (field, hash) in hashing.by_field.iter().rev() {
            self.is_cut_short |= self.budget.spend(cost::HASHED_TEST).is_none();
            if self.is_cut_short {
                break;
            }
            let threshold = next_bucket_in_use(hash, threshold);
            let placement = self.formula.placement(hash.clone(), hashing.purpose);
            let mut ask =
                |identity, question| self.formula.test(identity, field.clone(), question, self.asker);
            let has_unit = match (field, hash.get("by")) {
                (ContextField::Key, _) | (_, None) => Claim::ALWAYS,
                (_, Some(by)) => ask(format!("unit {by}"), Question::HasUnit(placement.clone())),
            };
            let lands = match threshold {
                0 => Claim::NEVER,
                BUCKETS.. => Claim::ALWAYS,
                _ => ask(
                    format!("bucket {} {threshold}", placement.number),
                    Question::BucketBelow { placement, threshold },
                ),
            };
            below = self.formula.if_else(has_unit, lands, below);
        }
        below
    }

    pub(super) fn wins_mutex(&mut self, flag: &FlagItem, group: &Key) -> Claim {
        let members = self.scene.excerpt(self.asker.side).mutex_groups.get(group).into_iter().flatten();
        let rivals = members.filter(|member| member.id != flag.id);
        let mut salts: Vec<_> = rivals.map(|rival| rival.definition.salt.as_str()).collect();
        if salts.is_empty() {
            return Claim::ALWAYS;
        }
        self.is_cut_short |= self.budget.spend(salts.len() * cost::NODE).is_none();
        salts.sort_unstable();
        let bucketer = |salt: &str| Bucketer::new(salt, Purpose::Mutex);
        let identity = format!("mutex {:?} {salts:?}", flag.definition.salt);
        let (own, rivals) = (bucketer(&flag.definition.salt), salts.into_iter().map(bucketer).collect());
        self.formula.test(identity, ContextField::Key, Question::WinsMutex { own, rivals }, self.asker)
    }
}
