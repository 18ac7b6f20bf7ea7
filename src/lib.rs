//! The Burgee Worker: five API contracts over one model, one evaluator and one write path.
//!
//! | Module | Job |
//! |---|---|
//! | [`api`] | Routes and wire shapes |
//! | [`auth`] | Who is calling |
//! | [`write`] | The one write path: reads what an operation needs, and commits its change |
//! | [`edge`] | Evaluation from isolate memory, and the streams |
//! | [`objects`] | The Durable Objects |
//! | [`store`] | D1, and all SQL |
//! | [`model`] | What is kept, as plain data |
//! | [`platform`] | The runtime's bindings, clock, randomness and log |
//!
//! Flag rules, their validation and their evaluation are in the `burgee-engine` crate. The model, the access
//! policy and the decisions of the write path are in `burgee-core`.

mod api;
mod auth;
mod edge;
mod model;
mod objects;
mod platform;
mod store;
mod write;

use burgee_core::{error, limits};
use serde_json::json;
use worker::{Context, Env, Request, Response, ScheduleContext, ScheduledEvent, event};

use crate::platform::{Runtime, log, trap};

#[event(start)]
fn start() {
    trap::end_earlier_work();
    // Chained, because the `worker` crate's own hook is what restarts the instance after a panic.
    let restart = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        console_error_panic_hook::hook(panic);
        restart(panic);
    }));
}

#[event(fetch)]
async fn fetch(request: Request, env: Env, context: Context) -> worker::Result<Response> {
    api::serve(request, Runtime::new(env, move |work| context.wait_until(work))).await
}

/// Each minute: the safety net under scheduled toggles and under publishing.
#[event(scheduled)]
async fn scheduled(_: ScheduledEvent, env: Env, context: ScheduleContext) {
    let runtime = Runtime::new(env, move |work| context.wait_until(work));
    let (schedules, sweep) =
        futures_util::future::join(objects::scheduler::wake(&runtime), objects::hub::sweep(&runtime)).await;
    for (job, result) in [("schedules", schedules), ("sweep", sweep)] {
        if let Err(error) = result {
            log::error(
                "cron_failed",
                runtime.request_id(),
                json!({ "job": job, "cause": error.to_string() }),
            );
        }
    }
}
