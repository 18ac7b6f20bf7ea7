//! Metrics belong to a project, and are the same in all its environments.

use burgee_engine::{Key, present};
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::Number;

use super::{
    Operation,
    patching::{assign, require_unchanged},
};
use crate::{
    change::Draft,
    error::{ApiError, ApiResult, Code},
    limits::METRICS_PER_STUDY,
    model::{Better, Metric, MetricKind, MetricRecord, Name, Snapshot},
    selection::{Chosen, Selection},
};

/// The metrics that a request lists in `field`. The snapshot must have been read with its metrics.
pub fn chosen(snapshot: &Snapshot, field: &str, keys: &[Key]) -> ApiResult<Vec<Metric>> {
    if keys.len() > METRICS_PER_STUDY {
        return Err(ApiError::invalid(field, format!("takes at most {METRICS_PER_STUDY} metrics")));
    }
    let find = |(index, key): (usize, &Key)| {
        let refuse = |problem: &str| {
            ApiError::invalid(format!("{field}[{index}]"), format!("{:?} {problem}", key.as_str()))
        };
        if keys[..index].contains(key) {
            return Err(refuse("is in the list twice; keep one"));
        }
        let record = snapshot.metrics.get(key);
        Ok(record.ok_or_else(|| refuse("is not a metric of this project; create it first"))?.metric.clone())
    };
    keys.iter().enumerate().map(find).collect()
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct MetricPatch {
    /// Accepted only as it already is.
    pub key: Option<Key>,
    pub name: Option<Name>,
    pub event: Option<Name>,
    pub kind: Option<MetricKind>,
    pub better: Option<Better>,
    /// Null removes it.
    #[serde(default, deserialize_with = "present")]
    pub cap: Option<Option<Number>>,
    pub client_writable: Option<bool>,
}

/// Gives the metric as it is afterwards, or as it was if it is deleted.
pub enum ChangeMetric {
    Create(Metric),
    Update { key: String, patch: MetricPatch },
    Delete { key: String },
}

impl Operation for ChangeMetric {
    type Scope = Chosen;
    type Output = MetricRecord;

    fn action(&self) -> &'static str {
        match self {
            Self::Create(_) => "metric.created",
            Self::Update { .. } => "metric.updated",
            Self::Delete { .. } => "metric.deleted",
        }
    }

    fn selection(&self) -> Selection<Chosen> {
        Selection::nothing().with_metrics()
    }

    fn run(self, draft: &mut Draft<Chosen>) -> ApiResult<MetricRecord> {
        let metric = match self {
            Self::Create(metric) if draft.snapshot().metrics.contains_key(&metric.key) => {
                let sentence = format!("This project already has a metric {:?}.", metric.key.as_str());
                return Err(Code::KeyCollision.because(sentence));
            }
            Self::Create(metric) => metric,
            Self::Update { key, patch } => patched(draft.snapshot().find_metric(&key)?.metric, patch)?,
            Self::Delete { key } => {
                let record = draft.snapshot().find_metric(&key)?;
                return draft.delete_metric(&key).map(|()| record);
            }
        };
        let key = metric.key.clone();
        draft.put_metric(metric)?;
        draft.snapshot().find_metric(&key)
    }
}

fn patched(mut metric: Metric, patch: MetricPatch) -> ApiResult<Metric> {
    require_unchanged("key", patch.key.as_ref(), &metric.key)?;
    assign(&mut metric.name, patch.name);
    assign(&mut metric.event, patch.event);
    assign(&mut metric.kind, patch.kind);
    assign(&mut metric.better, patch.better);
    assign(&mut metric.cap, patch.cap);
    assign(&mut metric.client_writable, patch.client_writable);
    Ok(metric)
}
