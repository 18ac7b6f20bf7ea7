//! Wires the hub to the platform, and keeps its copy of the publication current.

use std::{
    cell::{Cell, OnceCell, RefCell},
    rc::Rc,
};

use futures_util::lock::Mutex;
use serde::{Deserialize, Serialize};
use worker::{DurableObject, Env, Request, Response, ResponseBuilder, Result, State, durable_object};

use super::{
    announce::Announced,
    counting::Counting,
    load::Load,
    protocol::{Ask, Message, PAUSE_HEADER, Read},
    publish::Published,
};
use crate::{
    model::Topic,
    objects::or_unavailable,
    platform::{Runtime, clock, objects},
    store::{StoreResult, counts::Counts, hub_copy::HubCopy},
};

const PROGRESS: &str = "progress";
const D1_TIMEOUT_MS: i64 = 15_000;
const ALARM_RETRY_MS: i64 = 5_000;

/// All that the hub must still know after it has been idle or restarted.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Progress {
    pub topic: Option<Topic>,
    /// The newest that the hub has read from D1.
    pub serial: u64,
    pub version: u64,
    pub published: Published,
    pub announced: Announced,
    pub counting: Counting,
    /// When old counts are next dropped, while there are any.
    pub prune_at_ms: Option<i64>,
}

#[durable_object(alarm)]
pub struct Hub(Rc<Core>);

pub struct Core {
    pub state: State,
    pub env: Env,
    pub progress: RefCell<Progress>,
    /// The publication at `progress.serial`, unless memory was lost since.
    pub text: RefCell<Option<Rc<str>>>,
    pub is_writing_kv: Cell<bool>,
    pub counts: OnceCell<Counts>,
    is_restored: Cell<bool>,
    /// Awaiting D1 lets other events in, so reads take turns. That also lets one read serve all who wait.
    pub turn: Mutex<()>,
    d1_reads: Cell<u64>,
    load: Load,
}

impl DurableObject for Hub {
    fn new(state: State, env: Env) -> Self {
        objects::answer_pings(&state);
        Self(Rc::new(Core {
            state,
            env,
            progress: RefCell::default(),
            text: RefCell::default(),
            is_writing_kv: Cell::default(),
            counts: OnceCell::new(),
            is_restored: Cell::default(),
            turn: Mutex::default(),
            d1_reads: Cell::default(),
            load: Load::default(),
        }))
    }

    async fn fetch(&self, request: Request) -> Result<Response> {
        or_unavailable(self.0.answer(request).await)
    }

    async fn alarm(&self) -> Result<Response> {
        let runtime = Runtime::in_object(&self.0.env);
        if let Err(error) = self.0.on_alarm(&runtime).await {
            // The platform would give up after six tries.
            runtime.warn("hub_alarm_failed", error);
            objects::set_alarm(&self.0.state.storage(), clock::now_ms() + ALARM_RETRY_MS).await?;
        }
        Response::empty()
    }
}

impl Core {
    async fn answer(self: &Rc<Self>, mut request: Request) -> Result<Response> {
        let runtime = Runtime::in_object(&self.env);
        self.restore().await?;
        if let Some((subscription, expected)) = objects::opening_message(&request) {
            return self.subscribe(&runtime, &subscription, expected).await;
        }
        let Message { topic, ask } = objects::message(&mut request).await?;
        match ask {
            Ask::Changed { serial } => self.catch_up(&runtime, topic, serial, false).await?,
            Ask::Unpublished { serial } => {
                self.catch_up(&runtime, topic, serial, false).await?;
                self.publish(&runtime).await?;
                self.record_published(&runtime, topic).await?;
            }
            Ask::Read(read, report) => {
                if let Some(report) = report {
                    self.record(report).await?;
                }
                return self.read(&runtime, topic, read).await;
            }
            Ask::Counts(ask) => return self.answer_from_counts(ask),
            Ask::StreamCount => return Response::from_json(&self.stream_count()?),
        }
        Response::empty()
    }

    async fn on_alarm(self: &Rc<Self>, runtime: &Runtime) -> Result<()> {
        self.restore().await?;
        self.publish(runtime).await?;
        self.announce_clock_changes(runtime).await?;
        self.prune_if_due().await?;
        self.set_next_alarm().await
    }

    async fn restore(&self) -> Result<()> {
        if !self.is_restored.get() {
            let progress = objects::load(&self.state.storage(), PROGRESS).await?;
            if !self.is_restored.replace(true) {
                *self.progress.borrow_mut() = progress.unwrap_or_default();
            }
        }
        Ok(())
    }

    pub async fn save(&self) -> Result<()> {
        let progress = serde_json::to_value(&*self.progress.borrow())?;
        objects::save(&self.state.storage(), PROGRESS, &progress).await
    }

    pub async fn set_next_alarm(&self) -> Result<()> {
        let prune_at_ms = self.progress.borrow().prune_at_ms;
        match [self.next_kv_write(), self.next_clock_change()?, prune_at_ms].into_iter().flatten().min() {
            Some(at_ms) => objects::set_alarm(&self.state.storage(), at_ms).await,
            None => Ok(()),
        }
    }

    fn serial(&self) -> u64 {
        self.progress.borrow().serial
    }

    async fn read(self: &Rc<Self>, runtime: &Runtime, topic: Topic, read: Read) -> Result<Response> {
        self.catch_up(runtime, topic, read.expected, read.against_d1).await?;
        if read.repair && self.serial() > 0 {
            self.repair().await?;
        }
        let pause_ms = self.load.pause_after_check_in(clock::now_ms());
        let response = ResponseBuilder::new().with_header(PAUSE_HEADER, &pause_ms.to_string())?;
        if read.held >= self.serial() {
            return Ok(response.with_status(204).empty());
        }
        Ok(response.fixed(self.current_text(runtime).await?.as_bytes().to_vec()))
    }

    /// Reads D1 if the hub is known to be behind, or if `against_d1` asks for certainty.
    pub async fn catch_up(
        self: &Rc<Self>,
        runtime: &Runtime,
        topic: Topic,
        expected: u64,
        against_d1: bool,
    ) -> Result<()> {
        let is_behind = || self.serial() < expected.max(1);
        if !is_behind() && !against_d1 {
            return Ok(());
        }
        let reads_on_arrival = self.d1_reads.get();
        let _turn = self.turn.lock().await;
        // The first read to finish since may have started before this request arrived.
        let was_read_since = self.d1_reads.get() > reads_on_arrival + 1;
        if is_behind() {
            return self.rebuild(runtime, topic).await;
        }
        if against_d1 && !was_read_since {
            let topics = [topic];
            let standings = from_d1(runtime.store().standings(&topics)).await?;
            if standings.iter().any(|standing| standing.serial > self.serial()) {
                return self.rebuild(runtime, topic).await;
            }
            self.d1_reads.set(self.d1_reads.get() + 1);
        }
        Ok(())
    }

    /// The publication at the hub's serial. If memory was lost it comes from storage, or failing that from D1.
    pub async fn current_text(self: &Rc<Self>, runtime: &Runtime) -> Result<Rc<str>> {
        if self.text.borrow().is_none() {
            let _turn = self.turn.lock().await;
            if self.text.borrow().is_none() {
                let stored = HubCopy::open(&self.state.storage()).and_then(|copy| copy.load(self.serial()));
                let stored = stored.inspect_err(|error| runtime.warn("hub_copy_failed", error));
                *self.text.borrow_mut() = stored.ok().flatten().map(Into::into);
            }
            let topic = self.progress.borrow().topic;
            if let Some(topic) = topic.filter(|_| self.text.borrow().is_none()) {
                self.rebuild(runtime, topic).await?;
            }
        }
        self.text.borrow().clone().ok_or_else(|| "D1 holds nothing as new as this hub has seen".into())
    }

    /// The caller holds the turn.
    async fn rebuild(self: &Rc<Self>, runtime: &Runtime, topic: Topic) -> Result<()> {
        let built = from_d1(runtime.store().build(topic)).await?;
        self.d1_reads.set(self.d1_reads.get() + 1);
        let Some(built) = built.filter(|built| built.serial >= self.serial()) else { return Ok(()) };
        let saved =
            HubCopy::open(&self.state.storage()).and_then(|copy| copy.save(built.serial, &built.text));
        if let Err(error) = saved {
            runtime.warn("hub_copy_failed", error);
        }
        if built.serial == self.serial() {
            *self.text.borrow_mut() = Some(built.text.into());
            return Ok(());
        }
        self.progress.borrow_mut().topic = Some(topic);
        self.announce(built.text.into(), &built.last_changed).await?;
        if matches!(topic, Topic::Environment(_))
            && let Err(error) = self.follow_experiments(built.experiments.as_deref()).await
        {
            runtime.warn("counts_not_pruned", error);
        }
        let (hub, rt) = (self.clone(), runtime.clone());
        runtime.defer(async move {
            if let Err(error) = hub.publish(&rt).await {
                rt.warn("publish_failed", error);
            }
        });
        Ok(())
    }
}

/// A read that hung would keep the turn for ever.
async fn from_d1<T>(read: impl Future<Output = StoreResult<T>>) -> Result<T> {
    Ok(clock::within(D1_TIMEOUT_MS, read).await.ok_or("D1 did not answer in time")??)
}
