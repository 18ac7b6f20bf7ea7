use burgee_stats::{Analysis, Arm, Effect, Verdict, analyse};
use fastrand::Rng;

/// Sends `people` more to arms that convert at `per_mille`, and analyses after each of `looks` steps.
fn simulate(seed: u64, per_mille: &[u16], people: usize, looks: usize) -> Vec<Analysis> {
    let mut rng = Rng::with_seed(seed);
    let count = u16::try_from(per_mille.len()).unwrap_or(1);
    let mut arms = vec![Arm { share: 1.0 / f64::from(count), exposures: 0, conversions: 0 }; per_mille.len()];
    let mut look = |_| {
        for _ in 0..people / looks {
            let draw = rng.u64(..);
            let index = usize::try_from((draw >> 32) % u64::from(count)).unwrap_or(0);
            arms[index].exposures += 1;
            arms[index].conversions += u64::from((draw & 0xffff_ffff) % 1_000 < per_mille[index].into());
        }
        analyse(&arms)
    };
    (0..looks).map(&mut look).collect()
}

fn halves(control: (u64, u64), variant: (u64, u64)) -> Analysis {
    analyse(&[control, variant].map(|(exposures, conversions)| Arm { share: 0.5, exposures, conversions }))
}

fn is_decided(analysis: &Analysis) -> bool {
    matches!(analysis.verdict, Verdict::Winner(_) | Verdict::ControlWins)
}

#[test]
fn at_most_five_percent_of_a_a_experiments_looked_at_fifty_times_ever_declare_a_winner() {
    let runs: Vec<_> = (0..1_000).map(|seed| simulate(seed, &[100, 100], 20_000, 50)).collect();
    let decided = runs.iter().filter(|looks| looks.iter().any(is_decided)).count();
    let alarmed =
        runs.iter().filter(|looks| looks.iter().any(|a| a.verdict == Verdict::SampleRatioMismatch)).count();
    println!("of 1,000 A/A experiments, {decided} were decided and {alarmed} raised the mismatch warning");
    assert!(decided <= 50 && alarmed <= 2);
}

#[test]
fn several_identical_variants_share_the_five_percent() {
    let any_effect =
        |analysis: &Analysis| analysis.comparisons.iter().flatten().any(|c| c.effect != Effect::Unclear);
    let decided =
        (0..400).filter(|&seed| simulate(seed, &[200; 5], 20_000, 50).iter().any(any_effect)).count();
    println!("of 400 experiments with five identical arms, {decided} ever showed an effect");
    assert!(decided <= 20);
}

#[test]
fn a_lift_from_ten_to_twelve_percent_is_found_and_its_interval_holds_the_truth() {
    let runs: Vec<_> = (0..300).map(|seed| simulate(seed, &[100, 120], 40_000, 50)).collect();
    let found =
        runs.iter().filter(|looks| looks.last().is_some_and(|a| a.verdict == Verdict::Winner(1))).count();
    let excludes_truth = |analysis: &Analysis| {
        analysis.comparisons[1].is_some_and(|c| c.lower > 0.2 || c.upper.is_some_and(|upper| upper < 0.2))
    };
    let missed = runs.iter().filter(|looks| looks.iter().any(excludes_truth)).count();
    println!("of 300 experiments with a true lift, {found} found it and {missed} ever excluded it");
    assert!(found >= 270 && missed <= 15);
}

#[test]
fn a_55_45_imbalance_among_ten_thousand_raises_the_warning_and_withholds_the_winner() {
    assert_eq!(halves((5_500, 550), (4_500, 900)).verdict, Verdict::SampleRatioMismatch);
    assert_eq!(halves((5_060, 500), (4_940, 900)).verdict, Verdict::Winner(1));
}

#[test]
fn small_samples_give_no_verdict() {
    for (control, variant) in [((0, 0), (0, 0)), ((99, 10), (99, 90)), ((5_000, 2), (5_000, 17))] {
        assert_eq!(halves(control, variant).verdict, Verdict::NotEnoughData);
    }
    assert_eq!(halves((1_000, 100), (1_000, 105)).verdict, Verdict::NoClearDifference);
}

#[test]
fn an_arm_that_never_or_always_converts_is_still_judged() {
    assert_eq!(halves((2_000, 200), (2_000, 0)).verdict, Verdict::ControlWins);
    let from_nothing = halves((2_000, 0), (2_000, 9_000));
    assert_eq!(from_nothing.verdict, Verdict::Winner(1));
    let comparison = from_nothing.comparisons[1].unwrap();
    assert!(comparison.lift.is_none() && comparison.upper.is_none() && comparison.lower.is_finite());
}

#[test]
fn a_tiny_arm_is_not_tested_for_a_mismatch_while_a_few_people_would_raise_it() {
    let arms = |large, tiny| {
        [(0.999, large), (0.001, tiny)].map(|(share, exposures)| Arm { share, exposures, conversions: 0 })
    };
    assert_eq!(analyse(&arms(197, 3)).verdict, Verdict::NotEnoughData);
    assert_eq!(analyse(&arms(40_000, 400)).verdict, Verdict::SampleRatioMismatch);
}
