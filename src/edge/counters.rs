//! Counts evaluations of one compiled ruleset. This is on every request's path, so it only adds to arrays.

use std::collections::BTreeMap;

use burgee_engine::{Outcome, Ruleset, digest};

use super::Subject;
use crate::model::{Exposures, Group, Report, Versions, label, person};

/// Past this many buffered hashes, a report is due at once.
const MAX_BUFFERED: usize = 100_000;

#[derive(Default)]
pub struct Counters {
    /// By outcome. Empty when nothing has been counted.
    hits: Vec<u32>,
    /// The hashed context keys of all-flags requests, for each [`Group`] that was evaluated.
    grouped: BTreeMap<Group, Vec<u32>>,
    /// Flag index and hashed context key, for flags that were asked for by name.
    named: Vec<(usize, u32)>,
    exposed: Vec<Exposed>,
    since_ms: i64,
}

/// Sorting puts each person's earliest exposure to an outcome first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Exposed {
    outcome: usize,
    person: u64,
    at_ms: i64,
}

/// Counts the outcomes of one request.
pub struct Counting<'a> {
    counters: &'a mut Counters,
    key: Option<&'a str>,
    /// The hash to note for each flag, unless a group stands for them all.
    named_hash: Option<u32>,
    now_ms: i64,
}

impl Counters {
    pub fn is_empty(&self) -> bool {
        self.hits.is_empty()
    }

    pub fn is_full(&self) -> bool {
        self.named.len() + self.exposed.len() + self.grouped.values().map(Vec::len).sum::<usize>()
            > MAX_BUFFERED
    }

    /// `seed` is the project's, so that sketches merge across its environments and no further.
    pub fn begin<'a>(
        &'a mut self,
        ruleset: &Ruleset,
        seed: u64,
        subject: &Subject<'a>,
        group: Option<Group>,
    ) -> Counting<'a> {
        if self.is_empty() {
            self.hits.resize(ruleset.outcomes().len(), 0);
            self.since_ms = subject.facts.now_ms;
        }
        let key = subject.context.key();
        let hash = key.map(|key| (digest(seed, key) >> 32) as u32);
        if let Some((group, hash)) = group.zip(hash) {
            self.grouped.entry(group).or_default().push(hash);
        }
        Counting {
            counters: self,
            key,
            named_hash: hash.filter(|_| group.is_none()),
            now_ms: subject.facts.now_ms,
        }
    }

    /// Moves the counts into `report`, where they no longer depend on this ruleset's indices.
    pub fn drain_into(&mut self, report: &mut Report, ruleset: &Ruleset, version: u64) {
        let Self { hits, grouped, mut named, mut exposed, since_ms } = std::mem::take(self);
        if report.tally.flags.is_empty() {
            report.at_ms = since_ms;
        }
        let flags = ruleset.flags();
        for (outcome, hits) in ruleset.outcomes().iter().zip(hits).filter(|(_, hits)| *hits > 0) {
            let flag = &flags[outcome.flag_index()];
            let tally = report.tally.flags.entry(flag.id().into()).or_default();
            *tally.0.entry(label(outcome.value_json())).or_default() += u64::from(hits);
            for &group in grouped.keys().filter(|&&group| group == Group::All || flag.client_visible()) {
                tally.1.entry(group).or_insert(Versions(version, version)).1 = version;
            }
        }
        for (group, hashes) in grouped {
            report.tally.sketches.entry(group.sketch_key(version)).or_default().add(hashes);
        }
        named.sort_unstable_by_key(|(flag, _)| *flag);
        for run in named.chunk_by(|a, b| a.0 == b.0) {
            let sketch = report.tally.sketches.entry(flags[run[0].0].id().into()).or_default();
            sketch.add(run.iter().map(|(_, hash)| *hash));
        }
        exposed.sort_unstable();
        exposed.dedup_by_key(|exposed| (exposed.outcome, exposed.person));
        for run in exposed.chunk_by(|a, b| a.outcome == b.outcome) {
            let outcome = &ruleset.outcomes()[run[0].outcome];
            report.exposures.push(Exposures {
                experiment_id: outcome.experiment_id().unwrap_or_default().into(),
                variant: outcome.variant().unwrap_or_default().into(),
                people: run.iter().map(|exposed| exposed.person).collect(),
                served_at_ms: run.iter().map(|exposed| exposed.at_ms).collect(),
            });
        }
    }
}

impl Counting<'_> {
    #[expect(clippy::inline_always, reason = "built for size, it would be a call for each flag")]
    #[inline(always)]
    pub fn count(&mut self, outcome: &Outcome) {
        if let Some(hits) = self.counters.hits.get_mut(outcome.index()) {
            *hits = hits.saturating_add(1);
        }
        if let Some(hash) = self.named_hash {
            self.counters.named.push((outcome.flag_index(), hash));
        }
        if let Some((experiment_id, key)) = outcome.experiment_id().zip(self.key) {
            let person = person(experiment_id, key);
            self.counters.exposed.push(Exposed { outcome: outcome.index(), person, at_ms: self.now_ms });
        }
    }
}
