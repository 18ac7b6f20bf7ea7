//! What is timed, and the clock around it.

use std::{
    collections::BTreeMap,
    hint::black_box,
    rc::Rc,
    time::{Duration, Instant},
};

use serde_json::json;

use crate::{
    Flag, Kind, Result, Work,
    engines::{Burgee, Engine, LaunchDarkly, Yggdrasil},
};

const ROUNDS: usize = 15;
/// A sample repeats its task until this much has been timed.
const SAMPLE: Duration = Duration::from_millis(40);
const SMALL_SEGMENT: usize = 100;
const LARGE_SEGMENT: usize = 100_000;

struct Task<'w> {
    name: &'static str,
    contender: &'static str,
    /// Gives the time that it took, and how many operations it made.
    run: Box<dyn Fn() -> (Duration, usize) + 'w>,
}

impl<'w> Task<'w> {
    /// What `work` gives beside its count is dropped after the clock has stopped.
    fn new<T>(name: &'static str, contender: &'static str, work: impl Fn() -> (usize, T) + 'w) -> Self {
        let run = move || {
            let started = Instant::now();
            let (operations, _kept) = black_box(work());
            (started.elapsed(), operations)
        };
        Self { name, contender, run: Box::new(run) }
    }

    #[expect(clippy::cast_precision_loss, reason = "the counts are far below 2^52")]
    fn nanoseconds_each(&self) -> f64 {
        let (mut elapsed, mut operations) = (Duration::ZERO, 0);
        while elapsed < SAMPLE {
            let (time, count) = (self.run)();
            (elapsed, operations) = (elapsed + time, operations + count);
        }
        elapsed.as_secs_f64() * 1e9 / operations as f64
    }
}

fn contexts<E: Engine>(work: &Work) -> Result<Vec<E::Context>> {
    work.contexts.iter().map(E::context).collect()
}

fn each_alone<E: Engine>(engine: &E, flags: &[Flag], contexts: &[E::Context]) -> (usize, ()) {
    for context in contexts {
        for flag in flags {
            black_box(engine.one(flag, black_box(context)));
        }
    }
    (contexts.len() * flags.len(), ())
}

fn engine_tasks<'w, E: Engine>(work: &'w Work, contender: &'static str) -> Result<[Task<'w>; 3]> {
    let document = &work.documents[contender];
    let loaded = Rc::new((E::load(document)?, contexts::<E>(work)?));
    let shared = loaded.clone();
    Ok([
        Task::new("all_flags", contender, move || {
            let (engine, contexts) = &*loaded;
            (contexts.iter().map(|context| engine.all(&work.flags, context)).sum(), ())
        }),
        Task::new("one_flag", contender, move || each_alone(&shared.0, &work.flags, &shared.1)),
        Task::new("load", contender, move || (1, E::load(document))),
    ])
}

/// The same hundred contexts are members, whatever the segment's size.
fn segment_task<'w>(work: &Work, contender: &'static str, size: usize) -> Result<Task<'w>> {
    let members =
        work.contexts.iter().step_by(10).take(SMALL_SEGMENT).map(|person| person.targeting_key.clone());
    let keys: Vec<_> = members.chain((0..).map(|number| format!("user-{number:010}"))).take(size).collect();
    let document = json!({
        "segments": [{ "key": "listed", "state": { "allowList": keys } }],
        "flags": [{
            "id": "1", "key": "beta", "type": "boolean", "salt": "beta", "enabled": true, "defaultValue": false,
            "state": { "rules": [{ "if": { "$segment": "listed" }, "value": true }] },
        }],
    });
    let (engine, contexts) = (Burgee::load(&document.to_string())?, contexts::<Burgee>(work)?);
    let flags = [Flag { key: "beta".into(), kind: Kind::Targeted }];
    let is_member =
        |context: &_| engine.one(&flags[0], context).is_some_and(|found| found.value_json() == "true");
    if contexts.iter().filter(|context| is_member(context)).count() != SMALL_SEGMENT {
        return Err(format!("the segment of {size} keys admits the wrong contexts").into());
    }
    Ok(Task::new("segment", contender, move || each_alone(&engine, &flags, &contexts)))
}

/// A sample for each round, by task and then by contender.
pub fn time(work: &Work) -> Result<BTreeMap<&'static str, BTreeMap<&'static str, Vec<f64>>>> {
    let mut tasks =
        vec![segment_task(work, "small", SMALL_SEGMENT)?, segment_task(work, "large", LARGE_SEGMENT)?];
    tasks.extend(engine_tasks::<Burgee>(work, "burgee")?);
    tasks.extend(engine_tasks::<Burgee>(work, "burgee_large")?);
    tasks.extend(engine_tasks::<Yggdrasil>(work, "yggdrasil")?);
    tasks.extend(engine_tasks::<LaunchDarkly>(work, "launchdarkly")?);
    let mut samples = BTreeMap::<_, BTreeMap<_, Vec<_>>>::new();
    for task in tasks.iter().cycle().take(ROUNDS * tasks.len()) {
        samples
            .entry(task.name)
            .or_default()
            .entry(task.contender)
            .or_default()
            .push(task.nanoseconds_each());
    }
    Ok(samples)
}
