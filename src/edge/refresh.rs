//! Gets a publication that is fresh enough: from memory, else KV, else the hub, else D1.

use std::cell::Cell;

use super::cache::{self, Live, Slot, TRUSTED_MS, with_slot};
use crate::{
    error::{ApiError, ApiResult, Code},
    model::{Report, Topic},
    objects::hub::{self, Read},
    platform::{Runtime, clock, random},
};

/// How long each source may take when there is a copy to fall back on, and when there is none.
const PATIENCE_MS: i64 = 2_000;
const LAST_RESORT_PATIENCE_MS: i64 = 10_000;
/// A large ruleset takes longer to build, and giving up on it would serve a writer the old one.
const BYTES_PER_MS: i64 = 500;
/// The least that KV allows.
const KV_CACHE_SECONDS: u64 = 30;
const UNCONFIRMED_MS: i64 = 5_000;
/// Pauses after an ask that brought nothing new, and after one that failed. They bound what a flood
/// of unknown keys or versions can send on to the hub.
const FRUITLESS_PAUSE_MS: i64 = 250;
const FAILURE_PAUSE_MS: i64 = 1_000;
const POLL_MS: i64 = 5;
/// While the hub is down, each busy isolate looks at D1 after this and up to as much again.
const D1_LOOK_MS: i64 = 30_000;
/// Asks about topics that neither memory nor KV knows, over all topics: one each interval, with a burst.
const STRANGER_INTERVAL_MS: i64 = 200;
const STRANGER_BURST: i64 = 20;

thread_local! {
    static STRANGERS_PAID_UNTIL: Cell<i64> = const { Cell::new(0) };
}

/// A copy that satisfies `is_enough` if one exists, else the newest there is. `None` for an unknown topic.
///
/// When neither the hub nor D1 answers, whatever memory or KV has is served.
pub async fn get(
    runtime: &Runtime,
    topic: Topic,
    is_enough: &dyn Fn(&Live) -> bool,
) -> ApiResult<Option<Live>> {
    let ready = || cache::ready(topic, clock::now_ms());
    if let Some(live) = ready().filter(is_enough) {
        return Ok(Some(live));
    }
    // KV is unlikely to have what the isolate has only just heard of.
    let asks_first = with_slot(topic, |slot| slot.is_behind()).unwrap_or(false);
    if asks_first {
        ask_in_turn(runtime, topic, is_enough).await;
    }
    let is_trusted = with_slot(topic, |slot| slot.live.is_some() && clock::now_ms() < slot.trusted_until);
    let is_kv_down = is_trusted != Some(true) && !read_kv(runtime, topic).await;
    if with_slot(topic, |_| ()).is_none() {
        if admit_stranger() {
            ask(runtime, topic).await.map_err(unavailable)?;
        } else if is_kv_down {
            return Err(unavailable("KV did not answer"));
        }
    } else if !asks_first && !ready().is_some_and(|live| is_enough(&live)) {
        ask_in_turn(runtime, topic, is_enough).await;
    }
    with_slot(topic, |slot| {
        // If no source could vouch for the copy, requests are spared the wait for a while.
        let now = clock::now_ms();
        if slot.trusted_until <= now {
            slot.trusted_until = now + UNCONFIRMED_MS;
        }
        slot.live.clone().ok_or_else(|| unavailable("no source has the publication"))
    })
    .transpose()
}

fn unavailable(cause: impl std::fmt::Display) -> ApiError {
    Code::Unavailable.because("The ruleset cannot be loaded just now. Try again shortly.").caused_by(cause)
}

fn patience(topic: Topic) -> i64 {
    match with_slot(topic, |slot| i64::try_from(slot.bytes)) {
        Some(Ok(bytes @ 1..)) => (PATIENCE_MS + bytes / BYTES_PER_MS).min(LAST_RESORT_PATIENCE_MS),
        _ => LAST_RESORT_PATIENCE_MS,
    }
}

fn admit_stranger() -> bool {
    let now = clock::now_ms();
    let paid_until = STRANGERS_PAID_UNTIL.get().max(now) + STRANGER_INTERVAL_MS;
    let is_admitted = paid_until - now <= STRANGER_INTERVAL_MS * STRANGER_BURST;
    if is_admitted {
        STRANGERS_PAID_UNTIL.set(paid_until);
    }
    is_admitted
}

/// Gives whether KV answered.
async fn read_kv(runtime: &Runtime, topic: Topic) -> bool {
    let started = clock::now_ms();
    let read = async { Ok(runtime.kv()?.get(&topic.to_string()).cache_ttl(KV_CACHE_SECONDS).text().await?) };
    let text: worker::Result<_> =
        clock::within(patience(topic), read).await.unwrap_or_else(|| Err("KV did not answer in time".into()));
    let is_readable = match &text {
        Ok(Some(text)) => {
            cache::offer(topic, text, started).inspect_err(|e| runtime.warn("kv_unreadable", e)).is_ok()
        }
        Ok(None) => false,
        Err(error) => {
            runtime.warn("kv_unreachable", error);
            false
        }
    };
    with_slot(topic, |slot| {
        if is_readable {
            slot.trusted_until = slot.trusted_until.max(started + TRUSTED_MS);
        }
        slot.needs_repair |= text.is_ok() && !is_readable;
    });
    text.is_ok()
}

/// Waits for an ask that starts after this request arrived, sharing it with the other requests that wait.
///
/// A request cannot await another's future, so they take turns by polling the slot.
async fn ask_in_turn(runtime: &Runtime, topic: Topic, is_enough: &dyn Fn(&Live) -> bool) {
    enum Turn {
        Done,
        Wait,
        Ask(u64),
    }
    let Some(arrived_after) = with_slot(topic, |slot| slot.asks.started) else { return };
    loop {
        let now = clock::now_ms();
        if cache::ready(topic, now).is_some_and(|live| is_enough(&live)) {
            return;
        }
        let deadline = now + 2 * patience(topic) + FAILURE_PAUSE_MS;
        let turn = with_slot(topic, |slot| {
            let asks = &mut slot.asks;
            if asks.finished > arrived_after || (asks.is_failing && now < asks.next_at) {
                Turn::Done
            } else if now < asks.next_at {
                Turn::Wait
            } else {
                (asks.started, asks.next_at) = (asks.started + 1, deadline);
                Turn::Ask(asks.started)
            }
        });
        match turn {
            Some(Turn::Wait) => clock::sleep(POLL_MS).await,
            Some(Turn::Ask(number)) => {
                return runtime.finish(take_turn(runtime.clone(), topic, number)).await;
            }
            Some(Turn::Done) | None => return,
        }
    }
}

async fn take_turn(runtime: Runtime, topic: Topic, number: u64) {
    let had = cache::held_serial(topic);
    let answer = ask(&runtime, topic).await.inspect_err(|error| runtime.warn("refresh_failed", error));
    let pause = match answer {
        Err(_) => FAILURE_PAUSE_MS,
        Ok(()) if cache::held_serial(topic) == had => FRUITLESS_PAUSE_MS,
        Ok(()) => 0,
    };
    with_slot(topic, |Slot { asks, .. }| {
        asks.finished = asks.finished.max(number);
        (asks.next_at, asks.is_failing) = (clock::now_ms() + pause, answer.is_err());
    });
}

/// Gets what D1 holds now, through the hub if it answers.
async fn ask(runtime: &Runtime, topic: Topic) -> worker::Result<()> {
    let Err(error) = read_hub(runtime, topic, true, None).await else { return Ok(()) };
    runtime.warn("hub_unreachable", error);
    read_d1(runtime, topic).await
}

async fn read_d1(runtime: &Runtime, topic: Topic) -> worker::Result<()> {
    let (started, held, store) = (clock::now_ms(), cache::held_serial(topic), runtime.store());
    let newer = async {
        // One row tells whether the whole publication is worth reading.
        if held > 0 && store.standings(&[topic]).await?.iter().all(|standing| standing.serial <= held) {
            return Ok(None);
        }
        store.build(topic).await
    };
    let built = clock::within(patience(topic), newer).await.ok_or("D1 did not answer in time")??;
    confirm(topic, built.map(|built| built.text).as_deref(), started)
}

/// After a failed check-in. Only the hub writes KV, so while it is down D1 alone knows of changes.
pub async fn look_past_hub(runtime: &Runtime, topic: Topic) {
    let now = clock::now_ms();
    let is_due = with_slot(topic, |slot| {
        let was_due_at = slot.next_look_at_d1;
        if was_due_at <= now {
            slot.next_look_at_d1 = now + D1_LOOK_MS + random::below(D1_LOOK_MS);
        }
        (1..=now).contains(&was_due_at)
    });
    if is_due == Some(true)
        && let Err(error) = read_d1(runtime, topic).await
    {
        runtime.warn("refresh_failed", error);
    }
}

/// Takes the hub's copy if it is newer. Gives the pause that the hub wants before the next check-in.
pub async fn read_hub(
    runtime: &Runtime,
    topic: Topic,
    against_d1: bool,
    report: Option<Report>,
) -> worker::Result<i64> {
    let started = clock::now_ms();
    let (expected, repair) =
        with_slot(topic, |slot| (slot.expected.max(slot.serial), slot.needs_repair)).unwrap_or((0, true));
    let read = Read { held: cache::held_serial(topic), expected, against_d1, repair };
    let reading = hub::read(runtime, topic, read, report, patience(topic)).await?;
    confirm(topic, reading.newer.as_deref(), started)?;
    with_slot(topic, |slot| (slot.needs_repair, slot.next_look_at_d1) = (slot.needs_repair && !repair, 0));
    Ok(reading.pause_ms)
}

fn confirm(topic: Topic, newer: Option<&str>, as_of: i64) -> worker::Result<()> {
    if let Some(text) = newer {
        cache::offer(topic, text, as_of)?;
    }
    with_slot(topic, |slot| slot.trusted_until = slot.trusted_until.max(as_of + TRUSTED_MS));
    Ok(())
}
