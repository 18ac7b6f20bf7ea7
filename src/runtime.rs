//! One invocation of the Worker or of an object: its bindings, its store, and the model's time and ids.

use std::{fmt::Display, rc::Rc, str::FromStr, sync::Arc};

use futures_util::{FutureExt, future::LocalBoxFuture, lock::Mutex};
use worker::{Env, KvStore};

use crate::{
    model::{Id, Timestamp},
    platform::{clock, log, memory::MemoryClaim, random},
    store::Store,
};

pub fn now() -> Timestamp {
    Timestamp::from_ms(clock::now_ms())
}

pub fn new_id() -> Id {
    Id::from_random_bytes(random::bytes())
}

type Defer = Box<dyn Fn(LocalBoxFuture<'static, ()>)>;

/// The bindings of one invocation. Nothing in it may be kept for another.
#[derive(Clone)]
pub struct Runtime(Rc<Invocation>);

struct Invocation {
    env: Env,
    store: Store,
    memory: MemoryClaim,
    id: String,
    defer: Defer,
}

impl Runtime {
    /// `defer` is the invocation's `waitUntil`.
    pub fn new(env: Env, defer: impl Fn(LocalBoxFuture<'static, ()>) + 'static) -> Self {
        let (id, memory) = (random::short_id(), MemoryClaim::default());
        let store = Store::new(env.clone(), memory.clone());
        Self(Rc::new(Invocation { store, memory, env, id, defer: Box::new(defer) }))
    }

    /// For a Durable Object, which lives for as long as it has work.
    pub fn in_object(env: &Env) -> Self {
        Self::new(env.clone(), worker::wasm_bindgen_futures::spawn_local)
    }

    pub fn env(&self) -> &Env {
        &self.0.env
    }

    pub fn store(&self) -> &Store {
        &self.0.store
    }

    pub fn memory(&self) -> &MemoryClaim {
        &self.0.memory
    }

    pub fn kv(&self) -> worker::Result<KvStore> {
        self.0.env.kv("RULESETS")
    }

    /// Ties this invocation's log lines to its answer.
    pub fn request_id(&self) -> &str {
        &self.0.id
    }

    /// A variable or secret of the Worker, if it is set and well formed.
    pub fn setting<T: FromStr>(&self, name: &str) -> Option<T> {
        let value = worker::js_sys::Reflect::get(self.env(), &name.into()).ok()?;
        value.as_string().or_else(|| value.as_f64().map(|number| number.to_string()))?.trim().parse().ok()
    }

    /// Lets `work` go on after the answer.
    pub fn defer(&self, work: impl Future<Output = ()> + 'static) {
        (self.0.defer)(work.boxed_local());
    }

    /// Runs `work` to its end even if the client leaves meanwhile.
    pub async fn finish(&self, work: impl Future<Output = ()> + 'static) {
        let work = work.boxed_local().shared();
        self.defer(work.clone());
        work.await;
    }

    /// Keeps the invocation going until the result is dropped. The runtime would otherwise freeze a request whose
    /// client has left, and all that it holds would stay in memory.
    pub fn keep_alive(&self) -> impl Sized + use<> {
        let lock = Arc::new(Mutex::new(()));
        let guard = lock.try_lock_owned();
        self.defer(async move { drop(lock.lock().await) });
        guard
    }

    pub fn warn(&self, event: &str, cause: impl Display) {
        log::warn(event, self.request_id(), &cause);
    }
}
