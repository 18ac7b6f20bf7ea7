use serde_json::{Value, json};

use crate::{
    marked, said_of_rules,
    sandbox::{Sandbox, for_plan, leaf, users, when},
    summary_of,
};

fn edit(from: &[Value], to: &[Value]) -> Vec<String> {
    let sandbox = Sandbox::with_rules(from);
    marked(&summary_of(&sandbox.attempt(sandbox.put_rules(to))))
}

#[track_caller]
fn assert_condition(from: &Value, to: &Value, expected: &str) {
    assert_eq!(edit(&[when(from.clone())], &[when(to.clone())]), [format!("Rule 1: {expected}.")]);
}

#[test]
fn a_value_added_to_a_list_is_named_and_marked() {
    let paying = |plans: Value| json!({ "description": "Paying customers", "if": leaf("plan", "$in", plans), "value": true });
    assert_eq!(
        edit(
            &[for_plan("staff"), paying(json!(["pro"]))],
            &[for_plan("staff"), paying(json!(["pro", "enterprise"]))]
        ),
        ["Rule 2, Paying customers: plan may now also be [+enterprise+]."]
    );
}

#[test]
fn a_list_edit_says_which_way_it_moves_the_audience() {
    let [one, two] = [json!(["pro"]), json!(["pro", "team"])];
    let [is, is_not] =
        ["$in", "$notIn"].map(|operator| move |list: &Value| leaf("plan", operator, list.clone()));
    assert_condition(&leaf("plan", "$equals", "pro"), &is(&two), "plan may now also be [+team+]");
    assert_condition(&is(&two), &is(&one), "plan may no longer be [-team-]");
    assert_condition(&is_not(&one), &is_not(&two), "plan may no longer be [+team+]");
    assert_condition(&is_not(&two), &is_not(&one), "plan may now also be [-team-]");
    let not = |inner| json!({ "$not": inner });
    assert_condition(&not(is(&one)), &not(is(&two)), "its condition on plan now also lists [+team+]");
    let or_staff = |inner| json!({ "$or": [inner, leaf("staff", "$equals", true)] });
    assert_condition(
        &or_staff(is(&two)),
        &or_staff(is(&one)),
        "its condition on plan no longer lists [-team-]",
    );
    assert_condition(
        &is(&two),
        &is(&json!(["team", "pro"])),
        "its condition on plan is rewritten with the same values",
    );
    assert_condition(
        &leaf("key", "$in", users(0..2)),
        &leaf("key", "$in", users(0..1207)),
        "the key may now also be [+user-2, user-3, user-4, user-5, user-6 or 1,200 more+]",
    );
}

#[test]
fn a_changed_literal_operator_or_option_is_told_with_what_it_was() {
    let adult = leaf("age", "$gte", 18);
    assert_condition(
        &adult,
        &leaf("age", "$gte", 21),
        "now checks whether age is at least [+21+] instead of [-18-]",
    );
    assert_condition(
        &adult,
        &leaf("age", "$gte", "18"),
        "now checks whether age is at least [+\"18\"+] instead of [-18-]",
    );
    assert_condition(
        &adult,
        &json!({ "field": "age", "$lt": 18, "as": "number" }),
        "now checks [+whether age is less than 18 (read as a number)+] instead of [-whether age is at least 18-]",
    );
    assert_condition(
        &leaf("$now", "$after", "2027-03-01T10:00:00+01:00"),
        &leaf("$now", "$after", 1_803_891_600),
        "now checks whether the time is after [+21 January 1970 at 21:04:51.600 UTC+] instead of [-1 March 2027 at 09:00 UTC-]",
    );
}

#[test]
fn conditions_that_come_go_or_are_joined_otherwise_are_told() {
    let (pro, adult) = (leaf("plan", "$equals", "pro"), leaf("age", "$gte", 18));
    let (all, any) = (json!({ "$and": [pro, adult] }), json!({ "$or": [pro, adult] }));
    assert_condition(&pro, &all, "now also requires that [+age is at least 18+]");
    assert_condition(&all, &pro, "no longer requires that [-age is at least 18-]");
    assert_condition(&pro, &any, "now also matches when [+age is at least 18+]");
    assert_condition(&any, &adult, "no longer matches just because [-plan is pro-]");
    assert_condition(&all, &any, "now needs [+any one+] instead of [-all-] of its 2 conditions");
    assert_condition(
        &all,
        &json!({ "$and": [adult, pro] }),
        "its conditions are rearranged, and mean the same",
    );
    assert_eq!(
        edit(&[when(all)], &[json!({ "value": true })]),
        ["Rule 1: now matches [+everyone+], and not only when [-plan is pro and age is at least 18-]."]
    );
}

#[test]
fn rules_are_followed_as_they_are_added_removed_moved_and_disabled() {
    let [a, b, c] = ["a", "b", "c"].map(for_plan);
    let abc = [a.clone(), b.clone(), c.clone()];
    assert_eq!(edit(&abc[1..], &abc), ["Added rule 1: [+serve true when plan is a+]."]);
    assert_eq!(edit(&abc, &[a.clone(), c.clone()]), ["Removed rule 2: [-serve true when plan is b-]."]);
    assert_eq!(edit(&abc, &[c, a.clone(), b]), ["Rule 1: moved here from [-position 3-]."]);
    assert_eq!(
        edit(&abc[..1], &[json!({ "if": a["if"], "value": false, "enabled": false })]),
        ["Rule 1: is now [+disabled+].", "Rule 1: now serves [+false+] instead of [-true-]."]
    );
}

#[test]
fn an_id_or_a_description_follows_a_rule_that_is_both_moved_and_edited() {
    for member in ["id", "description"] {
        let rule = |name: &str, plan: &str| json!({ member: name, "if": leaf("plan", "$equals", plan), "value": true });
        let sentences = edit(&[rule("x", "a"), rule("y", "b")], &[rule("y", "c"), rule("x", "a")]);
        assert_eq!(sentences.len(), 2, "{sentences:?}");
        assert!(
            sentences.iter().any(|sentence| sentence.ends_with("plan is [+c+] instead of [-b-].")),
            "{sentences:?}"
        );
    }
}

#[test]
fn shares_ramps_and_splits_are_told() {
    let quarter = [json!({ "value": true, "rolloutPercent": 25 })];
    assert_eq!(edit(&[], &quarter), ["Added rule 1: [+serve true to 25% of people+]."]);
    assert_eq!(
        edit(&quarter, &[json!({ "value": true, "rolloutPercent": 50.5, "bucketBy": "company" })]),
        [
            "Rule 1: now applies to [+50.5%+] instead of [-25%-] of those it matches.",
            "Rule 1: now chooses people by [+company+] instead of [-the key-].",
        ]
    );
    let ramp = json!({ "value": true, "ramp": { "from": 25, "to": 100, "start": "2027-03-01", "end": "2027-03-08" } });
    assert_eq!(
        edit(&quarter, &[ramp]),
        [
            "Rule 1: now applies to [+a moving share (from 25% on 2027-03-01 to 100% on 2027-03-08)+] instead of [-25%-] of those it matches."
        ]
    );
    let split = |new: u8| {
        [json!({ "split": [
            { "variant": "old", "value": false, "weight": 100 - new },
            { "variant": "new", "value": true, "weight": new },
        ] })]
    };
    assert_eq!(
        edit(&split(10), &split(40)),
        ["Rule 1: the split now gives old [+60%+] instead of [-90%-], and new [+40%+] instead of [-10%-]."]
    );
    assert_eq!(
        edit(&[json!({ "value": true })], &split(10)),
        ["Rule 1: now serves [+a split of 90% false (old) and 10% true (new)+] instead of [-true-]."]
    );
}

#[test]
fn nested_conditions_are_bracketed() {
    let either = json!({ "$or": [leaf("plan", "$in", ["pro", "big team"]), { "$segment": "beta" }] });
    let rule = when(json!({ "$and": [either, { "$not": leaf("$request.country", "$equals", "FR") }] }));
    assert_eq!(
        said_of_rules(&[], &[rule]),
        [
            "Added rule 1: serve true when (plan is pro or \"big team\", or the person is in the segment beta) \
          and (the request's country is absent or is not FR)."
        ]
    );
}

#[test]
fn unknown_operators_options_and_members_get_a_general_sentence() {
    let new =
        json!({ "if": { "field": "at", "$near": 3, "strictTimes": true }, "value": true, "owner": "ada" });
    assert_eq!(
        said_of_rules(&[when(leaf("at", "$near", 3))], &[new]),
        [
            "Rule 1: now checks whether at passes the test $near with 3 (with strict times) instead of \
             whether at passes the test $near with 3.",
            "Rule 1: set its owner to \"ada\".",
        ]
    );
}

#[test]
fn control_characters_are_escaped_and_other_text_is_left_alone() {
    let rule = json!({ "description": "<b>Ünï</b>\n\u{1b}[2J", "if": leaf("名前", "$equals", "a\u{202e}b"), "value": true });
    assert_eq!(
        said_of_rules(&[], &[rule]),
        [r#"Added rule 1, <b>Ünï</b>\n\u{1b}[2J: serve true when 名前 is "a\u{202e}b"."#]
    );
}
