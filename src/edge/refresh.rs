//! Gets a publication that is fresh enough: from memory, else KV, else the hub, else D1.

use burgee_serving::Report;

use super::{
    cache::{self, CacheEntry, Cached, TRUSTED_MS, with_entry},
    rate_limit::RateLimit,
};
use crate::{
    error::{ApiError, ApiResult, Code},
    model::Topic,
    object_clients::hub::{
        self,
        protocol::{CHECK_IN_MS, ReadRequest},
    },
    platform::{clock, random},
    runtime::Runtime,
    store,
};

/// How long each source may take when there is a copy to fall back on, and when there is none.
const TIMEOUT_MS: i64 = 2_000;
const TIMEOUT_WITHOUT_COPY_MS: i64 = 10_000;
/// A large ruleset takes longer to build, and giving up on it would serve a writer the old one.
const BYTES_PER_MS: i64 = 500;
/// The least that KV allows.
const KV_CACHE_SECONDS: u64 = 30;
/// How long a copy is served after no source could confirm it, before the next try.
const UNCONFIRMED_MS: i64 = 5_000;
/// Pauses after a read of the hub that brought nothing new, and after one that failed. They bound what a flood
/// of unknown keys or versions can send on to the hub.
const NO_NEWS_PAUSE_MS: i64 = 250;
const FAILURE_PAUSE_MS: i64 = 1_000;
const POLL_MS: i64 = 5;
/// While the hub is down, each busy isolate looks at D1 after this and up to as much again.
const D1_READ_INTERVAL_MS: i64 = 30_000;

thread_local! {
    /// Reads of the hub for topics that neither memory nor KV knows, over all such topics.
    static UNKNOWN_TOPIC_LOOKUPS: RateLimit = const { RateLimit::new(200, 20) };
}

/// A copy that satisfies `is_enough` if one exists, else the newest there is. `None` for an unknown topic.
///
/// When neither the hub nor D1 answers, whatever memory or KV has is served.
pub async fn get(
    runtime: &Runtime,
    topic: Topic,
    is_enough: &dyn Fn(&Cached) -> bool,
) -> ApiResult<Option<Cached>> {
    let ready = || cache::ready(topic, clock::now_ms());
    if let Some(cached) = ready().filter(is_enough) {
        return Ok(Some(cached));
    }
    // KV is unlikely to have what the isolate has only just heard of.
    let is_known_behind = with_entry(topic, |entry| entry.is_behind()).unwrap_or(false);
    if is_known_behind {
        wait_for_shared_read(runtime, topic, is_enough).await;
    }
    let is_trusted =
        with_entry(topic, |entry| entry.content.is_some() && clock::now_ms() < entry.trusted_until);
    let is_kv_down = is_trusted != Some(true) && !read_kv(runtime, topic).await;
    if with_entry(topic, |_| ()).is_none() {
        if UNKNOWN_TOPIC_LOOKUPS.with(|limit| limit.try_take(clock::now_ms())) {
            read_hub_or_d1(runtime, topic).await.map_err(unavailable)?;
        } else if is_kv_down {
            return Err(unavailable("KV did not answer"));
        }
    } else if !is_known_behind && !ready().is_some_and(|cached| is_enough(&cached)) {
        wait_for_shared_read(runtime, topic, is_enough).await;
    }
    with_entry(topic, |entry| {
        // If no source could vouch for the copy, requests are spared the wait for a while.
        let now = clock::now_ms();
        if entry.trusted_until <= now {
            entry.trusted_until = now + UNCONFIRMED_MS;
        }
        entry.content.clone().ok_or_else(|| unavailable("no source has the publication"))
    })
    .transpose()
}

fn unavailable(cause: impl std::fmt::Display) -> ApiError {
    Code::Unavailable.because("The ruleset cannot be loaded just now. Try again shortly.").caused_by(cause)
}

fn timeout_ms(topic: Topic) -> i64 {
    match with_entry(topic, |entry| i64::try_from(entry.bytes)) {
        Some(Ok(bytes @ 1..)) => (TIMEOUT_MS + bytes / BYTES_PER_MS).min(TIMEOUT_WITHOUT_COPY_MS),
        _ => TIMEOUT_WITHOUT_COPY_MS,
    }
}

/// Gives whether KV answered.
async fn read_kv(runtime: &Runtime, topic: Topic) -> bool {
    let started = clock::now_ms();
    // As bytes, because the bindings copy a string into wasm one character at a time.
    let read = async { Ok(runtime.kv()?.get(&topic.to_string()).cache_ttl(KV_CACHE_SECONDS).bytes().await?) };
    let value: worker::Result<_> = clock::within(timeout_ms(topic), read)
        .await
        .unwrap_or_else(|| Err("KV did not answer in time".into()));
    let is_readable = match &value {
        Ok(Some(bytes)) => cache::store_trusted(topic, bytes, started)
            .inspect_err(|e| runtime.warn("kv_unreadable", e))
            .is_ok(),
        Ok(None) => false,
        Err(error) => {
            runtime.warn("kv_unreachable", error);
            false
        }
    };
    with_entry(topic, |entry| entry.needs_repair |= value.is_ok() && !is_readable);
    value.is_ok()
}

/// Waits for a read of the hub that starts after this request arrived. All who wait share it.
///
/// A request cannot await another's future, so one of them reads and the others poll the entry.
async fn wait_for_shared_read(runtime: &Runtime, topic: Topic, is_enough: &dyn Fn(&Cached) -> bool) {
    enum NextStep {
        Done,
        Wait,
        Read(u64),
    }
    let Some(arrived_after) = with_entry(topic, |entry| entry.hub_reads.started) else { return };
    loop {
        let now = clock::now_ms();
        if cache::ready(topic, now).is_some_and(|cached| is_enough(&cached)) {
            return;
        }
        let deadline = now + 2 * timeout_ms(topic) + FAILURE_PAUSE_MS;
        let next_step = with_entry(topic, |entry| {
            let hub_reads = &mut entry.hub_reads;
            if hub_reads.finished > arrived_after || (hub_reads.is_failing && now < hub_reads.next_at) {
                NextStep::Done
            } else if now < hub_reads.next_at {
                NextStep::Wait
            } else {
                hub_reads.started += 1;
                hub_reads.next_at = deadline;
                NextStep::Read(hub_reads.started)
            }
        });
        match next_step {
            Some(NextStep::Wait) => clock::sleep(POLL_MS).await,
            Some(NextStep::Read(number)) => {
                return runtime.finish(do_shared_read(runtime.clone(), topic, number)).await;
            }
            Some(NextStep::Done) | None => return,
        }
    }
}

async fn do_shared_read(runtime: Runtime, topic: Topic, number: u64) {
    let had = cache::cached_serial(topic);
    let answer =
        read_hub_or_d1(&runtime, topic).await.inspect_err(|error| runtime.warn("refresh_failed", error));
    let pause = match answer {
        Err(_) => FAILURE_PAUSE_MS,
        Ok(()) if cache::cached_serial(topic) == had => NO_NEWS_PAUSE_MS,
        Ok(()) => 0,
    };
    with_entry(topic, |CacheEntry { hub_reads, .. }| {
        hub_reads.finished = hub_reads.finished.max(number);
        hub_reads.next_at = clock::now_ms() + pause;
        hub_reads.is_failing = answer.is_err();
    });
}

/// Gets what D1 holds now, through the hub if it answers.
async fn read_hub_or_d1(runtime: &Runtime, topic: Topic) -> worker::Result<()> {
    let Err(error) = read_hub(runtime, topic, true, None).await else { return Ok(()) };
    runtime.warn("hub_unreachable", error);
    read_d1(runtime, topic).await
}

async fn read_d1(runtime: &Runtime, topic: Topic) -> worker::Result<()> {
    let (started, held, store) = (clock::now_ms(), cache::cached_serial(topic), runtime.store());
    let newer = async {
        // One row tells whether the whole publication is worth reading.
        if held > 0 && store.publication_statuses(&[topic]).await?.iter().all(|status| status.serial <= held)
        {
            return Ok(None);
        }
        store.build_publication(topic).await
    };
    let built = store::within(timeout_ms(topic), newer).await?;
    store_confirmed(topic, built.map(|built| built.text).as_deref(), started, CHECK_IN_MS)
}

/// After a failed check-in. Only the hub writes KV, so while it is down D1 alone knows of changes.
pub async fn read_d1_if_due(runtime: &Runtime, topic: Topic) {
    let now = clock::now_ms();
    let is_due = with_entry(topic, |entry| {
        let was_due_at = entry.next_d1_read;
        if was_due_at <= now {
            entry.next_d1_read = now + D1_READ_INTERVAL_MS + random::below(D1_READ_INTERVAL_MS);
        }
        // The first failure only sets the time, since the hub may be back at once.
        was_due_at != 0 && was_due_at <= now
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
        with_entry(topic, |entry| (entry.expected.max(entry.serial), entry.needs_repair))
            .unwrap_or((0, true));
    let read = ReadRequest { held: cache::cached_serial(topic), expected, against_d1, repair };
    let answer = hub::read(runtime, topic, read, report, timeout_ms(topic)).await?;
    store_confirmed(topic, answer.newer.as_deref(), started, answer.pause_ms)?;
    with_entry(topic, |entry| {
        entry.needs_repair &= !repair;
        entry.next_d1_read = 0;
    });
    Ok(answer.pause_ms)
}

fn store_confirmed(topic: Topic, newer: Option<&str>, as_of: i64, pause_ms: i64) -> worker::Result<()> {
    if let Some(text) = newer {
        cache::store_if_newer(topic, text, as_of)?;
    }
    with_entry(topic, |entry| {
        entry.trusted_until = entry.trusted_until.max(as_of + TRUSTED_MS);
        entry.confirmed_until = entry.confirmed_until.max(as_of + pause_ms);
    });
    Ok(())
}
