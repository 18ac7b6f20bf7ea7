use burgee_engine::{Attributes, Context, Evaluation, Outcome, Reason, Ruleset};
use fastrand::Rng;
use serde_json::{Value, json};

use crate::support::{at, flag, halves, load, outcome, when};

const USERS: usize = 20_000;

/// Each user's outcomes, in key order.
fn population(ruleset: &Ruleset, users: usize) -> Vec<Vec<&Outcome>> {
    let user = |n| {
        let context = Context::keyed(format!("user-{n}").into(), Attributes::default());
        let mut evaluation = Evaluation::new(ruleset, &context, at(0));
        ruleset.flags().iter().map(|flag| evaluation.flag(flag)).collect()
    };
    (0..users).map(user).collect()
}

fn rollout(key: &str, percent: f64) -> Value {
    flag(key, json!({"rules": [{"value": true, "rolloutPercent": percent}]}))
}

/// Allows four standard deviations of an even chance.
fn assert_share(users: &[Vec<&Outcome>], percent: usize, is_in: impl Fn(&[&Outcome]) -> bool) {
    let count = users.iter().filter(|user| is_in(user)).count();
    assert!(
        count.abs_diff(USERS * percent / 100) < 2 * USERS.isqrt(),
        "{count} is not {percent}% of {USERS}"
    );
}

#[test]
fn raising_a_share_removes_nobody() {
    let mut rng = Rng::with_seed(1);
    let mut shares: Vec<_> = (0..20).map(|_| rng.u32(..100_000)).chain([0, 100_000]).collect();
    shares.sort_unstable();
    let mut before = vec![false; 2_000];
    for share in shares {
        let ruleset = load(&[rollout("f", f64::from(share) / 1000.0)], &[]);
        let after: Vec<_> =
            population(&ruleset, before.len()).iter().map(|user| user[0].value_json() == "true").collect();
        assert!(before.iter().zip(&after).all(|(before, after)| before <= after), "{share}");
        before = after;
    }
    assert!(before.iter().all(|&is_in| is_in));
}

#[test]
fn shares_are_uniform_and_independent_of_other_flags_and_of_splits() {
    let split = flag("d", json!({"rules": [{"split": halves(), "rolloutPercent": 50}]}));
    let ruleset = load(&[rollout("a", 10.0), rollout("b", 50.0), rollout("c", 90.0), split], &[]);
    let users = population(&ruleset, USERS);
    let is_in = |outcome: &Outcome| outcome.reason() == Reason::Rollout;
    for (index, percent) in [10, 50, 90].into_iter().enumerate() {
        assert_share(&users, percent, |user| is_in(user[index]));
    }
    assert_share(&users, 5, |user| is_in(user[0]) && is_in(user[1]));
    assert_share(&users, 45, |user| is_in(user[1]) && is_in(user[2]));
    for variant in ["a", "b"] {
        assert_share(&users, 25, |user| user[3].variant() == Some(variant));
    }
}

#[test]
fn exactly_one_member_of_a_mutex_group_wins() {
    let ruleset = load(
        &["a", "b", "c", "d", "off"]
            .map(|key| flag(key, json!({"mutexGroup": "g", "enabled": key != "off"}))),
        &[],
    );
    let users = population(&ruleset, USERS);
    assert!(
        users
            .iter()
            .all(|user| user.iter().filter(|outcome| outcome.reason() == Reason::Default).count() == 1)
    );
    for index in 0..4 {
        assert_share(&users, 25, |user| user[index].reason() == Reason::Default);
    }
}

#[test]
fn versions_order_as_the_semver_crate_has_it() {
    let mut rng = Rng::with_seed(2);
    let tails =
        ["", "-1", "-2", "-10", "-01", "-a", "-a.1", "-a.b", "-B", "-1a", "--", "-a..b", "+x", "-a+01", "+"];
    let mut version = || format!("1.{}.0{}", rng.choice([2, 2, 2, 10]).unwrap(), rng.choice(tails).unwrap());
    for _ in 0..1_000 {
        let (seen, literal) = (version(), version());
        let expected = match (semver::Version::parse(&seen), semver::Version::parse(&literal)) {
            (_, Err(_)) => Reason::Error,
            (Ok(seen), Ok(literal)) if seen.cmp_precedence(&literal).is_gt() => Reason::Targeted,
            _ => Reason::Fallthrough,
        };
        let ruleset = load(&[when("f", json!({"field": "v", "$semverGt": literal}))], &[]);
        assert_eq!(
            outcome(&ruleset, "f", &json!({"v": seen}).to_string(), 0).reason(),
            expected,
            "{seen} > {literal}"
        );
    }
}
