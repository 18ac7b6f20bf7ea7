//! Percentages and ramps, counted in buckets.

use serde_json::Number;

use super::object::CheckedObject;
use crate::{BUCKETS, Problem, condition::Instant, util::Json};

/// How many of the buckets a rule takes.
#[derive(Debug)]
pub enum Share {
    Fixed(u32),
    Ramp(Box<Ramp>),
}

/// A share that moves in a straight line with the clock.
#[derive(Debug)]
pub struct Ramp {
    pub from: u32,
    pub to: u32,
    pub start_ms: i64,
    /// Later than `start_ms`.
    pub end_ms: i64,
}

impl Share {
    /// Buckets below this are in.
    #[inline]
    pub fn threshold(&self, now_ms: i64) -> u32 {
        match self {
            Self::Fixed(threshold) => *threshold,
            Self::Ramp(ramp) => ramp.threshold(now_ms),
        }
    }
}

impl Ramp {
    pub(super) fn parse(json: &Json<'_>) -> Result<Self, Problem> {
        let object = CheckedObject::new(json, &["from", "to", "start", "end"])?;
        let ramp = Self {
            from: object.required("from", percent)?,
            to: object.required("to", percent)?,
            start_ms: object.required("start", Instant::from_literal)?.to_ms(),
            end_ms: object.required("end", Instant::from_literal)?.to_ms(),
        };
        if ramp.end_ms <= ramp.start_ms {
            return Err(Problem::new("must be later than \"start\"").under("end"));
        }
        Ok(ramp)
    }

    pub fn threshold(&self, now_ms: i64) -> u32 {
        let length = u128::from(self.end_ms.abs_diff(self.start_ms));
        let passed = u128::from(now_ms.clamp(self.start_ms, self.end_ms).abs_diff(self.start_ms));
        let weighted = u128::from(self.from) * (length - passed) + u128::from(self.to) * passed;
        u32::try_from((weighted + length / 2) / length).unwrap_or(BUCKETS)
    }
}

pub(super) fn percent(json: &Json<'_>) -> Result<u32, Problem> {
    match json {
        Json::Number(number) => buckets(number),
        other => Err(Problem::new(format!("must be a number from 0 to 100, not {}", other.kind()))),
    }
}

/// The number of buckets in a percentage.
#[expect(clippy::cast_possible_truncation, clippy::cast_sign_loss, reason = "whole and in range")]
pub fn buckets(percent: &Number) -> Result<u32, Problem> {
    let Some(thousandths) = percent.as_f64().filter(|p| (0.0..=100.0).contains(p)).map(|p| p * 1_000.0)
    else {
        return Err(Problem::new(format!("must be from 0 to 100, not {percent}")));
    };
    // The tolerance admits a client's own rounding error, as in 100 - 33.3 - 33.3.
    if (thousandths - thousandths.round()).abs() > 1e-6 {
        return Err(Problem::new(format!("can have at most three decimals; round {percent}")));
    }
    Ok(thousandths.round() as u32)
}

/// Checks that `weights`, in buckets, cover everyone.
pub fn check_total(what: &str, weights: impl Iterator<Item = u32>) -> Result<(), Problem> {
    match weights.fold(0, u32::saturating_add) {
        BUCKETS => Ok(()),
        total => {
            Err(Problem::new(format!("the {what} total {}; make them total 100", f64::from(total) / 1_000.0)))
        }
    }
}
