use serde_json::{Value, json};

use crate::{
    NONE, codes, edit, messages,
    sandbox::{Sandbox, document, for_plan, leaf, users, when},
};

fn codes_for(condition: &Value) -> Vec<&'static str> {
    codes(&edit(&[], &[when(condition.clone())]))
}

#[test]
fn a_time_in_seconds_warns_with_what_to_write() {
    assert_eq!(
        messages(&edit(&[], &[when(leaf("$now", "$after", 1_803_891_600))])),
        [
            "Rule 1 of checkout in production has the time 1803891600, which is read as milliseconds and so means \
          21 January 1970 at 21:04:51.600 UTC. If you meant 1 March 2027 at 09:00 UTC, write 1803891600000."
        ]
    );
    assert_eq!(codes_for(&leaf("$now", "$gt", 1_803_891_600)), ["looks_like_seconds"]);
    let ramp = json!({ "value": true, "ramp": { "from": 0, "to": 50, "start": 1_803_891_600, "end": 1_803_991_600 } });
    assert_eq!(codes(&edit(&[], &[ramp])), ["looks_like_seconds"]);
    assert_eq!(codes_for(&leaf("signedUp", "$before", 1_803_891_600_000_i64)), NONE);
    assert_eq!(codes_for(&leaf("bytes", "$gt", 1_803_891_600)), NONE);
}

#[test]
fn text_that_looks_like_another_type_warns_unless_it_is_plainly_meant() {
    for condition in [
        leaf("beta", "$equals", "true"),
        leaf("seats", "$in", ["41", "42"]),
        leaf("seats", "$gte", "10"),
        leaf("plan", "$equals", r#"["pro","team"]"#),
        leaf("key", "$equals", 42),
    ] {
        assert_eq!(codes_for(&condition), ["looks_like_other_type"], "{condition}");
    }
    for condition in [
        leaf("key", "$in", ["42"]),
        leaf("zip", "$equals", "01234"),
        leaf("phone", "$startsWith", "44"),
        leaf("app", "$semverGte", "1.10"),
        leaf("seats", "$in", json!(["42", 42])),
        json!({ "field": "seats", "$equals": "42", "as": "string" }),
    ] {
        assert_eq!(codes_for(&condition), NONE, "{condition}");
    }
}

#[test]
fn a_served_text_is_checked_too() {
    let banner =
        |default: &str| json!({ "flags": [{ "key": "banner", "type": "string", "defaultValue": default }] });
    let sandbox = Sandbox::with(&banner("hello"));
    let put =
        |value: &str| sandbox.attempt(sandbox.put("banner", json!({ "rules": [], "defaultValue": value })));
    assert_eq!(codes(&put("true")), ["looks_like_other_type"]);
    assert_eq!(codes(&put("blue ")), ["stray_whitespace"]);
    assert_eq!(codes(&put("two\nlines\n")), NONE);
    assert_eq!(codes(&Sandbox::with(&json!({})).attempt(document(&banner("42")))), ["looks_like_other_type"]);
}

#[test]
fn stray_whitespace_warns_in_values_and_attribute_names() {
    assert_eq!(
        messages(&edit(&[], &[for_plan("pro\t")])),
        [
            "Rule 1 of checkout in production compares plan with \"pro\\t\", which begins or ends with a space or an \
          invisible character. Remove that, unless the real value has it too."
        ]
    );
    for condition in [leaf("plan ", "$exists", true), leaf("plan", "$in", ["a", "\u{feff}b", "c\u{a0}"])] {
        assert_eq!(codes_for(&json!({ "$not": condition })), ["stray_whitespace"], "{condition}");
    }
    assert_eq!(codes_for(&leaf("plan", "$equals", "big team")), NONE);
}

#[test]
fn a_slip_that_was_there_does_not_warn_again() {
    let rules =
        |plans: Value, seats: Value| [when(leaf("plan", "$in", plans)), when(leaf("seats", "$in", seats))];
    let before = rules(json!(["a "]), json!(["41"]));
    assert_eq!(codes(&edit(&before, &rules(json!(["a ", "b"]), json!(["41", "42"])))), NONE);
    assert_eq!(codes(&edit(&before, &rules(json!(["a ", "b "]), json!(["41"])))), ["stray_whitespace"]);
}

#[test]
fn a_stray_key_warns_in_a_short_list_and_in_a_long_one() {
    for length in [3, 5000] {
        let mut sandbox = Sandbox::with(&json!({ "segments": [{ "key": "beta" }] }));
        let mut keys = [vec!["ada ".to_owned()], users(0..length)].concat();
        let put =
            |sandbox: &Sandbox, keys: &[String]| sandbox.put_segment("beta", json!({ "denyList": keys }));
        assert_eq!(
            messages(&sandbox.attempt(put(&sandbox, &keys))),
            [
                "The key \"ada \" in the deny list of the segment beta in production begins or ends with a space or \
              an invisible character. Remove that, or the person will not be recognised."
            ]
        );
        sandbox.save(put(&sandbox, &keys));
        keys.push("bob".into());
        assert_eq!(codes(&sandbox.attempt(put(&sandbox, &keys))), NONE);
    }
}
