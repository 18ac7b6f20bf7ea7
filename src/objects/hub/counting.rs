//! The hub also keeps its environment's counts, so that one request serves for a check-in and a report.

use serde::{Deserialize, Serialize};
use worker::{Response, Result};

use super::{object::Core, protocol::CountAsk};
use crate::{
    model::{DAY_MS, ExperimentStatus, Id, PublishedExperiment, Report, day_start},
    platform::clock,
    store::counts::Counts,
};

/// What the hub no longer counts, although isolates with an older copy may still send it.
#[derive(Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Counting {
    stopped: Vec<Id>,
    is_erased: bool,
}

impl Core {
    fn counts(&self) -> Result<&Counts> {
        if let Some(counts) = self.counts.get() {
            return Ok(counts);
        }
        let counts = Counts::open(&self.state.storage())?;
        Ok(self.counts.get_or_init(|| counts))
    }

    pub async fn record(&self, report: Report) -> Result<()> {
        let now = clock::now_ms();
        if self.progress.borrow().counting.is_erased {
            return Ok(());
        }
        self.counts()?.atomically(|counts| counts.record(report, now))?;
        if self.progress.borrow().prune_at_ms.is_none() {
            self.progress.borrow_mut().prune_at_ms = Some(day_start(now, 0) + DAY_MS);
            self.save().await?;
            self.set_next_alarm().await?;
        }
        Ok(())
    }

    /// Daily for as long as any counts are held, so that they go even if all traffic has stopped.
    pub async fn prune_if_due(&self) -> Result<()> {
        let now = clock::now_ms();
        if self.progress.borrow().prune_at_ms.is_some_and(|at_ms| at_ms <= now) {
            let has_counts = self.counts()?.atomically(|counts| counts.fold(now))?;
            self.progress.borrow_mut().prune_at_ms = has_counts.then_some(day_start(now, 0) + DAY_MS);
            self.save().await?;
        }
        Ok(())
    }

    /// Forgets what has been deleted. `experiments` is `None` once the environment itself is gone.
    pub async fn follow_experiments(&self, experiments: Option<&[PublishedExperiment]>) -> Result<()> {
        let listed = experiments.unwrap_or_default().iter();
        let stopped =
            listed.clone().filter(|x| x.status == ExperimentStatus::Stopped).map(|x| x.id).collect();
        let counting = Counting { stopped, is_erased: experiments.is_none() };
        if self.progress.borrow().counting != counting {
            self.progress.borrow_mut().counting = counting;
            self.save().await?;
        }
        self.counts()?.atomically(|counts| match experiments {
            Some(_) => counts.keep_experiments(&listed.map(|experiment| experiment.id).collect::<Vec<_>>()),
            None => counts.erase(),
        })
    }

    pub fn answer_from_counts(&self, ask: CountAsk) -> Result<Response> {
        let counts = self.counts()?;
        match ask {
            CountAsk::FlagHistory { flag_id, first_day } => {
                Response::from_json(&counts.flag_history(&flag_id.to_string(), first_day, clock::now_ms())?)
            }
            CountAsk::Usage { first_day, last_day } => {
                Response::from_json(&counts.usage(first_day, last_day)?)
            }
            CountAsk::Totals { experiment_id } => {
                Response::from_json(&counts.totals(&experiment_id.to_string())?)
            }
            CountAsk::Convert { experiment_id, converter, at_ms } => {
                let at_ms = at_ms.unwrap_or_else(clock::now_ms);
                let is_open = !self.progress.borrow().counting.stopped.contains(&experiment_id);
                if is_open {
                    counts
                        .atomically(|counts| counts.convert(&experiment_id.to_string(), converter, at_ms))?;
                }
                Response::from_json(&is_open)
            }
        }
    }
}
