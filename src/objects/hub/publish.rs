//! Writes the hub's publication to KV: at most once a second, and always ending on the newest.

use std::rc::Rc;

use futures_util::FutureExt;
use worker::Result;

use super::{
    progress::KvProgress,
    source,
    state::{HubState, KV_WRITE_INTERVAL_MS},
    turns::{Turn, WRITING_KV},
};
use crate::{model::Topic, platform::clock, runtime::Runtime};

const MAX_BACKOFF_MS: i64 = 30_000;
const WRITE_TIMEOUT_MS: i64 = 20_000;
/// Isolates see a cached miss or a bad value for up to a minute after it is put right.
const REPAIR_INTERVAL_MS: i64 = 120_000;

/// Publishes in the background, if the hub has just read something newer.
pub fn start_if_needed(hub: &Rc<HubState>, runtime: &Runtime) {
    if hub.must_start_publishing.take() {
        let (hub, background) = (hub.clone(), runtime.clone());
        runtime.defer(async move {
            if let Err(error) = write_if_due(&hub, &background).await {
                background.warn("publish_failed", error);
            }
        });
    }
}

/// Writes KV now if it is behind and may be written, and otherwise leaves that to the alarm.
pub async fn write_if_due(hub: &Rc<HubState>, runtime: &Runtime) -> Result<()> {
    if hub.next_kv_write().is_none_or(|at_ms| at_ms > clock::now_ms()) {
        return hub.set_next_alarm().await;
    }
    hub.is_writing_kv.set(true);
    let written = write_kv(hub, runtime).await.inspect_err(|error| runtime.warn("publish_failed", error));
    hub.is_writing_kv.set(false);
    {
        let published = &mut hub.progress.borrow_mut().published;
        published.failures = if written.is_ok() { 0 } else { published.failures.saturating_add(1) };
        let pause = KV_WRITE_INTERVAL_MS << published.failures.saturating_sub(1).min(5);
        published.next_write_ms = clock::now_ms() + pause.min(MAX_BACKOFF_MS);
    }
    hub.save().await?;
    hub.set_next_alarm().await?;
    match written {
        Ok(topic) => record_in_d1(hub, runtime, topic).await,
        Err(_) => Ok(()),
    }
}

async fn write_kv(hub: &Rc<HubState>, runtime: &Runtime) -> Result<Topic> {
    // Saved first, so that a hub that restarts in mid-write still waits out the second, and then finishes.
    hub.progress.borrow_mut().published.next_write_ms = clock::now_ms() + KV_WRITE_INTERVAL_MS;
    hub.save().await?;
    hub.set_next_alarm().await?;

    let _turn = if hub.text.is_large() { Some(Turn::take(&WRITING_KV).await) } else { None };
    let text = source::current_text(hub, runtime).await?;
    let (topic, serial, version) = {
        let progress = hub.progress.borrow();
        (progress.topic.ok_or("the hub has no topic")?, progress.serial, progress.version)
    };
    // As bytes, because the bindings copy a string back into wasm to see what it is.
    let put = runtime.kv()?.put_bytes(&topic.to_string(), text.as_bytes())?.execute();
    drop(text);
    let put = put.map(|result| result.map_err(|error| worker::Error::from(error).to_string()));
    let put = put.boxed_local().shared();
    let Some(written) = clock::within(WRITE_TIMEOUT_MS, put.clone()).await else {
        // It may still land, on top of a newer one.
        let (hub, background) = (hub.clone(), runtime.clone());
        runtime.defer(async move {
            let _ = put.await;
            if let Err(error) = write_again(&hub).await {
                background.warn("publish_failed", error);
            }
        });
        return Err("KV did not answer in time".into());
    };
    written?;
    let published = &mut hub.progress.borrow_mut().published;
    *published = KvProgress { serial, version, needs_repair: false, ..*published };
    Ok(topic)
}

/// Tells D1 how far KV has got, which takes the topic out of the cron sweep.
pub async fn record_in_d1(hub: &HubState, runtime: &Runtime, topic: Topic) -> Result<()> {
    let KvProgress { serial, version, .. } = hub.progress.borrow().published;
    Ok(runtime.store().mark_published(topic, serial, version).await?)
}

/// Has KV written again, because an isolate found nothing readable there.
pub async fn repair(hub: &HubState) -> Result<()> {
    let now = clock::now_ms();
    if hub.next_kv_write().is_some() || now < hub.progress.borrow().published.next_repair_ms {
        return Ok(());
    }
    hub.progress.borrow_mut().published.next_repair_ms = now + REPAIR_INTERVAL_MS;
    write_again(hub).await
}

async fn write_again(hub: &HubState) -> Result<()> {
    hub.progress.borrow_mut().published.needs_repair = true;
    hub.save().await?;
    hub.set_next_alarm().await
}
