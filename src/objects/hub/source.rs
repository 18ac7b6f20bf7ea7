//! Keeps the hub's publication up with D1.

use worker::Result;

use super::{
    announce::announce,
    counting,
    state::HubState,
    texts::Text,
    turns::{BUILDING, LARGE_BYTES, Turn},
};
use crate::{
    model::Topic,
    runtime::Runtime,
    store::{self, StoreError, StoreResult, hub_copy::HubCopy, publications::BuiltPublication},
};

/// A read that hung would keep the lock for ever.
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
        return rebuild(hub, runtime, topic).await.map(drop);
    }
    // The first read to finish may have started before this request arrived. The second did not.
    if hub.d1_reads.get() >= reads_on_arrival + 2 {
        return Ok(());
    }
    let statuses = store::within(D1_TIMEOUT_MS, runtime.store().publication_statuses(&[topic])).await?;
    if statuses.iter().any(|status| status.serial > hub.serial()) {
        return rebuild(hub, runtime, topic).await.map(drop);
    }
    hub.d1_reads.set(hub.d1_reads.get() + 1);
    Ok(())
}

/// The publication at the hub's serial. If it is not in memory it comes from storage, or failing that from D1.
pub async fn current_text(hub: &HubState, runtime: &Runtime) -> Result<Text> {
    if let Some(text) = hub.text.get() {
        return Ok(text);
    }
    let _lock = hub.publication_lock.lock().await;
    let mut text = hub.text.get().or_else(|| stored_text(hub, runtime));
    let topic = hub.progress.borrow().topic;
    if let Some(topic) = topic.filter(|_| text.is_none()) {
        text = rebuild(hub, runtime, topic).await?;
    }
    text.ok_or_else(|| "D1 holds nothing as new as this hub has seen".into())
}

fn stored_text(hub: &HubState, runtime: &Runtime) -> Option<Text> {
    let stored = HubCopy::open(&hub.storage()).and_then(|copy| copy.load(hub.serial()));
    let stored = stored.inspect_err(|error| runtime.warn("hub_copy_failed", error));
    stored.ok().flatten().map(Text::new).inspect(|text| hub.text.set(text))
}

/// Gives the new text, unless D1 has none as new as the hub's. The caller holds the publication's lock.
async fn rebuild(hub: &HubState, runtime: &Runtime, topic: Topic) -> Result<Option<Text>> {
    let (built, _turn) = build(runtime, topic).await?;
    hub.d1_reads.set(hub.d1_reads.get() + 1);
    let Some(built) = built.filter(|built| built.serial >= hub.serial()) else { return Ok(None) };
    if let Err(error) = HubCopy::open(&hub.storage()).and_then(|copy| copy.save(built.serial, &built.text)) {
        runtime.warn("hub_copy_failed", error);
    }
    let text = Text::new(built.text);
    if built.serial == hub.serial() {
        hub.text.set(&text);
        return Ok(Some(text));
    }
    hub.progress.borrow_mut().topic = Some(topic);
    announce(hub, &text, &built.last_changed).await?;
    if matches!(topic, Topic::Environment(_))
        && let Err(error) = counting::follow_experiments(hub, built.experiments.as_deref()).await
    {
        runtime.warn("counts_not_pruned", error);
    }
    hub.must_start_publishing.set(true);
    Ok(Some(text))
}

/// A large publication comes with the turn that it was read in.
async fn build(runtime: &Runtime, topic: Topic) -> StoreResult<(Option<BuiltPublication>, Option<Turn>)> {
    let store = runtime.store();
    match store::within(D1_TIMEOUT_MS, store.build_publication_up_to(topic, LARGE_BYTES)).await {
        Err(StoreError::TooLargeToRead) => {
            let turn = Turn::take(&BUILDING).await;
            Ok((store::within(D1_TIMEOUT_MS, store.build_publication(topic)).await?, Some(turn)))
        }
        small => Ok((small?, None)),
    }
}
