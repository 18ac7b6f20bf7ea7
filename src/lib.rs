//! The Burgee Worker: five API contracts over one model, one evaluator and one write path.
//!
//! Each module uses only those below it.
//!
//! | Module | Job |
//! |---|---|
//! | [`api`], [`objects`], [`cron`] | What the runtime calls: routes, the Durable Objects, and the work of each minute |
//! | [`webhooks`] | Sends the audit trail to webhooks |
//! | [`decisions`] | Records that an experiment has a result |
//! | [`cleanup`] | Deletes old and unused rows |
//! | [`write`] | The one write path: reads what an operation needs, and commits its change |
//! | [`auth`] | Who is calling |
//! | [`edge`] | Keeps an isolate's rulesets fresh, sends its counts, and holds the streams |
//! | [`object_clients`] | Calls to the Durable Objects |
//! | [`runtime`] | One invocation's bindings and store |
//! | [`store`] | D1, the objects' storage, and all SQL |
//! | [`platform`] | The Workers runtime: objects, clock, randomness, log and memory |
//!
//! Flag rules, their validation and their evaluation are in the `burgee-engine` crate. The model, the access
//! policy and the decisions of the write path are in `burgee-core`. Answers and their counting are in
//! `burgee-serving`.

mod api;
mod auth;
mod cleanup;
mod cron;
mod decisions;
mod edge;
mod object_clients;
mod objects;
mod platform;
mod runtime;
mod store;
mod webhooks;
mod write;

use burgee_core::{error, limits, model};
use worker::{Context, Env, Request, Response, ScheduleContext, ScheduledEvent, event};

use crate::{platform::trap, runtime::Runtime};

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

#[event(scheduled)]
async fn scheduled(_: ScheduledEvent, env: Env, context: ScheduleContext) {
    cron::run(&Runtime::new(env, move |work| context.wait_until(work))).await;
}
