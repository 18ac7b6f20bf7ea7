//! Writes rules, with their members in the order in which a person reads them.

use burgee_engine::{BUCKETS, limits};
use serde_json::Value;

use crate::{
    condition::{Condition, object},
    work::Work,
};

pub type Members = Vec<(&'static str, Value)>;

#[derive(Default)]
pub struct Rules(pub Vec<Value>);

impl Rules {
    /// A rule that can never match is left out.
    pub fn add(
        &mut self,
        work: &mut Work,
        mut head: Members,
        condition: Condition,
        rest: Members,
    ) -> Result<(), String> {
        match condition {
            Condition::Never => return Ok(()),
            Condition::Always => {}
            Condition::When(condition) => head.push(("if", condition)),
        }
        if self.0.len() >= limits::RULES {
            return Err(format!("It needs more than {} rules, which is the limit.", limits::RULES));
        }
        head.extend(rest);
        self.0.push(work.keep(object(head))?);
        Ok(())
    }
}

/// A number of buckets as a percentage, whole where it can be.
pub fn percent(buckets: u32) -> Value {
    if buckets.is_multiple_of(1_000) {
        (buckets / 1_000).into()
    } else {
        (f64::from(buckets) / 1_000.0).into()
    }
}

pub struct Arm<'a> {
    pub variant: String,
    pub value: &'a Value,
    /// The first bucket that is beyond it.
    pub end: u32,
}

/// The last arm takes whatever buckets the others leave.
pub fn split(arms: Vec<Arm<'_>>) -> Result<Value, String> {
    let count = arms.len();
    if count > limits::SPLIT_ARMS {
        return Err(format!("It splits {count} ways; the limit is {}.", limits::SPLIT_ARMS));
    }
    let mut start = 0;
    let arms = arms.into_iter().enumerate().map(|(index, arm)| {
        let end = if index + 1 == count { BUCKETS } else { arm.end.clamp(start, BUCKETS) };
        let weight = percent(end - std::mem::replace(&mut start, end));
        object(vec![("variant", arm.variant.into()), ("value", arm.value.clone()), ("weight", weight)])
    });
    Ok(arms.collect())
}
