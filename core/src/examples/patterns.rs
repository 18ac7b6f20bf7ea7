//! Texts that a regex matches, and what compiling it costs.

use burgee_engine::{Rules, limits};
use regex_syntax::{
    ParserBuilder,
    hir::{Class, Hir, HirKind},
};
use serde_json::Value;
use twox_hash::XxHash64;

use super::budget::{Budget, cost};

const SAMPLES: u64 = 16;
const MAX_SAMPLE_BYTES: usize = 512;
/// About where the engine gives up compiling.
const MAX_RANGES: usize = 30_000;
/// Repeats beyond the least that are tried.
const EXTRA_REPEATS: u32 = 8;
/// In the order in which they are preferred.
const READABLE: &str = "abcdefghijklmnopqrstuvwxyz1234567890ABCDEFGHIJKLMNOPQRSTUVWXYZ-_.@+ ";

/// The limits bound the depth of every recursion here.
fn parse(pattern: &str) -> Option<Hir> {
    let mut parser = ParserBuilder::new().nest_limit(limits::REGEX_DEPTH).build();
    (pattern.len() <= limits::REGEX_BYTES).then(|| parser.parse(pattern).ok())?
}

pub fn pay_for_regexes(rules: &Rules, budget: &mut Budget) -> Option<()> {
    let mut pending = if rules.json().contains("$matches") { rules.unpack() } else { Vec::new() };
    while let Some(json) = pending.pop() {
        if let Some(pattern) = json.get("$matches").and_then(Value::as_str) {
            budget.spend(cost::REGEX)?;
            budget.spend(parse(pattern).map_or(0, |hir| ranges(&hir)).min(MAX_RANGES) * cost::REGEX_RANGE)?;
        }
        match json {
            Value::Array(items) => pending.extend(items),
            Value::Object(members) => pending.extend(members.into_values()),
            _ => {}
        }
    }
    Some(())
}

/// How many ranges of characters the compiled form has.
fn ranges(hir: &Hir) -> usize {
    match hir.kind() {
        HirKind::Class(Class::Unicode(class)) => class.ranges().len(),
        HirKind::Repetition(repeat) => {
            let copies = usize::try_from(repeat.max.unwrap_or(repeat.min).max(1)).unwrap_or(usize::MAX);
            ranges(&repeat.sub).saturating_mul(copies)
        }
        kind => kind.subs().iter().map(ranges).fold(1, usize::saturating_add),
    }
}

/// The plainest first. Anchors and word boundaries are ignored, so a few may not match after all.
pub fn samples(pattern: &str) -> Vec<String> {
    let Some(hir) = parse(pattern) else { return Vec::new() };
    let sample = |number| {
        let mut writer = Writer { number, choices: 0, nodes_left: 4 * MAX_SAMPLE_BYTES, text: String::new() };
        writer.write(&hir).map(|()| writer.text)
    };
    (0..SAMPLES).filter_map(sample).collect()
}

struct Writer {
    number: u64,
    choices: u64,
    nodes_left: usize,
    text: String,
}

impl Writer {
    /// Sample 0 takes the first of every choice, sample 1 the last, and the others mix them.
    fn choose(&mut self, count: usize) -> usize {
        self.choices += 1;
        let mixed = XxHash64::oneshot(self.number, &self.choices.to_le_bytes());
        match self.number {
            0 => 0,
            1 => count.saturating_sub(1),
            _ => usize::try_from(mixed >> 40).unwrap_or_default() % count.max(1),
        }
    }

    fn write(&mut self, hir: &Hir) -> Option<()> {
        self.nodes_left = self.nodes_left.checked_sub(1)?;
        match hir.kind() {
            HirKind::Empty | HirKind::Look(_) => {}
            HirKind::Literal(literal) => self.text.push_str(str::from_utf8(&literal.0).ok()?),
            HirKind::Class(class) => {
                let character = self.character(class)?;
                self.text.push(character);
            }
            HirKind::Repetition(repeat) => {
                let most = repeat.max.unwrap_or(repeat.min.saturating_add(3));
                let mut counts = repeat.min..=most.min(repeat.min.saturating_add(EXTRA_REPEATS));
                let choice = self.choose(counts.clone().count());
                let count = if self.number == 1 { most } else { counts.nth(choice)? };
                (0..count).try_for_each(|_| self.write(&repeat.sub))?;
            }
            HirKind::Capture(capture) => self.write(&capture.sub)?,
            HirKind::Concat(parts) => parts.iter().try_for_each(|part| self.write(part))?,
            HirKind::Alternation(branches) => {
                let choice = self.choose(branches.len());
                self.write(branches.get(choice)?)?;
            }
        }
        (self.text.len() <= MAX_SAMPLE_BYTES).then_some(())
    }

    fn character(&mut self, class: &Class) -> Option<char> {
        let converted;
        let ranges = match class {
            Class::Unicode(class) => class.ranges(),
            Class::Bytes(class) => {
                converted = class.to_unicode_class()?;
                converted.ranges()
            }
        };
        let is_member = |c: &char| {
            ranges
                .get(ranges.partition_point(|range| range.end() < *c))
                .is_some_and(|range| range.start() <= *c)
        };
        let readable: Vec<char> = READABLE.chars().filter(is_member).collect();
        // A class as wide as `.` is seldom what changed, so it mostly stays plain.
        let is_plain = readable.len() == READABLE.len() && self.number < SAMPLES / 2;
        let choice = if is_plain { 0 } else { self.choose(readable.len()) };
        readable.get(choice).copied().or_else(|| Some(ranges.get(self.choose(ranges.len()))?.start()))
    }
}
