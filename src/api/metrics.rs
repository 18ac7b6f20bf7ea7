//! The definitions of metrics.

use burgee_core::{
    model::document::MetricDocument,
    operations::metrics::{ChangeMetric, MetricPatch},
    selection::Selection,
};

use super::http::{Body, Call, Created, Json, NoContent, Route, Writing, delete, get, patch, post};
use crate::{
    auth::Need,
    error::ApiResult,
    model::{MetricRecord, Snapshot},
};

pub fn routes() -> Vec<Route> {
    let (all, one) =
        ("/api/v1/projects/{projectId}/metrics", "/api/v1/projects/{projectId}/metrics/{metricKey}");
    vec![
        get(all, Need::Read, "List metrics", list),
        post(all, Need::Manage, "Create a metric", create),
        get(one, Need::Read, "Get a metric", show),
        patch(one, Need::Manage, "Update a metric", update).ignoring(&[
            "projectId",
            "createdAt",
            "updatedAt",
        ]),
        delete(one, Need::Delete, "Delete a metric that nothing is measuring", remove),
    ]
}

async fn read(call: &Call) -> ApiResult<Snapshot> {
    call.snapshot(&Selection::nothing().with_metrics()).await
}

async fn list(call: &Call, (): ()) -> ApiResult<Json<Vec<MetricRecord>>> {
    Ok(Json(read(call).await?.metrics.into_values().collect()))
}

async fn create(call: &Call, Body(body): Body<MetricDocument>) -> Writing<Created<MetricRecord>> {
    Ok(Created(call.write(ChangeMetric::Create(body.into())).await?.output))
}

async fn show(call: &Call, (): ()) -> ApiResult<Json<MetricRecord>> {
    read(call).await?.find_metric(call.parameter("metricKey")).map(Json)
}

async fn update(call: &Call, Body(patch): Body<MetricPatch>) -> Writing<Json<MetricRecord>> {
    let key = call.parameter("metricKey").into();
    Ok(Json(call.write(ChangeMetric::Update { key, patch }).await?.output))
}

async fn remove(call: &Call, (): ()) -> Writing<NoContent> {
    call.write(ChangeMetric::Delete { key: call.parameter("metricKey").into() }).await.map(|_| NoContent)
}
