//! Reads the rules of flags and segments, for validation and for the compiler alike.

mod hash;
mod object;
mod share;

pub use hash::{NamedHash, Unit};
use object::CheckedObject;
pub use share::{Ramp, Share, buckets, check_total};

use crate::{
    BUCKETS, Problem, Purpose,
    condition::{CompiledCondition, ConditionParser, Field},
    limits,
    util::Json,
};

const FLAG_RULE_MEMBERS: [&str; 12] = [
    "if",
    "value",
    "split",
    "rolloutPercent",
    "ramp",
    "bucketBy",
    "shareHash",
    "splitHash",
    "variant",
    "enabled",
    "description",
    "id",
];
const SEGMENT_RULE_MEMBERS: [&str; 6] = ["if", "rolloutPercent", "shareHash", "enabled", "description", "id"];

/// A flag's rule, with its values still in the JSON that it was read from.
pub struct ParsedRule<'j> {
    pub id: Option<&'j str>,
    pub enabled: bool,
    pub condition: CompiledCondition,
    pub share: Share,
    /// A field's number. Absent, the unit is the context key.
    pub bucket_by: Option<usize>,
    pub share_hash: Option<Box<NamedHash>>,
    pub split_hash: Option<Box<NamedHash>>,
    pub serves: ParsedServing<'j>,
}

pub enum ParsedServing<'j> {
    Value { value: &'j Json<'j>, variant: Option<&'j str> },
    Split(Vec<ParsedArm<'j>>),
}

pub struct ParsedArm<'j> {
    pub variant: &'j str,
    pub value: &'j Json<'j>,
    /// In buckets.
    pub weight: u32,
}

#[derive(Debug)]
pub struct CompiledSegmentRule {
    pub enabled: bool,
    pub condition: CompiledCondition,
    /// For a share below 100%: its threshold, and the hash that places people.
    pub share: Option<(u32, Box<NamedHash>)>,
}

impl<'j> ParsedRule<'j> {
    pub fn parse(json: &'j Json<'j>, conditions: &mut ConditionParser) -> Result<Self, Problem> {
        let rule = CheckedObject::new(json, &FLAG_RULE_MEMBERS)?;
        let (id, enabled) = header(&rule)?;
        let condition = rule.optional("if", |json| conditions.parse(json))?.unwrap_or_default();
        let share =
            match (rule.optional("rolloutPercent", share::percent)?, rule.optional("ramp", Ramp::parse)?) {
                (Some(_), Some(_)) => {
                    return Err(Problem::new("has both \"rolloutPercent\" and \"ramp\"; keep one"));
                }
                (None, Some(ramp)) => Share::Ramp(ramp.into()),
                (fixed, None) => Share::Fixed(fixed.unwrap_or(BUCKETS)),
            };
        let bucket_by = rule.optional("bucketBy", |json| bucket_field(json, conditions))?;
        let mut hash = |name, purpose| {
            rule.optional(name, |json| NamedHash::parse(json, purpose, bucket_by, conditions))
        };
        let (share_hash, split_hash) =
            (hash("shareHash", Purpose::Rollout)?, hash("splitHash", Purpose::Split)?);
        Ok(Self { id, enabled, condition, share, bucket_by, share_hash, split_hash, serves: serves(&rule)? })
    }
}

impl CompiledSegmentRule {
    pub fn parse(json: &Json<'_>, conditions: &mut ConditionParser) -> Result<Self, Problem> {
        let rule = CheckedObject::new(json, &SEGMENT_RULE_MEMBERS)?;
        let (_, enabled) = header(&rule)?;
        let threshold = rule.optional("rolloutPercent", share::percent)?;
        let condition = match threshold {
            Some(_) if rule.get("if").is_none() => conditions.everyone(),
            _ => rule.required("if", |json| conditions.parse(json))?,
        };
        let hash =
            rule.optional("shareHash", |json| NamedHash::parse(json, Purpose::Rollout, None, conditions))?;
        let share = match (threshold.filter(|&threshold| threshold < BUCKETS), hash) {
            (Some(_), None) => {
                return Err(Problem::new(
                    "a segment has no salt, so a share needs a \"shareHash\", such as {\"scheme\": \"xxh64\", \"salt\": \"beta\"}",
                ));
            }
            (threshold, hash) => threshold.zip(hash),
        };
        Ok(Self { enabled, condition, share })
    }
}

fn bucket_field(json: &Json<'_>, conditions: &mut ConditionParser) -> Result<usize, Problem> {
    match Field::parse(json)? {
        Field::Now => Err(Problem::new("cannot be \"$now\"; use a field that stays the same for a person")),
        field => Ok(conditions.field_number(field)),
    }
}

/// What both kinds of rule have: the id, and whether it is enabled.
fn header<'j>(rule: &CheckedObject<'j>) -> Result<(Option<&'j str>, bool), Problem> {
    rule.text("description", limits::DESCRIPTION_BYTES)?;
    let enabled = rule.optional("enabled", |json| match json {
        Json::Bool(enabled) => Ok(*enabled),
        _ => Err(Problem::new("must be true or false")),
    })?;
    Ok((rule.text("id", limits::NAME_BYTES)?, enabled.unwrap_or(true)))
}

fn serves<'j>(rule: &CheckedObject<'j>) -> Result<ParsedServing<'j>, Problem> {
    match (rule.get("value"), rule.optional("split", split)?, rule.text("variant", limits::NAME_BYTES)?) {
        (Some(value), None, variant) => Ok(ParsedServing::Value { value, variant }),
        (None, Some(arms), None) => Ok(ParsedServing::Split(arms)),
        (None, Some(_), Some(_)) => {
            Err(Problem::new("a split names its own variants; remove this").under("variant"))
        }
        (Some(_), Some(_), _) => Err(Problem::new("has both \"value\" and \"split\"; keep one")),
        (None, None, _) => Err(Problem::new("needs a \"value\" or a \"split\" to serve")),
    }
}

fn split<'j>(json: &'j Json<'j>) -> Result<Vec<ParsedArm<'j>>, Problem> {
    let Json::List(items) = json else {
        return Err(Problem::new("must be a list of {\"variant\", \"value\", \"weight\"}"));
    };
    if items.len() > limits::SPLIT_ARMS {
        return Err(Problem::too_many("arms", items.len(), limits::SPLIT_ARMS));
    }
    let arms = items
        .iter()
        .enumerate()
        .map(|(index, item)| arm(item).map_err(|problem| problem.under_item("", index)));
    let arms: Vec<_> = arms.collect::<Result<_, _>>()?;
    check_total("weights", arms.iter().map(|arm| arm.weight))?;
    Ok(arms)
}

fn arm<'j>(json: &'j Json<'j>) -> Result<ParsedArm<'j>, Problem> {
    let arm = CheckedObject::new(json, &["variant", "value", "weight"])?;
    Ok(ParsedArm {
        variant: arm.text("variant", limits::NAME_BYTES)?.ok_or_else(|| Problem::new("needs \"variant\""))?,
        value: arm.required("value", Ok)?,
        weight: arm.required("weight", share::percent)?,
    })
}
