//! Counts evaluations of one compiled ruleset. This is on every request's path, so it only adds to arrays.

use std::collections::BTreeMap;

use burgee_engine::{Outcome, Ruleset, digest};

use crate::{
    report::{Exposures, Report, person},
    tally::{FlagGroup, Merge, Tally, VersionRange, label},
};

/// Past this many buffered hashes, a report is due at once.
const MAX_BUFFERED: usize = 100_000;

pub struct Counters {
    /// Seeds the hashes of context keys.
    context_seed: u64,
    /// Evaluations, by outcome. Empty when nothing has been counted.
    hits: Vec<u32>,
    /// The hashed context keys of requests for all flags.
    group_contexts: BTreeMap<FlagGroup, Vec<u32>>,
    /// Those of any other request, by flag. Empty until there has been one.
    flag_contexts: Vec<Vec<u32>>,
    /// In both together.
    context_count: usize,
    exposures: Vec<Exposure>,
    since_ms: i64,
}

/// Sorting puts each person's earliest exposure to an outcome first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Exposure {
    outcome_index: usize,
    person: u64,
    at_ms: i64,
}

/// Counts the outcomes of one request.
pub struct RequestCounter<'a> {
    counters: &'a mut Counters,
    context_key: Option<&'a str>,
    /// The hash to note for each flag, unless a group stands for them all.
    hash_for_each_flag: Option<u32>,
    now_ms: i64,
}

impl Counters {
    pub fn new(context_seed: u64) -> Self {
        Self {
            context_seed,
            hits: Vec::new(),
            group_contexts: BTreeMap::new(),
            flag_contexts: Vec::new(),
            context_count: 0,
            exposures: Vec::new(),
            since_ms: 0,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.hits.is_empty()
    }

    pub fn is_full(&self) -> bool {
        self.context_count + self.exposures.len() > MAX_BUFFERED
    }

    /// `group` is given for a request that evaluates every flag in it.
    pub fn start_request<'a>(
        &'a mut self,
        ruleset: &Ruleset,
        context_key: Option<&'a str>,
        group: Option<FlagGroup>,
        now_ms: i64,
    ) -> RequestCounter<'a> {
        if self.is_empty() {
            self.hits.resize(ruleset.outcomes().len(), 0);
            self.since_ms = now_ms;
        }
        let hash = context_key.map(|key| (digest(self.context_seed, key) >> 32) as u32);
        if let Some((group, hash)) = group.zip(hash) {
            self.group_contexts.entry(group).or_default().push(hash);
            self.context_count += 1;
        } else if hash.is_some() && self.flag_contexts.is_empty() {
            self.flag_contexts.resize(ruleset.flags().len(), Vec::new());
        }
        RequestCounter {
            counters: self,
            context_key,
            hash_for_each_flag: hash.filter(|_| group.is_none()),
            now_ms,
        }
    }

    /// Moves the counts into `report`, where they no longer depend on this ruleset's indices.
    pub fn drain_into(&mut self, report: &mut Report, ruleset: &Ruleset, version: u64) {
        let drained = std::mem::replace(self, Self::new(self.context_seed));
        if report.tally.flags.is_empty() {
            report.at_ms = drained.since_ms;
        }
        drained.add_hits(&mut report.tally, ruleset, version);
        for (group, hashes) in drained.group_contexts {
            report.tally.sketches.entry(group.sketch_key(version)).or_default().add(hashes);
        }
        add_flag_contexts(drained.flag_contexts, &mut report.tally, ruleset);
        add_exposures(drained.exposures, &mut report.exposures, ruleset);
    }

    fn add_hits(&self, tally: &mut Tally, ruleset: &Ruleset, version: u64) {
        for (outcome, &hits) in ruleset.outcomes().iter().zip(&self.hits).filter(|(_, hits)| **hits > 0) {
            let flag = &ruleset.flags()[outcome.flag_index()];
            let flag_tally = tally.flags.entry(flag.id().into()).or_default();
            *flag_tally.by_value.entry(label(outcome.value_json())).or_default() += u64::from(hits);
            let groups = self.group_contexts.keys();
            for &group in groups.filter(|&&group| group == FlagGroup::All || flag.client_visible()) {
                flag_tally.groups.entry(group).or_default().absorb(VersionRange::only(version));
            }
        }
    }
}

fn add_flag_contexts(contexts: Vec<Vec<u32>>, tally: &mut Tally, ruleset: &Ruleset) {
    for (flag, hashes) in ruleset.flags().iter().zip(contexts).filter(|(_, hashes)| !hashes.is_empty()) {
        tally.sketches.entry(flag.id().into()).or_default().add(hashes);
    }
}

fn add_exposures(mut exposures: Vec<Exposure>, reported: &mut Vec<Exposures>, ruleset: &Ruleset) {
    exposures.sort_unstable();
    exposures.dedup_by_key(|exposure| (exposure.outcome_index, exposure.person));
    for of_one_variant in exposures.chunk_by(|a, b| a.outcome_index == b.outcome_index) {
        let outcome = &ruleset.outcomes()[of_one_variant[0].outcome_index];
        let (study_id, group) = outcome.exposure().unwrap_or_default();
        reported.push(Exposures {
            experiment_id: study_id.into(),
            variant: group.into(),
            people: of_one_variant.iter().map(|exposure| exposure.person).collect(),
            served_at_ms: of_one_variant.iter().map(|exposure| exposure.at_ms).collect(),
        });
    }
}

impl RequestCounter<'_> {
    #[expect(clippy::inline_always, reason = "otherwise it is a call for each flag of a bulk request")]
    #[inline(always)]
    pub fn count(&mut self, outcome: &Outcome) {
        if let Some(hits) = self.counters.hits.get_mut(outcome.index()) {
            *hits = hits.saturating_add(1);
        }
        if let Some(hash) = self.hash_for_each_flag
            && let Some(hashes) = self.counters.flag_contexts.get_mut(outcome.flag_index())
        {
            hashes.push(hash);
            self.counters.context_count += 1;
        }
        if let Some(((study_id, _), key)) = outcome.exposure().zip(self.context_key) {
            let person = person(study_id, key);
            self.counters.exposures.push(Exposure {
                outcome_index: outcome.index(),
                person,
                at_ms: self.now_ms,
            });
        }
    }
}
