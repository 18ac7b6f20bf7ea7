//! Writes the hub's publication to KV: at most once a second, and always ending on the newest.

use std::rc::Rc;

use futures_util::FutureExt;
use serde::{Deserialize, Serialize};
use worker::Result;

use super::object::Core;
use crate::{
    model::Topic,
    platform::{Runtime, clock},
};

/// KV takes one write a second for a key, so a burst publishes only its last version.
const WRITE_INTERVAL_MS: i64 = 1_100;
const MAX_BACKOFF_MS: i64 = 30_000;
const WRITE_TIMEOUT_MS: i64 = 20_000;
/// Isolates see a cached miss or a bad value for up to a minute after it is put right.
const REPAIR_INTERVAL_MS: i64 = 120_000;

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Published {
    serial: u64,
    version: u64,
    next_write_ms: i64,
    failures: u32,
    needs_repair: bool,
    next_repair_ms: i64,
}

impl Core {
    /// When KV is next to be written, if it is behind.
    pub fn next_kv_write(&self) -> Option<i64> {
        let progress = self.progress.borrow();
        let published = &progress.published;
        let is_behind = published.serial < progress.serial || published.needs_repair;
        // The write in flight sets the alarm itself when it ends; this one is for a hub that dies meanwhile.
        let not_before = if self.is_writing_kv.get() { clock::now_ms() + WRITE_INTERVAL_MS } else { 0 };
        is_behind.then_some(published.next_write_ms.max(not_before).max(clock::now_ms()))
    }

    /// Writes KV now if it may, and otherwise leaves that to the alarm.
    pub async fn publish(self: &Rc<Self>, runtime: &Runtime) -> Result<()> {
        if self.next_kv_write().is_some_and(|at_ms| at_ms <= clock::now_ms()) {
            self.is_writing_kv.set(true);
            let written =
                self.write_kv(runtime).await.inspect_err(|error| runtime.warn("publish_failed", error));
            self.is_writing_kv.set(false);
            {
                let published = &mut self.progress.borrow_mut().published;
                published.failures = if written.is_ok() { 0 } else { published.failures.saturating_add(1) };
                let pause = WRITE_INTERVAL_MS << published.failures.saturating_sub(1).min(5);
                published.next_write_ms = clock::now_ms() + pause.min(MAX_BACKOFF_MS);
            }
            self.save().await?;
            self.set_next_alarm().await?;
            return match written {
                Ok(topic) => self.record_published(runtime, topic).await,
                Err(_) => Ok(()),
            };
        }
        self.set_next_alarm().await
    }

    async fn write_kv(self: &Rc<Self>, runtime: &Runtime) -> Result<Topic> {
        // Saved first, so that a hub that restarts in mid-write still keeps its distance and finishes.
        self.progress.borrow_mut().published.next_write_ms = clock::now_ms() + WRITE_INTERVAL_MS;
        self.save().await?;
        self.set_next_alarm().await?;

        let text = self.current_text(runtime).await?;
        let (topic, serial, version) = {
            let progress = self.progress.borrow();
            (progress.topic.ok_or("the hub has no topic")?, progress.serial, progress.version)
        };
        let put = runtime.kv()?.put(&topic.to_string(), &*text)?.execute();
        let put = put.map(|result| result.map_err(|error| worker::Error::from(error).to_string()));
        let put = put.boxed_local().shared();
        let Some(written) = clock::within(WRITE_TIMEOUT_MS, put.clone()).await else {
            // It may still land, on top of a newer one.
            let (hub, rt) = (self.clone(), runtime.clone());
            runtime.defer(async move {
                let _ = put.await;
                if let Err(error) = hub.write_again().await {
                    rt.warn("publish_failed", error);
                }
            });
            return Err("KV did not answer in time".into());
        };
        written?;
        let published = &mut self.progress.borrow_mut().published;
        (published.serial, published.version, published.needs_repair) = (serial, version, false);
        Ok(topic)
    }

    /// Tells D1 how far KV has got, which takes the topic out of the cron sweep.
    pub async fn record_published(&self, runtime: &Runtime, topic: Topic) -> Result<()> {
        let Published { serial, version, .. } = self.progress.borrow().published;
        Ok(runtime.store().mark_published(topic, serial, version).await?)
    }

    /// Has KV written again, because an isolate found nothing readable there.
    pub async fn repair(&self) -> Result<()> {
        let now = clock::now_ms();
        if self.next_kv_write().is_some() || now < self.progress.borrow().published.next_repair_ms {
            return Ok(());
        }
        self.progress.borrow_mut().published.next_repair_ms = now + REPAIR_INTERVAL_MS;
        self.write_again().await
    }

    async fn write_again(&self) -> Result<()> {
        self.progress.borrow_mut().published.needs_repair = true;
        self.save().await?;
        self.set_next_alarm().await
    }
}
