//! All that crosses between an application, the SDK's wasm and Burgee: the ruleset's document, a context's
//! attributes, the answers written for them, and reports with their sketches.

#![no_main]

// The SDK's crate builds only as wasm, so its modules are compiled here too.
#[path = "../../sdk/wasm/src/attributes.rs"]
mod attributes;
#[path = "../../sdk/wasm/src/descriptions.rs"]
mod descriptions;
#[path = "../../sdk/wasm/src/served.rs"]
mod served;
#[path = "../../sdk/wasm/src/state.rs"]
#[expect(dead_code, reason = "only the exports use its output")]
mod state;

use std::{collections::BTreeMap, ptr};

use burgee_engine::{Context, Evaluation, Facts, Ruleset};
use burgee_fuzz::{NOW_MS, assert_reads_back};
use burgee_serving::{Audience, EvaluationInput, LoadedEnvironment, Merge, Report, Vetting, answers, ofrep};
use burgee_stats::Sketch;
use serde::{Deserialize, de::IgnoredAny};
use serde_json::{Map, Value, value::RawValue};
use state::InstanceState;

const REPORT_ID: &str = "00000000-0000-4000-8000-000000000000";
const FACTS: Facts<'_> = Facts { now_ms: NOW_MS, geo: None };

#[derive(Default, Deserialize)]
#[serde(default)]
struct Input<'a> {
    #[serde(borrow)]
    document: Option<&'a RawValue>,
    context: Map<String, Value>,
    /// Given to wasm as it is, where it expects attributes or the request's data.
    crossing: String,
    report: Option<Report>,
    sent_at: i64,
}

/// As JavaScript does. Gives the length.
fn write_input(state: &mut InstanceState, text: &str) -> usize {
    let address = state.input.resize(text.len());
    // SAFETY: the buffer at that address has just been made at least as long as the text.
    unsafe { ptr::copy_nonoverlapping(text.as_ptr(), ptr::with_exposed_provenance_mut(address), text.len()) };
    text.len()
}

/// As `sdk/src/context.ts` does.
fn crossing_of(context: &Map<String, Value>, names: &[Box<str>], numbers: &[usize]) -> String {
    let mut text = String::new();
    for &number in numbers {
        let Some(value) = context.get(&*names[number]) else { continue };
        text.extend([0, 7, 14].map(|shift| char::from((number >> shift) as u8 & 127)));
        match value.as_str().filter(|short| short.is_ascii() && short.len() < 64) {
            Some(short) => text.extend([char::from(short.len() as u8)].into_iter().chain(short.chars())),
            None => text += &format!("\x7f{value}\0"),
        }
    }
    text
}

#[track_caller]
fn assert_is_json(text: &str) {
    assert!(serde_json::from_str::<IgnoredAny>(text).is_ok(), "{text}");
}

/// Sending only the attributes that a flag reads gives what the server does with the whole context.
fn check_crossing(state: &mut InstanceState, members: &Map<String, Value>, context: &Context<'_>) {
    let count = state.served().map_or(0, |served| served.ruleset().flags().len());
    for index in 0..count {
        let served = state.served().expect("it is served");
        let numbers = descriptions::attributes(served, index).expect("it is a flag");
        let numbers: Vec<usize> = serde_json::from_str(&numbers).expect("they are numbers");
        let text = crossing_of(members, &served.attribute_names, &numbers);
        let expected =
            Evaluation::new(served.ruleset(), context, FACTS).flag(&served.ruleset().flags()[index]);
        assert_is_json(&descriptions::outcome(expected));
        let row = expected.index();
        let length = write_input(state, &text);
        assert_eq!(state.evaluate(index, length, NOW_MS), Some(row));
    }
}

fn check_answers(environment: &LoadedEnvironment, context: &Context<'_>) {
    let input = EvaluationInput { context, facts: FACTS, audience: Audience::Everything };
    let bulk = ofrep::bulk(environment, input, "").text;
    let others = [answers::values, answers::with_rule_ids].map(|write| write(environment, input));
    others
        .iter()
        .chain([&bulk, &answers::bulk(environment, input, None)])
        .for_each(|text| assert_is_json(text));
    for key in environment.ruleset().flags().iter().map(|flag| flag.key()) {
        assert_is_json(&answers::single(environment, input, key));
        assert!(bulk.contains(&ofrep::single(environment, input, key).text));
    }
}

fn vetting(ruleset: &Ruleset, version: u64, sent_at_ms: i64) -> Vetting<'_> {
    Vetting { ruleset, version, has_variant: &|_, variant| !variant.is_empty(), now_ms: NOW_MS, sent_at_ms }
}

fn totals(report: &Report) -> BTreeMap<&String, u64> {
    report.tally.flags.iter().map(|(id, flag)| (id, flag.by_value.values().sum())).collect()
}

/// The server takes whatever the SDK reports, and loses none of its counts.
fn check_own_report(state: &mut InstanceState) {
    let length = write_input(state, REPORT_ID);
    let Some(report) = state.start_report(length, NOW_MS) else { return };
    assert_reads_back(&report);
    let served = state.served().expect("it is served");
    let vetted = vetting(served.ruleset(), served.environment.version(), NOW_MS).vet(report.clone());
    assert_eq!(totals(&vetted.expect("the SDK's own report is taken")), totals(&report));
}

fn check_sent_report(report: Report, ruleset: &Ruleset, sent_at_ms: i64) {
    check_sketches(report.tally.sketches.values());
    let Ok(vetted) = vetting(ruleset, 7, sent_at_ms).vet(report) else { return };
    assert_reads_back(&vetted);
    assert!(vetted.tally.flags.keys().all(|id| ruleset.flags().iter().any(|flag| flag.id() == id)));
    assert!(vetted.exposures.iter().all(|list| list.people.len() == list.served_at_ms.len()));
    let times = vetted.exposures.iter().flat_map(|list| &list.served_at_ms);
    assert!(times.chain([&vetted.at_ms]).all(|at_ms| (0..=NOW_MS).contains(at_ms)));

    let mut twice = vetted.clone();
    twice.tally.absorb(vetted.tally.clone());
    assert!(totals(&twice).into_values().eq(totals(&vetted).into_values().map(|total| 2 * total)));
}

/// Merging gives the same in any order, and for any repetition.
fn check_sketches<'a>(sketches: impl DoubleEndedIterator<Item = &'a Sketch> + Clone) {
    let merge = |mut all: Sketch, sketch: &Sketch| {
        all.merge(sketch.clone());
        all
    };
    let forwards = sketches.clone().fold(Sketch::default(), merge);
    let backwards_twice = sketches.clone().rev().chain(sketches).fold(Sketch::default(), merge);
    assert_eq!((forwards.estimate(), &forwards), (backwards_twice.estimate(), &backwards_twice));
}

libfuzzer_sys::fuzz_target!(|text: &str| {
    let Ok(input) = serde_json::from_str::<Input<'_>>(text) else { return };
    let mut state = InstanceState::default();
    let length = write_input(&mut state, input.document.map_or("", RawValue::get));
    assert_is_json(&state.prepare(length, NOW_MS).unwrap_or_else(|error| descriptions::failure(&error)));
    state.adopt();
    let Some(served) = state.served() else { return };
    if let Some(report) = input.report {
        check_sent_report(report, served.ruleset(), input.sent_at);
    }

    let context = serde_json::to_string(&input.context).expect("it serialises");
    let context = Context::from_json(&context).expect("any object is a context");
    check_answers(&served.environment, &context);
    check_crossing(&mut state, &input.context, &context);

    let length = write_input(&mut state, &input.crossing);
    state.set_geo(length);
    state.evaluate(0, length, NOW_MS);
    state.evaluate_all(Audience::ClientVisible, length, NOW_MS);
    check_own_report(&mut state);
});

libfuzzer_sys::fuzz_mutator!(|data: &mut [u8], size: usize, max_size: usize, seed: u32| {
    burgee_fuzz::json_mutator::mutate(data, size, max_size, seed)
});
