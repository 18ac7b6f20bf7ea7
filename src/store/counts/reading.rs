//! Answers from the sheets and the unfolded reports together.

use std::collections::BTreeMap;

use burgee_serving::{ByValue, FlagGroup, FlagTally, Merge};
use burgee_stats::Sketch;
use worker::Result;

use super::{
    Counts,
    sheets::{DAYS, GROUP_SKETCHES, HOURS, sketch_sheet},
};
use crate::model::{DAY_MS, FlagHistory, FlagUsage, HOUR_MS, day_start};

impl Counts {
    /// Its days from `first_day` on, and its last 24 clock hours.
    pub fn flag_history(&self, flag_id: &str, first_day: i64, now_ms: i64) -> Result<FlagHistory> {
        let first_hour = now_ms - now_ms % HOUR_MS - DAY_MS + HOUR_MS;
        let mut days: BTreeMap<i64, ByValue> = self.entries(DAYS, first_day, flag_id)?;
        let mut hours: BTreeMap<i64, FlagTally> = self.entries(HOURS, first_hour, flag_id)?;
        let mut unfolded = self.unfolded()?;
        for (&hour, tally) in &mut unfolded {
            let Some(flag) = tally.flags.remove(flag_id) else { continue };
            if hour >= first_day {
                days.entry(day_start(hour, 0)).or_default().absorb(flag.by_value.clone());
            }
            if hour >= first_hour {
                hours.entry(hour).or_default().absorb(flag);
            }
        }

        let mut contexts = Sketch::default();
        self.entries(&sketch_sheet(flag_id), first_hour, flag_id)?
            .into_values()
            .for_each(|own| contexts.merge(own));
        // A group's sketch covers this flag if the flag was in that group at that version.
        let mut add_covering = |hour: i64, sketches: BTreeMap<String, Sketch>| {
            let Some(FlagTally { groups, .. }) = hours.get(&hour) else { return };
            let was_member = |(group, version): (FlagGroup, u64)| {
                groups.get(&group).is_some_and(|versions| versions.contains(version))
            };
            for (key, sketch) in sketches {
                if key == flag_id || FlagGroup::of_sketch_key(&key).is_some_and(was_member) {
                    contexts.merge(sketch);
                }
            }
        };
        self.each_part(GROUP_SKETCHES, first_hour..=now_ms + HOUR_MS, &mut add_covering)?;
        for (hour, tally) in unfolded {
            add_covering(hour, tally.sketches);
        }
        let last_day_evaluations = hours.values().flat_map(|flag| flag.by_value.values()).sum();
        Ok(FlagHistory { days, last_day_evaluations, last_day_contexts: contexts })
    }

    /// By flag id, for the flags that were evaluated from `first_day` to `last_day`.
    pub fn usage(&self, first_day: i64, last_day: i64) -> Result<BTreeMap<String, FlagUsage>> {
        let index = |at_ms: i64| usize::try_from((at_ms - first_day).div_euclid(DAY_MS)).ok();
        let length = index(last_day).map_or(0, |last| last + 1);
        let mut usage = BTreeMap::<String, FlagUsage>::new();
        let mut add = |at_ms: i64, flags: BTreeMap<String, ByValue>| {
            let Some(day) = index(at_ms).filter(|day| *day < length) else { return };
            for (id, by_value) in flags {
                let flag = usage
                    .entry(id)
                    .or_insert_with(|| FlagUsage { daily: vec![0; length], values: Vec::new() });
                flag.daily[day] += by_value.values().sum::<u64>();
                flag.note_values(by_value.into_keys());
            }
        };
        self.each_part(DAYS, first_day..=last_day, &mut add)?;
        for (hour, tally) in self.unfolded()? {
            add(hour, tally.flags.into_iter().map(|(id, flag)| (id, flag.by_value)).collect());
        }
        Ok(usage)
    }
}
