use std::{cmp::Ordering, fmt};

use serde_json::Number;

const TWO_TO_THE_64: f64 = 18_446_744_073_709_551_616.0;

/// A JSON number in which `1` and `1.0` are the same, and 64-bit integers are exact.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Num {
    Int(i128),
    /// Finite, and either has a fraction or lies beyond every `Int`.
    Float(f64),
}

impl Num {
    #[expect(clippy::cast_possible_truncation, reason = "the float is whole and in range")]
    fn from_float(float: f64) -> Self {
        if float.fract() == 0.0 && float.abs() <= TWO_TO_THE_64 {
            Self::Int(float as i128)
        } else {
            Self::Float(float)
        }
    }

    pub fn parse(text: &str) -> Option<Self> {
        let whole = text.parse::<i64>().map(i128::from).or_else(|_| text.parse::<u64>().map(i128::from));
        whole
            .map(Self::Int)
            .ok()
            .or_else(|| text.parse().ok().filter(|f: &f64| f.is_finite()).map(Self::from_float))
    }

    #[expect(clippy::cast_precision_loss, reason = "rounding never carries an Int past a Float")]
    pub fn to_float(self) -> f64 {
        match self {
            Self::Int(int) => int as f64,
            Self::Float(float) => float,
        }
    }

    pub fn compare(self, other: Self) -> Ordering {
        match (self, other) {
            (Self::Int(left), Self::Int(right)) => left.cmp(&right),
            _ => self.to_float().total_cmp(&other.to_float()),
        }
    }
}

impl From<&Number> for Num {
    fn from(number: &Number) -> Self {
        number.as_i128().map_or_else(|| Self::from_float(number.as_f64().unwrap_or_default()), Self::Int)
    }
}

impl fmt::Display for Num {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Int(int) => int.fmt(f),
            Self::Float(float) => Number::from_f64(float).map_or(Ok(()), |number| number.fmt(f)),
        }
    }
}
