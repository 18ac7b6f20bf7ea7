use burgee_engine::{ExperimentVariant, Key, Packed};
use burgee_stats::{Arm, Comparison, Effect, MIN_CONVERSIONS, MIN_PEOPLE, Verdict, analyse};
use schemars::JsonSchema;
use serde::Serialize;

use super::load;
use crate::{
    api::http::{Call, Data, Json, Route, get},
    auth::Need,
    error::ApiResult,
    model::{ExperimentStatus, ExperimentTotals, Id},
    object_clients::hub::{self, CountsQuery},
};

pub fn routes() -> Vec<Route> {
    vec![get(
        "/api/v1/experiments/{experimentId}/results",
        Need::Read,
        "Get an experiment's results",
        results,
    )]
}

#[derive(Serialize, JsonSchema)]
struct ExperimentResults {
    experiment_id: Id,
    status: ExperimentStatus,
    variants: Vec<VariantResult>,
    verdict: VerdictName,
    /// The best variant that beats the control, or the control if it beats them all.
    winner: Option<Key>,
    /// The verdict in plain words.
    summary: String,
    sample_ratio_mismatch: bool,
    /// Some conversions came with no user, so they may repeat a person or name the wrong variant.
    includes_anonymous_conversions: bool,
    /// People who converted only before they were served a variant, if they ever were. They count for no variant.
    unexposed_conversions: u64,
    /// Conversions that a client key sent with no user. Anyone can send those, so they count for no variant.
    unverified_conversions: u64,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[schemars(rename = "Verdict")]
enum VerdictName {
    NotEnoughData,
    SampleRatioMismatch,
    NoClearDifference,
    Winner,
    ControlWins,
}

#[derive(Serialize, JsonSchema)]
struct VariantResult {
    #[serde(flatten)]
    variant: VariantShown,
    is_control: bool,
    /// Distinct people.
    exposures: u64,
    /// The anonymous ones included.
    conversions: u64,
    anonymous_conversions: u64,
    rate: Option<f64>,
    /// Relative to the control's rate: 0.2 is a fifth higher. Null until there is enough data.
    lift: Option<f64>,
    /// A 95% interval for the lift that holds however often it is looked at.
    interval: Option<Interval>,
    /// Whether the interval excludes zero.
    significant: bool,
}

#[derive(Serialize, JsonSchema)]
struct VariantShown {
    key: Key,
    value: Packed,
    percentage: serde_json::Number,
}

#[derive(Serialize, JsonSchema)]
struct Interval {
    lower: f64,
    /// Null while there is no upper bound.
    upper: Option<f64>,
}

fn describe_lift(comparison: Option<Comparison>) -> String {
    match comparison {
        Some(Comparison { lift: Some(lift), lower, upper: Some(upper), .. }) => {
            format!(" by {:.1}% (95% interval: {:.1}% to {:.1}%)", lift * 100.0, lower * 100.0, upper * 100.0)
        }
        _ => String::new(),
    }
}

async fn results(call: &Call, (): ()) -> ApiResult<Json<Data<ExperimentResults>>> {
    let experiment = load(call).await?;
    let query = CountsQuery::Totals { experiment_id: experiment.id };
    let totals: ExperimentTotals = hub::counts(&call.runtime, experiment.env_id, query).await?;
    let totals_of =
        |variant: &ExperimentVariant| totals.arms.get(variant.key.as_str()).copied().unwrap_or_default();
    let arm = |variant: &ExperimentVariant| Arm {
        share: variant.percentage.as_f64().unwrap_or(0.0) / 100.0,
        exposures: totals_of(variant).exposures,
        conversions: totals_of(variant).conversions + totals_of(variant).anonymous_conversions,
    };
    let arms: Vec<_> = experiment.variants.iter().map(arm).collect();
    let analysis = analyse(&arms);

    let key = |index: usize| experiment.variants.get(index).map(|variant| variant.key.clone());
    let (verdict, winner, summary) = match analysis.verdict {
        Verdict::NotEnoughData => {
            let needs = format!("{MIN_PEOPLE} people in each variant and {MIN_CONVERSIONS} conversions");
            (VerdictName::NotEnoughData, None, format!("Not enough data yet. A comparison takes {needs}."))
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
            let (name, lift) =
                (key(index).map(|key| key.to_string()), describe_lift(analysis.comparisons[index]));
            (
                VerdictName::Winner,
                key(index),
                format!("{:?} beats the control{lift}.", name.unwrap_or_default()),
            )
        }
        Verdict::ControlWins => (VerdictName::ControlWins, key(0), "The control beats every variant.".into()),
    };
    let rows = experiment.variants.iter().zip(arms).zip(analysis.comparisons).enumerate();
    let variants: Vec<_> = rows
        .map(|(index, ((variant, arm), comparison))| VariantResult {
            variant: VariantShown {
                key: variant.key.clone(),
                value: variant.value.clone(),
                percentage: variant.percentage.clone(),
            },
            is_control: index == 0,
            exposures: arm.exposures,
            conversions: arm.conversions,
            anonymous_conversions: totals_of(variant).anonymous_conversions,
            rate: arm.rate(),
            lift: comparison.and_then(|comparison| comparison.lift),
            interval: comparison.map(|Comparison { lower, upper, .. }| Interval { lower, upper }),
            significant: comparison.is_some_and(|comparison| comparison.effect != Effect::Unclear),
        })
        .collect();
    let data = ExperimentResults {
        experiment_id: experiment.id,
        status: experiment.status,
        includes_anonymous_conversions: variants.iter().any(|variant| variant.anonymous_conversions > 0),
        variants,
        verdict,
        winner,
        summary,
        sample_ratio_mismatch: analysis.verdict == Verdict::SampleRatioMismatch,
        unexposed_conversions: totals.unexposed_conversions,
        unverified_conversions: totals.unverified_conversions,
    };
    Ok(Json(Data { data }))
}
