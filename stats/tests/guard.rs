//! Seeded rollouts of four steps, each looked at 200 times.

use std::f64::consts::TAU;

use burgee_stats::{Sample, are_uneven, one_sided_boundary, test_guard};
use fastrand::Rng;

const RUNS: u64 = 1_000;
const LOOKS: usize = 200;
/// The part of all people that each group gets, at each step.
const STEPS: [f64; 4] = [0.05, 0.1, 0.25, 0.5];
/// It brings each group to about 5,000 people.
const VISITORS_PER_LOOK: usize = 111;

#[derive(Clone, Copy)]
struct Visitor {
    is_treated: bool,
    is_in_second_half: bool,
}

/// How one person's total comes about, and which way is harm.
#[derive(Clone, Copy)]
struct Guard {
    draw: fn(&mut Rng, Visitor) -> f64,
    is_lower_better: bool,
}

fn happens(rng: &mut Rng, chance: f64) -> f64 {
    f64::from(u8::from(rng.f64() < chance))
}

/// One in twenty buys, for a lognormal amount.
fn revenue(rng: &mut Rng, _: Visitor) -> f64 {
    if rng.f64() >= 0.05 {
        return 0.0;
    }
    let normal = (-2.0 * (1.0 - rng.f64()).ln()).sqrt() * (TAU * rng.f64()).cos();
    (3.0 + 1.5 * normal).exp()
}

const fn errors(draw: fn(&mut Rng, Visitor) -> f64) -> Guard {
    Guard { draw, is_lower_better: true }
}

const REVENUE: Guard = Guard { draw: revenue, is_lower_better: false };
const REFUNDS: Guard = errors(revenue);
const SIGN_UPS: Guard = Guard { draw: |rng, _| happens(rng, 0.3), is_lower_better: false };
const ERRORS: Guard = errors(|rng, _| happens(rng, 0.01));
const RARE_ERRORS: Guard = errors(|rng, _| happens(rng, 0.001));
const OUTAGE: Guard =
    errors(|rng, visitor| happens(rng, if visitor.is_in_second_half { 0.03 } else { 0.01 }));
const DOUBLED_ERRORS: Guard =
    errors(|rng, visitor| happens(rng, if visitor.is_treated { 0.02 } else { 0.01 }));

/// It ends once a group has 5,000 people.
fn is_rolled_back(seed: u64, guards: &[Guard]) -> bool {
    let mut rng = Rng::with_seed(seed);
    let mut samples = vec![[Sample::default(); 2]; guards.len()];
    for look in 0..LOOKS {
        let share = STEPS[look * STEPS.len() / LOOKS];
        for _ in 0..VISITORS_PER_LOOK {
            let bucket = rng.f64();
            let visitor = Visitor { is_treated: bucket < 0.5, is_in_second_half: look >= LOOKS / 2 };
            if bucket % 0.5 >= share || samples[0].iter().any(|group| group.people == 5_000) {
                continue;
            }
            for (guard, groups) in guards.iter().zip(&mut samples) {
                let (total, group) =
                    ((guard.draw)(&mut rng, visitor), &mut groups[usize::from(visitor.is_treated)]);
                *group = Sample {
                    people: group.people + 1,
                    sum: group.sum + total,
                    squares: group.squares + total * total,
                };
            }
        }
        let is_worse = |(guard, &[control, treatment]): (&Guard, &[Sample; 2])| {
            test_guard(control, treatment, guards.len())
                .is_some_and(|test| test.is_harm(guard.is_lower_better))
        };
        if guards.iter().zip(&samples).any(is_worse) {
            return true;
        }
    }
    false
}

fn rolled_back(name: &str, guards: &[Guard]) -> usize {
    let count = (0..RUNS).filter(|&seed| is_rolled_back(seed, guards)).count();
    println!("{name}: {count} of {RUNS} were rolled back");
    count
}

fn rate(people: u32, converted: u32) -> Sample {
    Sample { people: people.into(), sum: converted.into(), squares: converted.into() }
}

#[test]
fn at_most_five_percent_of_harmless_rollouts_are_rolled_back() {
    for (name, guard) in [
        ("skewed revenue", REVENUE),
        ("skewed refunds", REFUNDS),
        ("a 30% conversion", SIGN_UPS),
        ("1% errors", ERRORS),
        ("0.1% errors", RARE_ERRORS),
        ("errors that triple for everyone", OUTAGE),
    ] {
        assert!(rolled_back(name, &[guard]) <= 50, "{name}");
    }
}

#[test]
fn several_guards_share_the_five_percent() {
    assert!(rolled_back("four harmless guards", &[REVENUE, SIGN_UPS, RARE_ERRORS, OUTAGE]) <= 50);
}

#[test]
fn a_doubling_of_a_one_percent_error_rate_is_caught_by_5000_people_a_group() {
    assert!(rolled_back("doubled errors", &[DOUBLED_ERRORS]) >= 800);
    assert!(rolled_back("doubled errors among three guards", &[DOUBLED_ERRORS, REVENUE, SIGN_UPS]) >= 800);
}

/// The standard error is that of gbstats 0.8.0, and the multiplier was worked out apart from this code.
#[test]
fn it_agrees_with_the_reference_vector() {
    let control = Sample { people: 2_000, sum: 20_000.0, squares: 1e6 };
    let treatment = Sample { people: 2_000, sum: 24_000.0, squares: 1.3e6 };
    let variance = control.variance_of_mean() + treatment.variance_of_mean();
    assert!((variance.sqrt() - 0.673_221_073_1).abs() < 1e-10);
    assert!((one_sided_boundary(variance, 0.2 * 11.0, 0.05) - 2.790_597_579_4).abs() < 1e-10);

    // A guard tunes the same boundary for half of the mean, and pools the variance.
    let pooled = (2.3e6 - 44_000.0 * 11.0) / 3_999.0 / 1_000.0;
    let test = test_guard(control, treatment, 1).unwrap();
    assert!((test.difference - 2.0).abs() < 1e-12);
    assert!((test.margin - one_sided_boundary(pooled, 5.5, 0.05) * pooled.sqrt()).abs() < 1e-10);
}

#[test]
fn a_control_whose_mean_is_zero_hides_no_harm() {
    for (people, converted) in [(1_000, 300), (1_000, 13), (50, 50)] {
        let test = test_guard(rate(people, 0), rate(people, converted), 1).unwrap();
        assert!(test.is_harm(true) && !test.is_harm(false), "{converted} of {people}");
    }
    assert!(!test_guard(rate(1_000, 0), rate(1_000, 5), 1).unwrap().is_harm(true));
    // Gains and losses that cancel over both groups.
    let [gains, losses] = [100.0, -100.0].map(|sum| Sample { people: 1_000, sum, squares: 100.0 });
    assert!(test_guard(gains, losses, 1).unwrap().is_harm(false));
}

#[test]
fn one_huge_value_is_no_harm_and_equal_totals_give_no_test() {
    let spike = Sample { people: 500, sum: 1e9, squares: 1e18 };
    assert!(!test_guard(rate(500, 5), spike, 1).unwrap().is_harm(true));
    let tenths = |people: u32| {
        (0..people).fold(Sample::default(), |all, _| Sample {
            people: all.people + 1,
            sum: all.sum + 0.1,
            squares: all.squares + 0.1 * 0.1,
        })
    };
    assert_eq!(test_guard(tenths(1_000), tenths(977), 1), None);
    assert_eq!(test_guard(rate(1_000, 0), rate(1_000, 0), 1), None);
    assert_eq!(test_guard(rate(9, 0), rate(1_000, 900), 1), None);
}

#[test]
fn groups_are_uneven_only_beyond_chance() {
    assert!(!are_uneven([0, 0]) && !are_uneven([5_100, 4_900]));
    assert!(are_uneven([1_000, 700]) && are_uneven([0, 200]));
}
