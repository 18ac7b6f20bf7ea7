//! Looks at each guarded rollout every few seconds, and steps it, pauses it or takes it back.
//!
//! D1 holds the rollouts. What is kept here only saves work: after a restart, every rollout is looked at afresh.
//! A move is guarded like any write, so it happens once, and never over someone else's change.

use std::collections::BTreeMap;

use burgee_core::operations::rollouts::{LookAtRollout, RolloutMove};
use futures_util::future::join_all;
use worker::Result;

use crate::{
    error::{ApiResult, Code},
    model::{Id, RolloutEvidence, RolloutRecord, RolloutStatus, StudyTotals},
    object_clients::people,
    platform::clock,
    runtime::{self, Runtime},
    store::{rollouts::LiveRollout, within},
    write::{self, Author, Transaction},
};

/// Leaves room in the promised 15 s for a late exposure, a look that fails and the write.
const LOOK_MS: i64 = 4_000;
/// Once the totals have stood still for `QUIET_AFTER_MS`.
const QUIET_LOOK_MS: i64 = 8_000;
const QUIET_AFTER_MS: i64 = 5 * 60 * 1_000;
const RETRY_MS: i64 = 1_000;
/// Of reading D1 or the totals.
const READ_TIMEOUT_MS: i64 = 3_000;
const MOVE_TIMEOUT_MS: i64 = 6_000;
/// Whose totals are read at once.
const LOOKS_PER_ROUND: usize = 20;
const QUERIES_PER_MOVE: u32 = 10;

/// What the last look at a rollout found.
struct LastLook {
    /// Set once the flag has been checked, so it differs as soon as the rollout or its flag has changed.
    checked: Option<LiveRollout>,
    rollout: RolloutRecord,
    totals: StudyTotals,
    totals_moved_at_ms: i64,
    next_look_ms: i64,
    failures: u32,
}

#[derive(Default)]
pub struct RolloutWatcher {
    last_looks: BTreeMap<Id, LastLook>,
}

/// A rollout with its evidence, or without if the totals could not be read.
struct Reading {
    live: LiveRollout,
    evidence: Option<RolloutEvidence>,
}

impl RolloutWatcher {
    /// Gives when the next round is due.
    pub async fn run_round(&mut self, runtime: &Runtime) -> Result<Option<i64>> {
        let live = within(READ_TIMEOUT_MS, runtime.store().live_rollouts()).await?;
        self.last_looks.retain(|id, _| live.iter().any(|live| live.id == *id));

        let now = clock::now_ms();
        let mut due: Vec<_> = live.iter().copied().filter(|live| self.due_ms(live) <= now).collect();
        due.sort_by_key(|live| self.due_ms(live));
        due.truncate(LOOKS_PER_ROUND);
        let fetched = join_all(due.iter().map(|live| self.fetch(runtime, live))).await;
        let (mut readings, mut unread) = (Vec::new(), None);
        for (live, fetched) in due.into_iter().zip(fetched) {
            match fetched {
                Ok(found) => readings.extend(found.map(|(rollout, totals)| self.note(live, rollout, totals))),
                Err(error) => unread = Some(error),
            }
        }
        // What does harm goes first, in case the queries run out.
        readings.sort_by_key(|reading| reading.evidence.as_ref().and_then(RolloutEvidence::harm).is_none());
        for reading in readings {
            if let Some(last_look) = self.last_looks.get_mut(&reading.live.id) {
                last_look.act_on(runtime, reading).await;
            }
        }
        unread.map_or(Ok(live.iter().map(|live| self.due_ms(live)).min()), Err)
    }

    /// A rollout that is new, or has changed, is due at once.
    fn due_ms(&self, live: &LiveRollout) -> i64 {
        let known = self
            .last_looks
            .get(&live.id)
            .filter(|known| known.checked.is_none_or(|checked| checked == *live));
        known.map_or(0, |known| known.next_look_ms)
    }

    /// `None` if it has gone or ended meanwhile.
    async fn fetch(
        &self,
        runtime: &Runtime,
        live: &LiveRollout,
    ) -> Result<Option<(RolloutRecord, Option<StudyTotals>)>> {
        let known = self.last_looks.get(&live.id).filter(|known| known.rollout.revision == live.revision);
        let rollout = match known {
            Some(known) => Some(known.rollout.clone()),
            None => within(READ_TIMEOUT_MS, runtime.store().rollout(live.id)).await?,
        };
        let Some(rollout) = rollout.filter(|rollout| !rollout.has_ended()) else { return Ok(None) };
        let totals = within(READ_TIMEOUT_MS, people::totals(runtime, rollout.env_id, rollout.id)).await;
        let totals = totals.inspect_err(|error| {
            runtime.warn("rollout_totals_unreadable", error.cause_or_sentence());
        });
        Ok(Some((rollout, totals.ok())))
    }

    fn note(&mut self, live: LiveRollout, rollout: RolloutRecord, totals: Option<StudyTotals>) -> Reading {
        let now = clock::now_ms();
        let evidence = totals.as_ref().map(|totals| RolloutEvidence::of(&rollout.guards, totals));
        let last_look = self.last_looks.entry(live.id).or_insert_with(|| LastLook {
            checked: None,
            rollout: rollout.clone(),
            totals: StudyTotals::default(),
            totals_moved_at_ms: now,
            next_look_ms: now,
            failures: 0,
        });
        last_look.rollout = rollout;
        if let Some(totals) = totals.filter(|totals| *totals != last_look.totals) {
            (last_look.totals, last_look.totals_moved_at_ms) = (totals, now);
        }
        Reading { live, evidence }
    }
}

impl LastLook {
    /// Reads the flag, and writes, only if something has changed or is due.
    async fn act_on(&mut self, runtime: &Runtime, Reading { live, evidence }: Reading) {
        let mut has_failed = evidence.is_none();
        let is_move_due = evidence
            .as_ref()
            .is_some_and(|found| RolloutMove::by_evidence(&self.rollout, found, runtime::now()).is_some());
        if is_move_due || self.checked != Some(live) {
            if !runtime.store().has_room_for(QUERIES_PER_MOVE) {
                return;
            }
            let made =
                within(MOVE_TIMEOUT_MS, make_move(runtime, live.project_id, &self.rollout, evidence)).await;
            if let Err(error) = &made {
                runtime.warn("rollout_move_failed", error.cause_or_sentence());
            }
            has_failed |= made.is_err();
            self.checked = made.ok().map(|()| live);
        }
        self.failures = if has_failed { self.failures + 1 } else { 0 };
        self.next_look_ms = self.next_look(clock::now_ms());
    }

    fn next_look(&self, now: i64) -> i64 {
        if self.failures > 0 {
            return now + (RETRY_MS * i64::from(self.failures)).min(QUIET_LOOK_MS);
        }
        let routine =
            now + if now - self.totals_moved_at_ms < QUIET_AFTER_MS { LOOK_MS } else { QUIET_LOOK_MS };
        let step_end = self.rollout.step_ends_at.ms();
        let is_step_running = self.rollout.status == RolloutStatus::Running && now < step_end;
        if is_step_running { routine.min(step_end) } else { routine }
    }
}

/// A step that is refused, as for one rule too many, would be refused for ever. It pauses the rollout instead.
async fn make_move(
    runtime: &Runtime,
    project_id: Id,
    rollout: &RolloutRecord,
    evidence: Option<RolloutEvidence>,
) -> ApiResult<()> {
    let attempt = async |refusal| {
        let look = LookAtRollout { rollout: rollout.clone(), evidence: evidence.clone(), refusal };
        let prepared = write::prepare(runtime, Author::system(), project_id, None, look).await?;
        prepared.commit(Transaction::default()).await.map(drop)
    };
    match attempt(None).await {
        Err(error) if error.code == Code::InvalidRequest => {
            attempt(Some(error.most_discreet().error.clone())).await
        }
        made => made,
    }
}
