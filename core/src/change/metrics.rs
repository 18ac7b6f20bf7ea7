//! What a change to a metric must satisfy, and how it is noted.

use super::edits::Transition;
use crate::{
    error::{ApiError, ApiResult, Code},
    limits::EVENT_VALUE,
    model::{Difference, FieldChanges, Metric, MetricKind, MetricRecord, Snapshot},
};

pub(super) fn check(metric: &Metric) -> ApiResult<()> {
    let Some(cap) = &metric.cap else { return Ok(()) };
    if metric.kind == MetricKind::Conversion {
        return Err(ApiError::invalid(
            "cap",
            "is only for a count or a sum; a conversion counts once already",
        ));
    }
    if !cap.as_f64().is_some_and(|cap| cap > 0.0 && cap <= EVENT_VALUE) {
        return Err(ApiError::invalid("cap", format!("must be above 0, and at most {EVENT_VALUE:e}")));
    }
    Ok(())
}

/// Totals that were half gathered under another definition would mean nothing.
pub(super) fn require_unused(record: &MetricRecord, consequence: &str) -> ApiResult<()> {
    let Some(user) = record.used_by.first() else { return Ok(()) };
    Err(Code::InUse.because(format!(
        "The {} on {:?} in {} is measuring {:?}, so {consequence} until that ends.",
        user.noun,
        user.flag_key.as_str(),
        user.environment,
        record.metric.key.as_str()
    )))
}

pub(super) fn transitions(before: &Snapshot, after: &Snapshot) -> Vec<Transition<Metric>> {
    let put = after.metrics.values().filter_map(|MetricRecord { metric, .. }| {
        match before.metrics.get(&metric.key) {
            None => Some(Transition::Created(metric.clone())),
            Some(old) if old.metric == *metric => None,
            Some(old) => Some(Transition::Updated { before: old.metric.clone(), after: metric.clone() }),
        }
    });
    let deleted = before.metrics.values().filter(|old| !after.metrics.contains_key(&old.metric.key));
    put.chain(deleted.map(|old| Transition::Deleted(old.metric.clone()))).collect()
}

pub(super) fn notes(transitions: &[Transition<Metric>]) -> FieldChanges {
    let note = |transition: &Transition<Metric>| {
        (
            format!("metrics.{}", transition.latest().key),
            Difference::new(transition.before(), transition.after()),
        )
    };
    transitions.iter().map(note).collect()
}
