//! Keeps the hub's publication up with D1.

use std::rc::Rc;

use worker::Result;

use super::{announce::announce, counting, state::HubState};
use crate::{
    model::Topic,
    platform::clock,
    runtime::Runtime,
    store::{StoreResult, hub_copy::HubCopy},
};

const D1_TIMEOUT_MS: i64 = 15_000;

fn is_behind(hub: &HubState, expected: u64) -> bool {
    hub.serial() < expected.max(1)
}

/// Reads D1 if the hub has not reached the serial `expected`, or has never read it.
pub async fn catch_up(hub: &HubState, runtime: &Runtime, topic: Topic, expected: u64) -> Result<()> {
    if is_behind(hub, expected) {
        let _lock = hub.publication_lock.lock().await;
        if is_behind(hub, expected) {
            rebuild(hub, runtime, topic).await?;
        }
    }
    Ok(())
}

/// The same, and also looks in D1 for a change that the hub was never told of.
pub async fn compare_with_d1(hub: &HubState, runtime: &Runtime, topic: Topic, expected: u64) -> Result<()> {
    let reads_on_arrival = hub.d1_reads.get();
    let _lock = hub.publication_lock.lock().await;
    if is_behind(hub, expected) {
        return rebuild(hub, runtime, topic).await;
    }
    // The first read to finish may have started before this request arrived. The second did not.
    if hub.d1_reads.get() >= reads_on_arrival + 2 {
        return Ok(());
    }
    let statuses = from_d1(runtime.store().publication_statuses(&[topic])).await?;
    if statuses.iter().any(|status| status.serial > hub.serial()) {
        return rebuild(hub, runtime, topic).await;
    }
    hub.d1_reads.set(hub.d1_reads.get() + 1);
    Ok(())
}

/// The publication at the hub's serial. If memory was lost it comes from storage, or failing that from D1.
pub async fn current_text(hub: &HubState, runtime: &Runtime) -> Result<Rc<str>> {
    let is_lost = || hub.text.borrow().is_none();
    if is_lost() {
        let _lock = hub.publication_lock.lock().await;
        if is_lost() {
            let stored = HubCopy::open(&hub.storage()).and_then(|copy| copy.load(hub.serial()));
            let stored = stored.inspect_err(|error| runtime.warn("hub_copy_failed", error));
            *hub.text.borrow_mut() = stored.ok().flatten().map(Into::into);
        }
        let topic = hub.progress.borrow().topic;
        if let Some(topic) = topic.filter(|_| is_lost()) {
            rebuild(hub, runtime, topic).await?;
        }
    }
    hub.text.borrow().clone().ok_or_else(|| "D1 holds nothing as new as this hub has seen".into())
}

/// The caller holds the publication's lock.
async fn rebuild(hub: &HubState, runtime: &Runtime, topic: Topic) -> Result<()> {
    let built = from_d1(runtime.store().build_publication(topic)).await?;
    hub.d1_reads.set(hub.d1_reads.get() + 1);
    let Some(built) = built.filter(|built| built.serial >= hub.serial()) else { return Ok(()) };
    if let Err(error) = HubCopy::open(&hub.storage()).and_then(|copy| copy.save(built.serial, &built.text)) {
        runtime.warn("hub_copy_failed", error);
    }
    if built.serial == hub.serial() {
        *hub.text.borrow_mut() = Some(built.text.into());
        return Ok(());
    }
    hub.progress.borrow_mut().topic = Some(topic);
    announce(hub, built.text.into(), &built.last_changed).await?;
    if matches!(topic, Topic::Environment(_))
        && let Err(error) = counting::follow_experiments(hub, built.experiments.as_deref()).await
    {
        runtime.warn("counts_not_pruned", error);
    }
    hub.must_start_publishing.set(true);
    Ok(())
}

/// A read that hung would keep the lock for ever.
async fn from_d1<T>(read: impl Future<Output = StoreResult<T>>) -> Result<T> {
    Ok(clock::within(D1_TIMEOUT_MS, read).await.ok_or("D1 did not answer in time")??)
}
