use burgee_core::{
    results::{Conclusion, Conversions, MetricResult, Results, VariantMean},
    selection::Selection,
};
use burgee_engine::{Key, Packed};
use burgee_stats::{Comparison, Effect, Verdict};
use schemars::JsonSchema;
use serde::Serialize;

use super::load;
use crate::{
    api::http::{Call, Data, Json, Route, get},
    auth::Need,
    error::ApiResult,
    model::{ExperimentStatus, Id, Metric, Timestamp, TotalsHistory},
    object_clients::{experiment_totals, people},
    runtime,
};

pub fn routes() -> Vec<Route> {
    vec![
        get("/api/v1/experiments/{experimentId}/results", Need::Read, "Get an experiment's results", results),
        get(
            "/api/v1/experiments/{experimentId}/results/history",
            Need::Read,
            "Get its metrics' results over time",
            history,
        ),
    ]
}

#[derive(Serialize, JsonSchema)]
struct ExperimentResults {
    experiment_id: Id,
    status: ExperimentStatus,
    variants: Vec<VariantResult>,
    /// In the experiment's order. If there are any, the first gives the verdict.
    metrics: Vec<MetricResult>,
    #[serde(flatten)]
    conclusion: Conclusion,
    sample_ratio_mismatch: bool,
    /// Some conversions came with no user, so they may repeat a person or name the wrong variant.
    includes_anonymous_conversions: bool,
    /// People who converted only before they were served a variant, if they ever were. They count for no variant.
    unexposed_conversions: u64,
    /// Conversions that a client key sent with no user. Anyone can send those, so they count for no variant.
    unverified_conversions: u64,
    /// People have been left out, because the experiment has no room for more.
    is_full: bool,
}

#[derive(Serialize, JsonSchema)]
struct MetricHistory {
    key: Key,
    /// Oldest first. The last is the present result.
    points: Vec<MetricPoint>,
}

#[derive(Serialize, JsonSchema)]
struct MetricPoint {
    at: Timestamp,
    variants: Vec<VariantMean>,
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

async fn results(call: &Call, (): ()) -> ApiResult<Json<Data<ExperimentResults>>> {
    let mut experiment = load(call).await?;
    if experiment.status == ExperimentStatus::Draft && !experiment.metrics.is_empty() {
        let defined = call.snapshot(&Selection::nothing().with_metrics()).await?.metrics;
        experiment.measured =
            experiment.metrics.iter().filter_map(|key| Some(defined.get(key)?.metric.clone())).collect();
    }
    let totals = experiment_totals::read(&call.runtime, &experiment).await?;
    let Results { conversions: Conversions { arms, analysis }, metrics, conclusion } =
        Results::of(&experiment, &totals);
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
            anonymous_conversions: totals
                .arms
                .get(variant.key.as_str())
                .map_or(0, |arm| arm.anonymous_conversions),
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
        metrics,
        conclusion,
        sample_ratio_mismatch: analysis.verdict == Verdict::SampleRatioMismatch,
        unexposed_conversions: totals.unexposed_conversions,
        unverified_conversions: totals.unverified_conversions,
        is_full: totals.is_full,
    };
    Ok(Json(Data { data }))
}

async fn history(call: &Call, (): ()) -> ApiResult<Json<Data<Vec<MetricHistory>>>> {
    let experiment = load(call).await?;
    let mut history = TotalsHistory::new();
    if !experiment.measured.is_empty() {
        let until = experiment.stopped_at.unwrap_or_else(runtime::now);
        history = people::history(&call.runtime, experiment.env_id, experiment.id, until.ms()).await?;
    }
    let of_metric = |metric: &Metric| {
        let points = history.iter().map(|(&at_ms, totals)| MetricPoint {
            at: Timestamp::from_ms(at_ms),
            variants: MetricResult::of(metric, &experiment.variants, totals).variants,
        });
        MetricHistory { key: metric.key.clone(), points: points.collect() }
    };
    Ok(Json(Data { data: experiment.measured.iter().map(of_metric).collect() }))
}
