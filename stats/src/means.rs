//! Compares each variant's mean of a metric with the control's.

use crate::{
    Arm, Effect, MIN_CONVERSIONS, MIN_PEOPLE, Sample, Verdict,
    experiment::{ALPHA, LIFT_SCALE, verdict},
    sequential::boundary,
};

/// In standard deviations of one person's total. It stands in where gains and losses cancel to a mean near zero.
const LEAST_SCALE: f64 = 0.005;
/// Squared deviations below this part of the squares themselves are rounding errors.
const ROUNDING: f64 = 1e-9;

#[derive(Clone, Copy, Debug)]
pub struct MetricArm {
    /// The part of all people that it is meant to get, from 0 to 1.
    pub share: f64,
    pub sample: Sample,
    /// The people whose total is not zero.
    pub active_people: u64,
}

/// Where a variant's mean less the control's lies.
#[derive(Clone, Copy, Debug)]
pub struct MeanInterval {
    pub lower: f64,
    pub upper: f64,
    pub effect: Effect,
}

#[derive(Debug)]
pub struct MetricAnalysis {
    /// By arm. `None` for the control, and for a variant with too little data.
    pub intervals: Vec<Option<MeanInterval>>,
    pub verdict: Verdict,
}

/// The first arm is the control.
pub fn analyse_metric(arms: &[MetricArm], is_lower_better: bool) -> MetricAnalysis {
    let Some((&control, variants)) = arms.split_first() else {
        return MetricAnalysis { intervals: Vec::new(), verdict: Verdict::NotEnoughData };
    };
    let alpha = ALPHA / variants.len() as f64;
    let against_control = variants.iter().map(|&variant| compare(control, variant, alpha, is_lower_better));
    let intervals: Vec<_> = [None].into_iter().chain(against_control).collect();

    let sizes = arms.iter().map(|arm| Arm { share: arm.share, exposures: arm.sample.people, conversions: 0 });
    let sign = if is_lower_better { -1.0 } else { 1.0 };
    let verdict = verdict(
        &sizes.collect::<Vec<_>>(),
        |index| intervals[index].map(|interval| interval.effect),
        |index| sign * arms[index].sample.mean().unwrap_or(0.0),
    );
    MetricAnalysis { intervals, verdict }
}

fn compare(
    control: MetricArm,
    variant: MetricArm,
    alpha: f64,
    is_lower_better: bool,
) -> Option<MeanInterval> {
    let active_people = control.active_people + variant.active_people;
    let (control, variant) = (control.sample, variant.sample);
    if control.people.min(variant.people) < MIN_PEOPLE || active_people < MIN_CONVERSIONS {
        return None;
    }
    let variance = variance_of_difference(control, variant)?;
    let everyone = control.with(variant);
    let deviation = (everyone.squared_deviations() / everyone.people as f64).sqrt();
    let scale = (LIFT_SCALE * everyone.mean()?.abs()).max(LEAST_SCALE * deviation);
    let margin = boundary(variance, scale, alpha) * variance.sqrt();
    let difference = variant.mean()? - control.mean()?;
    let effect = match difference {
        _ if difference.abs() <= margin => Effect::Unclear,
        _ if (difference < 0.0) == is_lower_better => Effect::Better,
        _ => Effect::Worse,
    };
    margin.is_finite().then_some(MeanInterval {
        lower: difference - margin,
        upper: difference + margin,
        effect,
    })
}

/// `None` if everyone has the same total.
///
/// A small arm has often not yet met the rare large values that a large one has, and then looks both lower and
/// steadier than it is. So the variance is at least what it would be if both arms varied alike. With arms of one
/// size the two are the same.
fn variance_of_difference(control: Sample, variant: Sample) -> Option<f64> {
    let everyone = control.with(variant);
    let within_arms = control.squared_deviations() + variant.squared_deviations();
    // If only the arm decides a person's total, the spread between the arms is all there is to go by.
    let deviations = [within_arms, everyone.squared_deviations()]
        .into_iter()
        .find(|deviations| *deviations > ROUNDING * everyone.squares)?;
    let of_one_person = deviations / (everyone.people - 2) as f64;
    let pooled = of_one_person * (1.0 / control.people as f64 + 1.0 / variant.people as f64);
    Some(pooled.max(control.variance_of_mean() + variant.variance_of_mean()))
}
