//! A rule's own choice of hash, in place of the flag's. Every scheme gives one of the same buckets.

use std::fmt::Write;

use super::{bucket_field, object::CheckedObject};
use crate::{
    BUCKETS, Bucketer, Problem, Purpose,
    condition::{ConditionParser, Seen},
    limits,
    util::{Json, Num},
};

const MEMBERS: [&str; 6] = ["scheme", "salt", "by", "fallbackBucket", "seed", "modulus"];
const SCHEMES: [&str; 3] = ["xxh64", "murmur3", "sha1"];
/// The largest number that 15 hex digits hold.
const SHA1_SCALE: u128 = 0x0FFF_FFFF_FFFF_FFFF;

#[derive(Debug)]
pub struct NamedHash {
    scheme: Scheme,
    /// What is hashed in front of the unit.
    prefix: Box<str>,
    /// Fields by number. The first that holds a unit is hashed; with none listed, the context's key is.
    pub by: Box<[usize]>,
    /// Where a context with no unit lands.
    pub fallback_bucket: Option<u32>,
}

#[derive(Debug)]
enum Scheme {
    Xxh64(Bucketer),
    Murmur3 { seed: u32, modulus: u32 },
    Sha1,
}

impl NamedHash {
    /// `bucket_by` is the rule's, which a `by` replaces.
    pub(super) fn parse(
        json: &Json<'_>,
        purpose: Purpose,
        bucket_by: Option<usize>,
        conditions: &mut ConditionParser,
    ) -> Result<Box<Self>, Problem> {
        let hash = CheckedObject::new(json, &MEMBERS)?;
        let name = hash.required("scheme", |json| match json.as_str() {
            Some(name) if SCHEMES.contains(&name) => Ok(name),
            name => Err(Problem::unknown("scheme", name.unwrap_or(json.kind()), &SCHEMES)),
        })?;
        hash.required("salt", |json| json.as_str().ok_or_else(|| Problem::new("must be a string")))?;
        let salt = hash.text("salt", limits::NAME_BYTES)?.unwrap_or_default();
        let seed = hash.optional("seed", |json| whole(json, 0, u32::MAX))?;
        let modulus = hash.optional("modulus", |json| whole(json, 1, u32::MAX))?;
        let (scheme, prefix) = match name {
            "murmur3" => {
                let scheme = Scheme::Murmur3 { seed: seed.unwrap_or(0), modulus: modulus.unwrap_or(100) };
                (scheme, format!("{salt}:"))
            }
            _ if seed.is_some() || modulus.is_some() => {
                return Err(Problem::new("only the scheme \"murmur3\" takes a \"seed\" or a \"modulus\""));
            }
            "sha1" => (Scheme::Sha1, format!("{salt}.")),
            _ => (Scheme::Xxh64(Bucketer::new(salt, purpose)), String::new()),
        };
        Ok(Box::new(Self {
            scheme,
            prefix: prefix.into(),
            by: match hash.optional("by", |json| fields(json, conditions))? {
                Some(listed) => listed,
                None => bucket_by.into_iter().collect(),
            },
            fallback_bucket: hash.optional("fallbackBucket", |json| whole(json, 0, BUCKETS - 1))?,
        }))
    }

    pub fn scheme_name(&self) -> &'static str {
        match self.scheme {
            Scheme::Xxh64(_) => "xxh64",
            Scheme::Murmur3 { .. } => "murmur3",
            Scheme::Sha1 => "sha1",
        }
    }

    /// A number below [`BUCKETS`]. `scratch` holds the hashed text, so that a request allocates for it once.
    #[expect(clippy::cast_possible_truncation, reason = "the quotient is at most BUCKETS")]
    pub fn bucket(&self, unit: Unit<'_>, scratch: &mut String) -> u32 {
        scratch.clear();
        scratch.push_str(&self.prefix);
        unit.write(scratch);
        let (position, scale) = match self.scheme {
            Scheme::Xxh64(bucketer) => return bucketer.bucket(scratch),
            Scheme::Murmur3 { seed, modulus } => {
                let hash = murmur3::murmur3_32_of_slice(scratch.as_bytes(), seed);
                (u128::from(hash % modulus), u128::from(modulus))
            }
            Scheme::Sha1 => {
                let digest = sha1_smol::Sha1::from(scratch.as_bytes()).digest().bytes();
                let leading = digest.first_chunk().copied().map_or(0, u64::from_be_bytes);
                (u128::from(leading >> 4), SHA1_SCALE)
            }
        };
        ((position * u128::from(BUCKETS) / scale) as u32).min(BUCKETS - 1)
    }
}

/// What a named hash can place: a string, even an empty one, or an integer's digits.
#[derive(Clone, Copy)]
pub enum Unit<'c> {
    Text(&'c str),
    Integer(i128),
}

impl<'c> Unit<'c> {
    pub fn of(seen: Seen<'c>) -> Option<Self> {
        match seen {
            Seen::Text(text) => Some(Self::Text(text)),
            Seen::Number(Num::Int(int)) => Some(Self::Integer(int)),
            _ => None,
        }
    }

    pub fn write(self, out: &mut String) {
        match self {
            Self::Text(text) => out.push_str(text),
            Self::Integer(int) => _ = write!(out, "{int}"),
        }
    }
}

fn fields(json: &Json<'_>, conditions: &mut ConditionParser) -> Result<Box<[usize]>, Problem> {
    match json {
        Json::List(items) if (1..=limits::HASH_FIELDS).contains(&items.len()) => (items.iter().enumerate())
            .map(|(index, item)| {
                bucket_field(item, conditions).map_err(|problem| problem.under_item("", index))
            })
            .collect(),
        _ => Err(Problem::new(format!(
            "must be a list of 1 to {} fields, such as [\"userId\", \"sessionId\"]",
            limits::HASH_FIELDS
        ))),
    }
}

fn whole(json: &Json<'_>, least: u32, most: u32) -> Result<u32, Problem> {
    let number = match Seen::from(json) {
        Seen::Number(Num::Int(int)) => u32::try_from(int).ok(),
        _ => None,
    };
    number
        .filter(|number| (least..=most).contains(number))
        .ok_or_else(|| Problem::new(format!("must be a whole number from {least} to {most}")))
}
