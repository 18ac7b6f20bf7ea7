//! A project's document, applied over an earlier one. What is accepted must compile and read back, its key lists
//! must be whole, and each example that is worked out from its rules and regexes must be true.

#![no_main]

use std::collections::BTreeSet;

use burgee_core::{
    access::{Principal, Visibility},
    change::{Checked, Editor, Surroundings},
    examples::{self, Example},
    model::{
        Chunks, Definition, FlagDefinition, Id, KeyList, Snapshot, Timestamp,
        document::{EnvironmentDocument, FlagDocument, MetricDocument, SegmentDocument},
    },
    operations::{
        apply::{ApplyDocument, Entries, Listed},
        perform,
    },
    review::Findings,
    warnings::warnings,
};
use burgee_engine::{Context, Evaluation, Facts, Geo, Ruleset};
use burgee_fuzz::{NOW_MS, assert_is_one_plain_line, assert_reads_back};
use serde::Deserialize;
use serde_json::{Value, json, value::RawValue};

#[derive(Deserialize)]
struct Input<'a> {
    #[serde(borrow)]
    before: &'a RawValue,
    after: &'a RawValue,
    /// How many more keys each allow list has, so that a short input can hold one that is stored in chunks.
    #[serde(default)]
    padding: u8,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Document {
    environments: Vec<EnvironmentDocument>,
    segments: Vec<SegmentDocument>,
    flags: Vec<FlagDocument>,
    metrics: Vec<MetricDocument>,
}

fn read(json: &RawValue, padding: u8) -> Option<Document> {
    let mut document: Document = serde_json::from_str(json.get()).ok()?;
    for state in document.segments.iter_mut().flat_map(|segment| segment.environments.values_mut()) {
        state.allow_list.extend((0..padding).map(|number| format!("user-{number}")));
    }
    Some(document)
}

fn empty_project() -> Snapshot {
    let now = Timestamp::from_ms(NOW_MS);
    let project = json!({
        "id": Id::from_u128(1), "key": "shop", "name": "Shop", "revision": 1, "layout": 1,
        "created_at": now, "updated_at": now,
    });
    let project = serde_json::from_value(project).expect("it is a project");
    Snapshot { project, environments: Vec::new(), flags: [].into(), segments: [].into(), metrics: [].into() }
}

/// `write` seeds the ids of what it creates.
fn apply(document: Document, snapshot: Snapshot, write: u128) -> Option<Checked> {
    fn entries<T: 'static>(list: Vec<T>) -> Entries<'static, T> {
        Box::new(list.into_iter().map(|entry| Ok(Listed { subject: String::new(), entry })))
    }
    let operation = ApplyDocument {
        environments: entries(document.environments),
        segments: entries(document.segments),
        flags: entries(document.flags),
        metrics: Some(entries(document.metrics)),
        prune: true,
        keep_switches: false,
    };
    let (now, seed) = (Timestamp::from_ms(NOW_MS), Id::from_u128(write));
    let editor = Editor { principal: Principal::Root, now, seed, if_match: None };
    perform(operation, snapshot, editor).ok().map(|(checked, _)| checked)
}

fn ruleset(snapshot: &Snapshot, env_id: Id, chunks: &Chunks) -> Ruleset {
    let flags = snapshot.flags.values();
    let flags: Vec<_> =
        flags.filter_map(|flag| Some(FlagDefinition::entry(flag, flag.setting(env_id)?))).collect();
    let segments = snapshot.segments.values().filter_map(|segment| {
        let state = segment.setting(env_id)?.unpack(chunks).expect("its chunks were stored");
        Some(json!({ "key": segment.key, "state": state }))
    });
    let text = format!(r#"{{"flags":[{}],"segments":{}}}"#, flags.join(","), Value::from_iter(segments));
    Ruleset::from_json(&text).expect("a project is a ruleset")
}

fn check_example(example: &Example, before: &Ruleset, after: &Ruleset) {
    let context = Context::from_json(example.context.json()).expect("it is a context");
    let request = json!(example.request);
    let text = |name: &str| request[name].as_str().map(String::from);
    let [country, continent, region, city] = ["country", "continent", "region", "city"].map(text);
    let geo = Geo { country, continent, region, city, is_eu: request["isEU"].as_bool() };
    let [old, new] = [before, after].map(|ruleset| {
        let mut evaluation = Evaluation::new(ruleset, &context, Facts { now_ms: NOW_MS, geo: Some(&geo) });
        ruleset.find(&example.key).map_or("null", |flag| evaluation.flag(flag).value_json())
    });
    assert_eq!((old, new), (example.before.json(), example.after.json()), "{example:?}");
    assert_ne!(example.before, example.after);
}

fn check_key_list(before: &KeyList, after: &KeyList, chunks: &Chunks) {
    let [old, new] =
        [before, after].map(|list| BTreeSet::from_iter(list.unpack(chunks).expect("it is stored")));
    if let Some(difference) = before.difference_to(after, chunks) {
        let counts = (new.difference(&old).count(), old.difference(&new).count());
        assert_eq!((difference.added_count, difference.removed_count), counts);
    }
}

fn check_segments(document: &Document, before: &Snapshot, after: &Snapshot, chunks: &Chunks) {
    for segment in &document.segments {
        for environment in &after.environments {
            let Some(sent) = segment.environments.get(environment.key.as_str()) else { continue };
            let setting = after.segments[&segment.key].setting(environment.id).expect("it has a state");
            let stored = setting.unpack(chunks).expect("its chunks were stored");
            assert_eq!((&stored.allow_list, &stored.deny_list), (&sent.allow_list, &sent.deny_list));
            if let Some(old) = before.segments.get(&segment.key).and_then(|old| old.setting(environment.id)) {
                check_key_list(&old.allow_list, &setting.allow_list, chunks);
            }
        }
    }
}

fn findings_of(checked: &Checked, before: &Snapshot, chunks: &Chunks) -> Findings {
    let (change, around) = (&checked.change, Surroundings::of_project(checked, before.clone()));
    let (affected, now) = (around.affected(change), Timestamp::from_ms(NOW_MS));
    let examples = examples::find(change, &around, &affected, chunks, now, Visibility::of(&Principal::Root));
    let items = change.item_changes(&checked.after, chunks).expect("it is small");
    Findings::new(change, &items, affected, warnings(checked, Some(&around)), examples)
}

fn check(Input { before, after, padding }: Input<'_>) -> Option<()> {
    let (first, second) = (read(before, padding)?, read(after, padding)?);
    let Checked { change, after: earlier, .. } = apply(first, empty_project(), 1)?;
    let checked = apply(second, earlier.clone(), 2)?;
    let chunks: Chunks = change.chunks.into_iter().chain(checked.change.chunks.clone()).collect();
    assert_reads_back(&checked.change.for_storage());
    check_segments(&read(after, padding)?, &earlier, &checked.after, &chunks);

    let findings = findings_of(&checked, &earlier, &chunks);
    assert_reads_back(&findings);
    let messages = findings.warnings.iter().map(|warning| &warning.message);
    messages.chain(&findings.summary.summary).for_each(|sentence| assert_is_one_plain_line(sentence));
    for environment in &checked.after.environments {
        let [old, new] =
            [&earlier, &checked.after].map(|snapshot| ruleset(snapshot, environment.id, &chunks));
        assert_eq!(new.flags().iter().find_map(|flag| flag.error()), None);
        let here = findings.examples.iter().filter(|example| example.env_id == environment.id);
        here.for_each(|example| check_example(example, &old, &new));
    }

    let again = apply(read(after, padding)?, checked.after, 3).expect("it is accepted again");
    assert!(again.change.is_empty(), "the second time, it changes nothing");
    Some(())
}

libfuzzer_sys::fuzz_target!(|text: &str| {
    serde_json::from_str(text).ok().and_then(check);
});

libfuzzer_sys::fuzz_mutator!(|data: &mut [u8], size: usize, max_size: usize, seed: u32| {
    burgee_fuzz::json_mutator::mutate(data, size, max_size, seed)
});
