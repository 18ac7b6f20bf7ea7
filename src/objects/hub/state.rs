//! What a hub holds while it is awake, and its one alarm.

use std::cell::{Cell, OnceCell, RefCell};

use futures_util::lock::Mutex;
use worker::{Result, State, Storage};

use super::{progress::Progress, texts::TextSlot};
use crate::{
    platform::{clock, objects},
    store::counts::Counts,
};

const PROGRESS_KEY: &str = "progress";
/// KV takes one write a second for a key, so a burst publishes only its last version.
pub const KV_WRITE_INTERVAL_MS: i64 = 1_100;

/// When to look for people whom an earlier release kept here.
#[derive(Clone, Copy, Default)]
pub enum HandOver {
    /// The hub has just woken.
    #[default]
    Unknown,
    DueAt(i64),
    /// There are none, or they are being moved.
    NotDue,
}

impl HandOver {
    pub fn is_due(self, now_ms: i64) -> bool {
        matches!(self, Self::Unknown) || self.alarm_ms().is_some_and(|at_ms| at_ms <= now_ms)
    }

    fn alarm_ms(self) -> Option<i64> {
        if let Self::DueAt(at_ms) = self { Some(at_ms) } else { None }
    }
}

pub struct HubState {
    pub object: State,
    pub progress: RefCell<Progress>,
    is_restored: Cell<bool>,
    /// The publication at `progress.serial`, unless memory was lost or needed since.
    pub text: TextSlot,
    /// Held while the publication is read or announced, since awaiting D1 lets other events in.
    pub publication_lock: Mutex<()>,
    /// How many reads of D1 have finished. It lets one read serve all who waited for the lock.
    pub d1_reads: Cell<u64>,
    /// A newer publication has been read, and nothing has set out to write it to KV yet.
    pub must_start_publishing: Cell<bool>,
    pub is_writing_kv: Cell<bool>,
    pub hand_over: Cell<HandOver>,
    counts: OnceCell<Counts>,
}

impl HubState {
    pub fn new(object: State) -> Self {
        Self {
            object,
            progress: RefCell::default(),
            is_restored: Cell::default(),
            text: TextSlot::default(),
            publication_lock: Mutex::default(),
            d1_reads: Cell::default(),
            must_start_publishing: Cell::default(),
            is_writing_kv: Cell::default(),
            hand_over: Cell::default(),
            counts: OnceCell::new(),
        }
    }

    pub fn storage(&self) -> Storage {
        self.object.storage()
    }

    pub fn serial(&self) -> u64 {
        self.progress.borrow().serial
    }

    pub fn counts(&self) -> Result<&Counts> {
        if let Some(counts) = self.counts.get() {
            return Ok(counts);
        }
        let counts = Counts::open(&self.storage())?;
        Ok(self.counts.get_or_init(|| counts))
    }

    /// Loads `progress`, the first time that it is called.
    pub async fn restore(&self) -> Result<()> {
        if !self.is_restored.get() {
            let progress = objects::load(&self.storage(), PROGRESS_KEY).await?;
            if !self.is_restored.replace(true) {
                *self.progress.borrow_mut() = progress.unwrap_or_default();
            }
        }
        Ok(())
    }

    pub async fn save(&self) -> Result<()> {
        let progress = serde_json::to_value(&*self.progress.borrow())?;
        objects::save(&self.storage(), PROGRESS_KEY, &progress).await
    }

    /// When KV is next to be written, if it is behind.
    pub fn next_kv_write(&self) -> Option<i64> {
        let progress = self.progress.borrow();
        let published = &progress.published;
        let is_behind = published.serial < progress.serial || published.needs_repair;
        // The write in flight sets the alarm itself when it ends; this one is for a hub that dies meanwhile.
        let not_before = if self.is_writing_kv.get() { clock::now_ms() + KV_WRITE_INTERVAL_MS } else { 0 };
        is_behind.then_some(published.next_write_ms.max(not_before).max(clock::now_ms()))
    }

    /// With nobody listening the hub sleeps through these, and the next subscriber catches it up.
    fn next_clock_change(&self) -> Result<Option<i64>> {
        let due = self.progress.borrow().announced.clock_change_ms;
        Ok(if due.is_some() && objects::socket_count(&self.object)? > 0 { due } else { None })
    }

    pub async fn set_next_alarm(&self) -> Result<()> {
        let prune_at_ms = self.progress.borrow().prune_at_ms;
        match [self.next_kv_write(), self.next_clock_change()?, prune_at_ms, self.hand_over.get().alarm_ms()]
            .into_iter()
            .flatten()
            .min()
        {
            Some(at_ms) => objects::set_alarm(&self.storage(), at_ms).await,
            None => Ok(()),
        }
    }
}
