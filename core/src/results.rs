//! What an experiment's totals show.

use burgee_engine::{ExperimentVariant, Key};
use burgee_stats::{
    Analysis, Arm, Comparison, Effect, MIN_CONVERSIONS, MIN_PEOPLE, MeanInterval, MetricArm, Verdict,
    analyse, analyse_metric,
};
use schemars::JsonSchema;
use serde::Serialize;

use crate::model::{Better, ExperimentRecord, Metric, MetricKind, Name, StudyTotals, three_digits};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[schemars(rename = "Verdict")]
pub enum VerdictName {
    NotEnoughData,
    SampleRatioMismatch,
    NoClearDifference,
    Winner,
    ControlWins,
}

#[derive(Clone, Serialize, JsonSchema)]
pub struct Conclusion {
    pub verdict: VerdictName,
    /// The best variant that beats the control, or the control if it beats them all.
    pub winner: Option<Key>,
    /// The verdict in plain words.
    pub summary: String,
}

#[derive(Serialize, JsonSchema)]
pub struct MetricResult {
    pub key: Key,
    pub name: Name,
    pub kind: MetricKind,
    pub better: Better,
    /// The events that have come since the start, also from people who were served no variant.
    pub events: u64,
    pub variants: Vec<VariantMean>,
    #[serde(flatten)]
    pub conclusion: Conclusion,
}

#[derive(Serialize, JsonSchema)]
pub struct VariantMean {
    pub key: Key,
    /// Everyone who was served it, whether they had an event or not.
    pub people: u64,
    /// For each person. Null while there is nobody.
    pub mean: Option<f64>,
    /// Its mean less the control's, in the metric's own unit. Null for the control.
    pub difference: Option<f64>,
    /// A 95% interval for the difference that holds however often it is looked at. Null until there is enough data.
    pub interval: Option<DifferenceInterval>,
    /// Whether the interval excludes zero.
    pub significant: bool,
}

#[derive(Clone, Copy, Serialize, JsonSchema)]
pub struct DifferenceInterval {
    pub lower: f64,
    pub upper: f64,
}

/// What the conversions that were tracked by the experiment's id show.
pub struct Conversions {
    pub arms: Vec<Arm>,
    pub analysis: Analysis,
}

pub struct Results {
    pub conversions: Conversions,
    pub metrics: Vec<MetricResult>,
    /// By the first metric, or by the conversions if there is none.
    pub conclusion: Conclusion,
}

fn share(variant: &ExperimentVariant) -> f64 {
    variant.percentage.as_f64().unwrap_or(0.0) / 100.0
}

impl Results {
    pub fn of(experiment: &ExperimentRecord, totals: &StudyTotals) -> Self {
        let variants = &experiment.variants;
        let conversions = Conversions::of(variants, totals);
        let metrics: Vec<_> =
            experiment.measured.iter().map(|metric| MetricResult::of(metric, variants, totals)).collect();
        let conclusion = metrics
            .first()
            .map_or_else(|| conversions.conclusion(variants), |first| first.conclusion.clone());
        Self { conversions, metrics, conclusion }
    }
}

impl Conversions {
    fn of(variants: &[ExperimentVariant], totals: &StudyTotals) -> Self {
        let arm = |variant: &ExperimentVariant| Arm {
            share: share(variant),
            exposures: totals.people(&variant.key),
            conversions: (totals.arms.get(variant.key.as_str()))
                .map_or(0, |arm| arm.conversions + arm.anonymous_conversions),
        };
        let arms: Vec<_> = variants.iter().map(arm).collect();
        Self { analysis: analyse(&arms), arms }
    }

    fn conclusion(&self, variants: &[ExperimentVariant]) -> Conclusion {
        let margin = |index: usize| match self.analysis.comparisons[index] {
            Some(Comparison { lift: Some(lift), lower, upper: Some(upper), .. }) => {
                let [lift, lower, upper] = [lift, lower, upper].map(|ratio| ratio * 100.0);
                format!(" by {lift:.1}% (95% interval: {lower:.1}% to {upper:.1}%)")
            }
            _ => String::new(),
        };
        Conclusion::of(self.analysis.verdict, variants, "conversions", margin)
    }
}

impl MetricResult {
    pub fn of(metric: &Metric, variants: &[ExperimentVariant], totals: &StudyTotals) -> Self {
        let arm = |variant: &ExperimentVariant| MetricArm {
            share: share(variant),
            sample: totals.sample(&variant.key, &metric.key),
            active_people: totals.sums(&variant.key, &metric.key).active_people,
        };
        let arms: Vec<_> = variants.iter().map(arm).collect();
        let analysis = analyse_metric(&arms, metric.better == Better::Lower);
        let control_mean = arms.first().and_then(|control| control.sample.mean());
        let row = |(index, variant): (usize, &ExperimentVariant)| {
            let (sample, interval) = (arms[index].sample, analysis.intervals[index]);
            VariantMean {
                key: variant.key.clone(),
                people: sample.people,
                mean: sample.mean(),
                difference: sample
                    .mean()
                    .zip(control_mean)
                    .filter(|_| index > 0)
                    .map(|(own, base)| own - base),
                interval: interval
                    .map(|MeanInterval { lower, upper, .. }| DifferenceInterval { lower, upper }),
                significant: interval.is_some_and(|interval| interval.effect != Effect::Unclear),
            }
        };
        let means: Vec<_> = variants.iter().enumerate().map(row).collect();
        let needed = format!("people who have had {:?}, not all alike", metric.event.as_str());
        Self {
            key: metric.key.clone(),
            name: metric.name.clone(),
            kind: metric.kind,
            better: metric.better,
            events: totals.events.get(metric.key.as_str()).copied().unwrap_or(0),
            conclusion: Conclusion::of(analysis.verdict, variants, &needed, |index| {
                margin(metric, &means[index])
            }),
            variants: means,
        }
    }
}

/// In the metric's own unit, since a relative lift means little while the control's mean is small.
fn margin(metric: &Metric, variant: &VariantMean) -> String {
    let Some((difference, DifferenceInterval { lower, upper })) = variant.difference.zip(variant.interval)
    else {
        return String::new();
    };
    let (factor, unit) =
        if metric.kind == MetricKind::Conversion { (100.0, "percentage points") } else { (1.0, "a person") };
    let [difference, lower, upper] = [difference, lower, upper].map(|number| three_digits(number * factor));
    format!(" on {}: {difference:+} {unit} (95% interval: {lower:+} to {upper:+})", metric.key)
}

impl Conclusion {
    /// `needed` is what a comparison takes 20 of, and `margin` says by how much a variant wins.
    fn of(
        verdict: Verdict,
        variants: &[ExperimentVariant],
        needed: &str,
        margin: impl Fn(usize) -> String,
    ) -> Self {
        let key = |index: usize| variants.get(index).map(|variant| variant.key.clone());
        let (verdict, winner, summary) = match verdict {
            Verdict::NotEnoughData => {
                let needs = format!("{MIN_PEOPLE} people in each variant and {MIN_CONVERSIONS} {needed}");
                (
                    VerdictName::NotEnoughData,
                    None,
                    format!("Not enough data yet. A comparison takes {needs}."),
                )
            }
            Verdict::SampleRatioMismatch => {
                let summary = "People are not divided between the variants as configured, so these results cannot be trusted.";
                (VerdictName::SampleRatioMismatch, None, summary.into())
            }
            Verdict::NoClearDifference => (
                VerdictName::NoClearDifference,
                None,
                "No variant is clearly better than the control so far.".into(),
            ),
            Verdict::Winner(index) => {
                let name = key(index).map(|key| key.to_string()).unwrap_or_default();
                (VerdictName::Winner, key(index), format!("{name:?} beats the control{}.", margin(index)))
            }
            Verdict::ControlWins => {
                (VerdictName::ControlWins, key(0), "The control beats every variant.".into())
            }
        };
        Self { verdict, winner, summary }
    }
}
