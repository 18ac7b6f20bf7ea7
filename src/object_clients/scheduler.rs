//! The Worker's side of the scheduler.

use worker::{Env, Result, State};

use crate::{platform::objects::ObjectAddress, runtime::Runtime};

const TIMEOUT_MS: i64 = 20_000;
const BINDING: &str = "SCHEDULER";
/// An instance of its own, so that waiting for a rollout's totals never delays a scheduled switch-off.
const ROLLOUT_WATCHER: &str = "rollouts";

/// Has the scheduler run what is due and set its alarm for what is next.
pub async fn wake(runtime: &Runtime) -> Result<()> {
    let scheduler = ObjectAddress { binding: BINDING, name: "all".into() };
    scheduler.send(runtime.env(), &(), TIMEOUT_MS).await.map(drop)
}

/// Has the watcher look at each rollout that is due or has changed, and set its alarm for the next look.
pub async fn wake_rollout_watcher(runtime: &Runtime) -> Result<()> {
    let watcher = ObjectAddress { binding: BINDING, name: ROLLOUT_WATCHER.into() };
    watcher.send(runtime.env(), &(), TIMEOUT_MS).await.map(drop)
}

/// Which instance an object is. An alarm carries no message to say so.
pub fn is_rollout_watcher(state: &State, env: &Env) -> Result<bool> {
    Ok(env.durable_object(BINDING)?.id_from_name(ROLLOUT_WATCHER)?.to_string() == state.id().to_string())
}
