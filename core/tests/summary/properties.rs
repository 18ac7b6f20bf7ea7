use burgee_core::model::{Space, differences};
use burgee_engine::same_value;
use fastrand::Rng;
use serde_json::{Value, json};

use crate::{
    item, said_of, said_of_rules,
    sandbox::{
        seeded::{applied_rules, condition, contexts, values},
        when,
    },
};

/// Any JSON, with the names that rules use, so that it is often nearly a rule.
fn junk(rng: &mut Rng, depth: u8) -> Value {
    const NAMES: [&str; 16] = [
        "if",
        "field",
        "$in",
        "$and",
        "$or",
        "$not",
        "$segment",
        "$after",
        "value",
        "split",
        "ramp",
        "id",
        "description",
        "key",
        "variants",
        "count",
    ];
    match rng.u8(..if depth == 0 { 4 } else { 8 }) {
        0 => Value::Null,
        1 => rng.bool().into(),
        2 => [json!(0), json!(-1.5), json!(u64::MAX), json!(i64::MIN)][rng.usize(..4)].clone(),
        3 => ["", "é\n", "key", &"語".repeat(300)][rng.usize(..4)].into(),
        4 | 5 => (0..rng.u8(..4)).map(|_| junk(rng, depth - 1)).collect(),
        _ => (0..rng.u8(..4)).map(|_| (NAMES[rng.usize(..NAMES.len())], junk(rng, depth - 1))).collect(),
    }
}

/// Replaces, removes, repeats or moves one part, however deep.
fn mutate(rng: &mut Rng, value: &mut Value, replace: fn(&mut Rng, &Value) -> Value) {
    let goes_deeper = rng.u8(..5) > 0;
    match value {
        Value::Array(items) if !items.is_empty() => {
            let at = rng.usize(..items.len());
            match rng.u8(..3) {
                _ if goes_deeper && !items[at].is_string() => mutate(rng, &mut items[at], replace),
                0 if items.len() > 1 => drop(items.remove(at)),
                1 => items.rotate_left(at),
                _ => items.push(replace(rng, &items[at])),
            }
        }
        Value::Object(members) if goes_deeper && !members.is_empty() => {
            let at = rng.usize(..members.len());
            mutate(rng, members.values_mut().nth(at).unwrap(), replace);
        }
        _ => *value = replace(rng, value),
    }
}

#[test]
fn any_field_that_differs_gives_a_sentence_whatever_it_holds() {
    const FIELDS: &str = "enabled rules rules rules prerequisites mutexGroup defaultValue offValue experiment allowList \
        denyList key name description kind flag_type json_schema tags status client_visible salt scheduled_at \
        default_value fallback_value masterEnabled archived ownDefault type percentage override_enabled novelty";
    let mut rng = Rng::with_seed(1);
    for field in FIELDS.split_whitespace().cycle().take(6000) {
        let from = junk(&mut rng, 4);
        let mut to = from.clone();
        mutate(&mut rng, &mut to, |rng, _| junk(rng, 3));
        let changes = differences(&json!({ field: from }), &json!({ field: to }));
        let space = if rng.bool() { Space::Flag } else { Space::Segment };
        let items = [item(space, "a", rng.bool().then_some("live"), json!(changes))];
        let sentences = said_of("flag.updated", &items, 1);
        let is_vague = sentences
            .iter()
            .all(|sentence| ["Changed a.", "Changed a in live."].contains(&sentence.as_str()));
        assert!(changes.is_empty() || !is_vague, "{changes:?}");
    }
}

/// Keeps a condition valid.
fn like(rng: &mut Rng, old: &Value) -> Value {
    match old {
        Value::Object(_) if rng.bool() => condition(rng, 1),
        Value::Object(_) => json!({ if rng.bool() { "$and" } else { "$or" }: [old, condition(rng, 0)] }),
        Value::Array(_) => values(rng).into(),
        Value::Bool(truth) => (!truth).into(),
        Value::String(field) if field == "plan" || field == "team" => ["plan", "team"][rng.usize(..2)].into(),
        _ => ["ant", "bee", "cow"][rng.usize(..3)].into(),
    }
}

#[test]
fn what_is_said_of_a_condition_agrees_with_the_evaluator() {
    const WIDENS: [&str; 3] = ["may now also", "no longer requires", "now also matches"];
    const NARROWS: [&str; 3] = ["may no longer", "now also requires", "no longer matches"];
    const KEEPS: [&str; 3] = ["mean the same", "the same values", "checks twice"];
    let (mut rng, contexts, mut judged) = (Rng::with_seed(2), contexts("ada"), [0; 3]);
    for _ in 0..3000 {
        let from = condition(&mut rng, 2);
        let mut to = from.clone();
        mutate(&mut rng, &mut to, like);
        let [old, new] = [&from, &to].map(|condition| [when(condition.clone())]);
        let sentences = said_of_rules(&old, &new);
        assert!(same_value(&from, &to) || !sentences.is_empty());
        let [before, after] = [&old, &new].map(|rules| applied_rules(rules, &contexts));
        let gains = before.iter().zip(&after).any(|(before, after)| before < after);
        let loses = before.iter().zip(&after).any(|(before, after)| before > after);
        for (index, (phrases, holds)) in
            [(WIDENS, !loses), (NARROWS, !gains), (KEEPS, !gains && !loses)].iter().enumerate()
        {
            if sentences.iter().all(|sentence| phrases.iter().any(|phrase| sentence.contains(phrase))) {
                assert!(holds, "{from} -> {to}: {sentences:?}");
                judged[index] += 1;
            }
        }
    }
    assert!(judged.iter().all(|count| *count > 50), "{judged:?}");
}

#[test]
fn the_removals_additions_and_moves_that_are_told_turn_the_old_rules_into_the_new() {
    let mut rng = Rng::with_seed(3);
    let number_after = |sentence: &str, words: &str| -> Option<usize> {
        sentence.split_once(words)?.1.split([':', '.']).next()?.parse().ok()
    };
    for _ in 0..500 {
        let [old, new] = [(); 2].map(|()| {
            let mut ids: Vec<u8> = (0..8).filter(|_| rng.u8(..4) > 0).collect();
            rng.shuffle(&mut ids);
            ids.iter()
                .map(
                    |id| json!({ "id": id.to_string(), "if": { "$segment": id.to_string() }, "value": true }),
                )
                .collect::<Vec<_>>()
        });
        let (mut unmoved, mut placed): (Vec<_>, _) = (old.iter().map(Some).collect(), vec![None; new.len()]);
        for sentence in said_of_rules(&old, &new) {
            if let Some(number) = number_after(&sentence, "Removed rule ") {
                unmoved[number - 1] = None;
            } else if let Some(number) = number_after(&sentence, "Added rule ") {
                assert!(!old.contains(&new[number - 1]));
                placed[number - 1] = Some(&new[number - 1]);
            } else if let Some(from) = number_after(&sentence, "from position ") {
                let to = number_after(&sentence, "Rule ").unwrap();
                assert_ne!(from, to);
                placed[to - 1] = unmoved[from - 1].take();
            }
        }
        let mut unmoved = unmoved.into_iter().flatten();
        let rebuilt: Vec<_> =
            placed.into_iter().filter_map(|rule| rule.or_else(|| unmoved.next())).cloned().collect();
        assert_eq!((rebuilt, unmoved.next()), (new.clone(), None));
    }
}
