use burgee_stats::{Effect, MeanInterval, MetricArm, Sample, Verdict, analyse_metric};
use fastrand::Rng;

fn half(people: u64, sum: f64, squares: f64) -> MetricArm {
    MetricArm {
        share: 0.5,
        sample: Sample { people, sum, squares },
        active_people: if sum == 0.0 { 0 } else { people },
    }
}

/// One in twenty buys, and amounts are log-normal with a long tail.
fn revenue(rng: &mut Rng) -> f64 {
    if rng.u8(..20) > 0 {
        return 0.0;
    }
    let normal = (-2.0 * (1.0 - rng.f64()).ln()).sqrt() * (std::f64::consts::TAU * rng.f64()).cos();
    (3.0 + 1.5 * normal).exp()
}

/// The variant's interval at each of 50 looks at 20,000 people, of whom `share` get it and spend `factor` times as much.
fn simulate(seed: u64, share: f64, factor: f64) -> Vec<MeanInterval> {
    let mut rng = Rng::with_seed(seed);
    let mut arms =
        [1.0 - share, share].map(|share| MetricArm { share, sample: Sample::default(), active_people: 0 });
    let look = |_| {
        for _ in 0..400 {
            let is_variant = rng.f64() < share;
            let total = revenue(&mut rng) * if is_variant { factor } else { 1.0 };
            let arm = &mut arms[usize::from(is_variant)];
            arm.sample = arm.sample.with(Sample { people: 1, sum: total, squares: total * total });
            arm.active_people += u64::from(total > 0.0);
        }
        analyse_metric(&arms, false).intervals[1]
    };
    (0..50).filter_map(look).collect()
}

#[test]
fn the_interval_matches_an_independent_implementation() {
    // The half-width is that of gbstats 0.8.0, tuned alike.
    let analysis = analyse_metric(&[half(2_000, 20_000.0, 1e6), half(2_000, 24_000.0, 1.3e6)], false);
    let MeanInterval { lower, upper, effect } = analysis.intervals[1].unwrap();
    assert!((lower - (2.0 - 2.046_465_786_1)).abs() < 1e-9 && (upper - (2.0 + 2.046_465_786_1)).abs() < 1e-9);
    assert_eq!((effect, analysis.verdict), (Effect::Unclear, Verdict::NoClearDifference));
}

#[test]
fn skewed_revenue_with_no_effect_seldom_shows_one_even_in_uneven_arms() {
    for share in [0.5, 0.05] {
        let shows_one =
            |seed: &u64| simulate(*seed, share, 1.0).iter().any(|look| look.effect != Effect::Unclear);
        let shown = (0..400).filter(shows_one).count();
        println!("with {share} of the people in the variant, {shown} of 400 ever showed an effect");
        assert!(shown <= 20);
    }
}

#[test]
fn doubled_revenue_is_found_and_its_interval_holds_the_truth_throughout() {
    let truth = 0.05 * (3.0 + 1.5 * 1.5 / 2.0_f64).exp();
    let runs: Vec<_> = (0..200).map(|seed| simulate(seed, 0.5, 2.0)).collect();
    let found = runs.iter().filter(|looks| looks.iter().any(|look| look.effect == Effect::Better)).count();
    let missed =
        runs.iter().filter(|looks| looks.iter().any(|look| truth < look.lower || look.upper < truth)).count();
    println!("of 200 doublings, {found} were found, and in {missed} the interval ever excluded the truth");
    assert!(found >= 100 && missed <= 10);
}

#[test]
fn a_control_at_zero_hides_nothing_and_the_better_direction_decides() {
    for arms in
        [[half(1_000, 0.0, 0.0), half(1_000, 300.0, 300.0)], [half(200, 0.0, 0.0), half(200, 200.0, 200.0)]]
    {
        assert_eq!(analyse_metric(&arms, false).verdict, Verdict::Winner(1));
        assert_eq!(analyse_metric(&arms, true).verdict, Verdict::ControlWins);
    }
}

#[test]
fn few_people_or_equal_totals_give_no_interval() {
    for arms in [[half(99, 50.0, 50.0), half(99, 90.0, 90.0)], [half(500, 50.0, 5.000_000_000_001); 2]] {
        assert_eq!(analyse_metric(&arms, false).verdict, Verdict::NotEnoughData);
    }
}
