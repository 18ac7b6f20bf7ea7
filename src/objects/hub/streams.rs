//! The hub's sockets, one for each stream that a Worker holds.

use worker::{Response, Result};

use super::{
    announce::{announce, latest_update},
    source,
    state::HubState,
};
use crate::{
    model::Topic,
    object_clients::hub::protocol::{REVOKED, STREAM_LIFETIME_MS, Subscription},
    objects::socket_limit,
    platform::{clock, objects},
    runtime::Runtime,
};

/// A purge visits every socket, which a full hub cannot afford for each client that it refuses.
const PURGE_PACE_MS: i64 = 60_000;

/// `expected` is a serial that is known to exist.
pub async fn subscribe(
    hub: &HubState,
    runtime: &Runtime,
    to: &Subscription,
    expected: u64,
) -> Result<Response> {
    source::catch_up(hub, runtime, Topic::Environment(to.env_id), expected).await?;
    if let Err(error) = announce_clock_changes(hub, runtime).await {
        runtime.warn("clock_change_unannounced", error);
    }
    let is_first = count(hub)? == 0;
    let tags = [to.kind.as_str(), &to.key_id.to_string()];
    let (socket, response) = objects::accept_socket(&hub.object, &tags, socket_limit(runtime))?;
    socket.serialize_attachment(clock::now_ms())?;
    if hub.progress.borrow().announced.keys.contains(&to.key_id) {
        objects::deliver(&socket, &latest_update(hub, to.kind));
    } else {
        objects::close(&socket, REVOKED, "the key was revoked");
    }
    if is_first {
        hub.set_next_alarm().await?;
    }
    Ok(response)
}

/// Announces a ramp's next step or a `$now` boundary, if one is due.
pub async fn announce_clock_changes(hub: &HubState, runtime: &Runtime) -> Result<()> {
    let is_due = || hub.progress.borrow().announced.clock_change_ms.is_some_and(|at| at <= clock::now_ms());
    if is_due() {
        // Holding it keeps it in memory during the wait.
        let _text = source::current_text(hub, runtime).await?;
        let _lock = hub.publication_lock.lock().await;
        // A newer publication may have come during the wait.
        if let Some(text) = hub.text.get().filter(|_| is_due()) {
            announce(hub, &text, &[]).await?;
        }
    }
    Ok(())
}

/// Also drops each socket that has outlived any stream, since its Worker must have died unnoticed.
pub fn count(hub: &HubState) -> Result<u32> {
    let now = clock::now_ms();
    if now >= hub.progress.borrow().announced.next_purge_ms {
        hub.progress.borrow_mut().announced.next_purge_ms = now + PURGE_PACE_MS;
        let oldest = now - STREAM_LIFETIME_MS - PURGE_PACE_MS;
        for socket in hub.object.get_websockets() {
            if socket.deserialize_attachment::<i64>()?.is_some_and(|opened| opened < oldest) {
                objects::close(&socket, 1001, "the stream's lifetime is over");
            }
        }
    }
    objects::socket_count(&hub.object)
}
