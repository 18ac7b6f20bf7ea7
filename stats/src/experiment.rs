//! Compares each variant's conversion rate with the control's.

use crate::sequential::boundary;

/// Shared evenly among the variants.
pub(crate) const ALPHA: f64 = 0.05;
/// The relative lift that shows soonest.
pub(crate) const LIFT_SCALE: f64 = 0.2;
/// Strict, since a false alarm would discredit a sound experiment.
const MISMATCH_ALPHA: f64 = 0.001;
const MISMATCH_SCALE: f64 = 0.05;
/// An arm that should have fewer people than this so far is too far from normal to test.
const MIN_EXPECTED: f64 = 30.0;
/// In each of the two arms, and in both together. Below these the normal approximation is too rough.
pub const MIN_PEOPLE: u64 = 100;
pub const MIN_CONVERSIONS: u64 = 20;

#[derive(Clone, Copy, Debug)]
pub struct Arm {
    /// The part of all people that it is meant to get, from 0 to 1.
    pub share: f64,
    pub exposures: u64,
    pub conversions: u64,
}

impl Arm {
    /// Conversions without a user can outnumber the people.
    fn converted(self) -> u64 {
        self.conversions.min(self.exposures)
    }

    pub fn rate(self) -> Option<f64> {
        (self.exposures > 0).then(|| self.converted() as f64 / self.exposures as f64)
    }

    /// Of the rate. Two added successes and two added failures keep it above zero at 0% and 100%.
    fn variance(self) -> f64 {
        let smoothed = (self.converted() as f64 + 2.0) / (self.exposures as f64 + 4.0);
        smoothed * (1.0 - smoothed) / self.exposures as f64
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effect {
    Better,
    Worse,
    Unclear,
}

/// A variant against the control. Lifts are relative: 0.2 is a rate that is a fifth higher.
#[derive(Clone, Copy, Debug)]
pub struct Comparison {
    /// `None` while the control has no conversion.
    pub lift: Option<f64>,
    pub lower: f64,
    /// `None` while the control's rate cannot be told from zero.
    pub upper: Option<f64>,
    pub effect: Effect,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    NotEnoughData,
    /// People are not divided as configured, so no comparison can be trusted.
    SampleRatioMismatch,
    NoClearDifference,
    /// The best arm among those that beat the control.
    Winner(usize),
    /// Every variant is worse.
    ControlWins,
}

#[derive(Debug)]
pub struct Analysis {
    /// By arm. `None` for the control, and for a variant with too little data.
    pub comparisons: Vec<Option<Comparison>>,
    pub verdict: Verdict,
}

/// The first arm is the control.
pub fn analyse(arms: &[Arm]) -> Analysis {
    let Some((&control, variants)) = arms.split_first() else {
        return Analysis { comparisons: Vec::new(), verdict: Verdict::NotEnoughData };
    };
    let alpha = ALPHA / variants.len() as f64;
    let against_control = variants.iter().map(|&variant| compare(control, variant, alpha));
    let comparisons: Vec<_> = [None].into_iter().chain(against_control).collect();

    let effect = |index: usize| comparisons[index].map(|comparison| comparison.effect);
    let verdict = verdict(arms, effect, |index| arms[index].rate().unwrap_or(0.0));
    Analysis { comparisons, verdict }
}

/// `effect` and `merit` are of the arm at an index. Of those that beat the control, the highest merit wins.
pub(crate) fn verdict(
    arms: &[Arm],
    effect: impl Fn(usize) -> Option<Effect>,
    merit: impl Fn(usize) -> f64,
) -> Verdict {
    let in_play = || (1..arms.len()).filter(|&index| arms[index].share > 0.0);
    let best = in_play()
        .filter(|&i| effect(i) == Some(Effect::Better))
        .max_by(|&a, &b| merit(a).total_cmp(&merit(b)));
    match best {
        _ if has_mismatch(arms) => Verdict::SampleRatioMismatch,
        Some(index) => Verdict::Winner(index),
        None if in_play().next().is_none() || in_play().any(|i| effect(i).is_none()) => {
            Verdict::NotEnoughData
        }
        None if in_play().all(|index| effect(index) == Some(Effect::Worse)) => Verdict::ControlWins,
        None => Verdict::NoClearDifference,
    }
}

/// Fieller's interval: every ratio θ for which `variant − θ × control` is inside the sequential boundary.
fn compare(control: Arm, variant: Arm, alpha: f64) -> Option<Comparison> {
    let conversions = control.converted() + variant.converted();
    if control.exposures.min(variant.exposures) < MIN_PEOPLE || conversions < MIN_CONVERSIONS {
        return None;
    }
    let (base, rate) = (control.rate()?, variant.rate()?);
    let pooled = conversions as f64 / (control.exposures + variant.exposures) as f64;
    let squared = boundary(control.variance() + variant.variance(), LIFT_SCALE * pooled, alpha).powi(2);

    // The interval is where quadratic × θ² − 2 × linear × θ + constant is at most zero.
    let quadratic = base * base - squared * control.variance();
    let (linear, constant) = (base * rate, rate * rate - squared * variant.variance());
    let far = linear + (linear * linear - quadratic * constant).max(0.0).sqrt();
    let lower = if constant > 0.0 && far > 0.0 { constant / far - 1.0 } else { -1.0 };
    let upper = (quadratic > 0.0).then(|| far / quadratic - 1.0);
    let effect = match upper {
        _ if lower > 0.0 => Effect::Better,
        Some(upper) if upper < 0.0 => Effect::Worse,
        _ => Effect::Unclear,
    };
    Some(Comparison { lift: (base > 0.0).then(|| rate / base - 1.0), lower, upper, effect })
}

/// Tests each arm's share of the people, sequentially too.
pub(crate) fn has_mismatch(arms: &[Arm]) -> bool {
    let people = arms.iter().map(|arm| arm.exposures).sum::<u64>();
    let is_off = |arm: &Arm| {
        let variance = arm.share * (1.0 - arm.share) / people as f64;
        let limit = boundary(variance, MISMATCH_SCALE, MISMATCH_ALPHA / arms.len() as f64);
        let expected = people as f64 * arm.share.min(1.0 - arm.share);
        expected >= MIN_EXPECTED
            && (arm.exposures as f64 / people as f64 - arm.share).abs() > limit * variance.sqrt()
    };
    people >= MIN_PEOPLE && arms.iter().any(is_off)
}
