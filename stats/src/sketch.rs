//! Counts distinct 32-bit hashes: exactly while they are few, and then by HyperLogLog.

use base64::{Engine, engine::general_purpose::STANDARD_NO_PAD};
use serde::{Deserialize, Serialize};

const INDEX_BITS: u32 = 14;
/// With this many, the standard error is 0.8%.
const REGISTERS: usize = 1 << INDEX_BITS;
const MAX_RANK: usize = (u32::BITS - INDEX_BITS + 1) as usize;
/// Where the hashes would take as much room as the registers.
const MAX_EXACT: usize = REGISTERS / 4 - 1;

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub struct Sketch(Form);

#[derive(Clone, Debug, PartialEq, Eq)]
enum Form {
    /// Sorted, with no repeats.
    Exact(Vec<u32>),
    Registers(Vec<u8>),
}

impl Default for Form {
    fn default() -> Self {
        Self::Exact(Vec::new())
    }
}

fn raise(registers: &mut [u8], hashes: impl IntoIterator<Item = u32>) {
    for hash in hashes {
        let rank = ((hash << INDEX_BITS) | (1 << (INDEX_BITS - 1))).leading_zeros() + 1;
        let register = &mut registers[(hash >> (u32::BITS - INDEX_BITS)) as usize];
        *register = (*register).max(rank.to_le_bytes()[0]);
    }
}

/// Sorts only what is new, since a busy SDK adds a few hashes at a time to thousands.
fn merge_sorted(held: &mut Vec<u32>, mut added: Vec<u32>) {
    added.sort_unstable();
    let (mut from_held, mut from_added) = (held.len(), added.len());
    held.resize(from_held + from_added, 0);
    while from_held > 0 && from_added > 0 {
        let (old, new) = (held[from_held - 1], added[from_added - 1]);
        held[from_held + from_added - 1] = old.max(new);
        from_held -= usize::from(old > new);
        from_added -= usize::from(old <= new);
    }
    held[..from_added].copy_from_slice(&added[..from_added]);
    held.dedup();
}

impl Sketch {
    pub fn add(&mut self, hashes: impl IntoIterator<Item = u32>) {
        match &mut self.0 {
            Form::Registers(registers) => raise(registers, hashes),
            Form::Exact(held) => {
                merge_sorted(held, hashes.into_iter().collect());
                if held.len() > MAX_EXACT {
                    let mut registers = vec![0; REGISTERS];
                    raise(&mut registers, held.iter().copied());
                    self.0 = Form::Registers(registers);
                }
            }
        }
    }

    /// The result is the same in any order, and for any repetition.
    pub fn merge(&mut self, other: Self) {
        match (&mut self.0, other.0) {
            (_, Form::Exact(hashes)) => self.add(hashes),
            (Form::Registers(own), Form::Registers(others)) => {
                own.iter_mut().zip(others).for_each(|(own, other)| *own = (*own).max(other));
            }
            (Form::Exact(hashes), Form::Registers(mut registers)) => {
                raise(&mut registers, hashes.iter().copied());
                self.0 = Form::Registers(registers);
            }
        }
    }

    /// The memory that it holds.
    pub fn bytes(&self) -> usize {
        match &self.0 {
            Form::Exact(hashes) => hashes.len() * 4,
            Form::Registers(_) => REGISTERS,
        }
    }

    #[expect(clippy::cast_possible_truncation, clippy::cast_sign_loss, reason = "it is a rounded count")]
    pub fn estimate(&self) -> u64 {
        let registers = match &self.0 {
            Form::Exact(hashes) => return hashes.len() as u64,
            Form::Registers(registers) => registers,
        };
        // Ertl's estimator, which has no bias where the classic one changes over from linear counting.
        let size = REGISTERS as f64;
        let mut with_rank = [0.0; MAX_RANK + 1];
        for &rank in registers {
            with_rank[usize::from(rank).min(MAX_RANK)] += 1.0;
        }
        let harmonic = with_rank[1..].iter().rev().fold(0.0, |sum: f64, count| sum.midpoint(*count));
        let (mut power, mut weight) = (with_rank[0] / size, 1.0);
        let mut empty_term = power;
        for _ in 0..32 {
            power *= power;
            empty_term += power * weight;
            weight *= 2.0;
        }
        (size * size / (2.0 * std::f64::consts::LN_2) / (harmonic + size * empty_term)).round() as u64
    }
}

/// Base64 of the hashes or of the registers. Only the registers take exactly [`REGISTERS`] bytes.
impl From<Sketch> for String {
    fn from(sketch: Sketch) -> Self {
        STANDARD_NO_PAD.encode(match sketch.0 {
            Form::Exact(hashes) => hashes.into_iter().flat_map(u32::to_le_bytes).collect(),
            Form::Registers(registers) => registers,
        })
    }
}

impl TryFrom<String> for Sketch {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        let bytes = STANDARD_NO_PAD.decode(text).map_err(|_| "a sketch is not base64")?;
        if bytes.len() == REGISTERS {
            return Ok(Self(Form::Registers(bytes)));
        }
        let (hashes, []) = bytes.as_chunks::<4>() else { return Err("a sketch is cut short") };
        let mut sketch = Self::default();
        sketch.add(hashes.iter().copied().map(u32::from_le_bytes));
        Ok(sketch)
    }
}
