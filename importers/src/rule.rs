//! Writes rules, with their members in the order in which a person reads them.

use burgee_engine::{BUCKETS, Rules, limits};
use serde_json::Value;

use crate::{
    condition::{Condition, object},
    log::ItemLog,
};

pub type RuleMembers = Vec<(&'static str, Value)>;

#[derive(Default)]
pub struct RuleList {
    rules: Vec<Value>,
}

impl RuleList {
    /// A rule that can never match is left out.
    pub fn add(
        &mut self,
        log: &mut ItemLog,
        mut head: RuleMembers,
        condition: Condition,
        rest: RuleMembers,
    ) -> Result<(), String> {
        match condition {
            Condition::Never => return Ok(()),
            Condition::Always => {}
            Condition::When(condition) => head.push(("if", condition)),
        }
        if self.rules.len() >= limits::RULES {
            return Err(format!("It needs more than {} rules, which is the limit.", limits::RULES));
        }
        head.extend(rest);
        self.rules.push(log.count_memory(object(head))?);
        Ok(())
    }

    pub fn finish(self) -> Rules {
        self.rules.into()
    }
}

/// A rule's description, cut to what a rule can hold. Nothing, if the text is empty.
pub fn description(text: &str) -> RuleMembers {
    let text: String = text.chars().take(limits::DESCRIPTION_BYTES / 4).collect();
    if text.is_empty() { Vec::new() } else { vec![("description", text.into())] }
}

/// A number of buckets as a percentage, whole where it can be.
pub fn percent(buckets: u32) -> Value {
    if buckets.is_multiple_of(1_000) {
        (buckets / 1_000).into()
    } else {
        (f64::from(buckets) / 1_000.0).into()
    }
}

pub struct SplitArm<'a> {
    pub variant: String,
    pub value: &'a Value,
    /// The first bucket that is beyond it.
    pub end: u32,
}

/// The last arm takes whatever buckets the others leave.
pub fn split(arms: Vec<SplitArm<'_>>, path: &str) -> Result<Value, String> {
    let count = arms.len();
    if count > limits::SPLIT_ARMS {
        return Err(format!("{path} splits {count} ways; the limit is {}.", limits::SPLIT_ARMS));
    }
    let mut start = 0;
    let arms = arms.into_iter().enumerate().map(|(index, arm)| {
        let end = if index + 1 == count { BUCKETS } else { arm.end.clamp(start, BUCKETS) };
        let weight = percent(end - std::mem::replace(&mut start, end));
        object(vec![("variant", arm.variant.into()), ("value", arm.value.clone()), ("weight", weight)])
    });
    Ok(arms.collect())
}
