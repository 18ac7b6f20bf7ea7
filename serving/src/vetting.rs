//! Makes a report from someone else's process safe for the hub to store.

use std::collections::{BTreeMap, BTreeSet};

use burgee_engine::{Flag, Ruleset};

use crate::{
    report::{Exposures, Report},
    tally::{FlagGroup, LONGEST_LABEL_BYTES, Tally, limit_values},
};

/// Exposures in one report.
pub const REPORT_PEOPLE: usize = 20_000;
/// Evaluations of one value in one report. Sums of these stay far from overflowing.
const MAX_COUNT: u64 = 1_000_000_000_000;
/// Each version has sketches of its own, so only this many back are taken.
const SKETCHED_VERSIONS: u64 = 100;
/// The hub remembers a report's id for a little longer than this.
const REMEMBERED_MS: i64 = 23 * 60 * 60 * 1_000;

/// What a report is held against.
pub struct Vetting<'a> {
    pub ruleset: &'a Ruleset,
    pub version: u64,
    /// Whether an experiment with this id has started, and has this variant.
    pub has_variant: &'a dyn Fn(&str, &str) -> bool,
    pub now_ms: i64,
    /// By the sender's clock.
    pub sent_at_ms: i64,
}

impl Vetting<'_> {
    /// Refuses what no SDK would send, and leaves out what the environment no longer has.
    pub fn vet(&self, mut report: Report) -> Result<Report, String> {
        check_bounds(&report)?;
        report.at_ms = self.corrected(report.at_ms);
        if report.is_repeat && report.at_ms < self.now_ms - REMEMBERED_MS {
            // Nobody can tell any more whether it was counted. Exposures do no harm twice.
            report.tally = Tally::default();
        }
        self.keep_known(&mut report.tally);
        // A proxy can repeat a request without the sender's knowing.
        Ok(Report { is_repeat: true, exposures: self.by_variant(report.exposures), ..report })
    }

    /// A clock that runs ahead would date an exposure after the conversion that it led to.
    fn corrected(&self, at_ms: i64) -> i64 {
        let ahead_ms = self.sent_at_ms.saturating_sub(self.now_ms).max(0);
        at_ms.saturating_sub(ahead_ms).min(self.now_ms).max(0)
    }

    fn keep_known(&self, tally: &mut Tally) {
        let flag_ids: BTreeSet<&str> = self.ruleset.flags().iter().map(Flag::id).collect();
        tally.flags.retain(|id, _| flag_ids.contains(id.as_str()));
        tally.flags.values_mut().for_each(|flag| limit_values(&mut flag.by_value));
        let recent = self.version.saturating_sub(SKETCHED_VERSIONS)..=self.version;
        tally.sketches.retain(|key, _| match FlagGroup::of_sketch_key(key) {
            Some((group, version)) => recent.contains(&version) && group.sketch_key(version) == *key,
            None => flag_ids.contains(key.as_str()),
        });
    }

    /// One list for each variant, since each list costs the hub statements of its own.
    fn by_variant(&self, lists: Vec<Exposures>) -> Vec<Exposures> {
        let mut merged = BTreeMap::<(String, String), Exposures>::new();
        for mut list in
            lists.into_iter().filter(|list| (self.has_variant)(&list.experiment_id, &list.variant))
        {
            list.served_at_ms.iter_mut().for_each(|at_ms| *at_ms = self.corrected(*at_ms));
            let key = (list.experiment_id.clone(), list.variant.clone());
            if let Some(earlier) = merged.get_mut(&key) {
                earlier.people.append(&mut list.people);
                earlier.served_at_ms.append(&mut list.served_at_ms);
            } else {
                merged.insert(key, list);
            }
        }
        merged.into_values().collect()
    }
}

fn check_bounds(report: &Report) -> Result<(), String> {
    if report.id.len() != 36 || !report.id.bytes().all(|byte| byte.is_ascii_hexdigit() || byte == b'-') {
        return Err("its id must be a UUID".into());
    }
    for (label, count) in report.tally.flags.values().flat_map(|flag| &flag.by_value) {
        if label.len() > LONGEST_LABEL_BYTES {
            return Err(format!("a value's label is over {LONGEST_LABEL_BYTES} bytes"));
        }
        if *count > MAX_COUNT {
            return Err(format!("a count is over {MAX_COUNT}"));
        }
    }
    if report.exposures.iter().any(|list| list.people.len() != list.served_at_ms.len()) {
        return Err("each exposure needs one person and one time".into());
    }
    if report.exposures.iter().map(|list| list.people.len()).sum::<usize>() > REPORT_PEOPLE {
        return Err(format!("it holds more than {REPORT_PEOPLE} exposures"));
    }
    Ok(())
}
