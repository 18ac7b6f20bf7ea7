//! Every flag of a project at once.

use std::collections::BTreeMap;

use burgee_core::selection::Selection;
use burgee_engine::Key;
use burgee_serving::Merge;
use futures_util::TryStreamExt;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{ask_each, date, environments};
use crate::{
    api::http::{Call, Json, Limit, Query, Route, get},
    auth::Need,
    error::{ApiError, ApiResult},
    model::{
        DAY_MS, Environment, FlagDefinition, FlagItem, FlagKind, FlagUsage, Id, KEPT_DAYS, Name, Space,
        Status, Timestamp, day_start,
    },
    object_clients::hub::CountsQuery,
    platform::clock,
};

pub fn routes() -> Vec<Route> {
    vec![
        get("/api/v1/projects/{projectId}/usage", Need::Read, "Count every flag's evaluations by day", usage),
        get(
            "/api/v1/projects/{projectId}/stale-flags",
            Need::Read,
            "List flags that could be removed",
            stale_flags,
        ),
    ]
}

#[derive(Deserialize, JsonSchema)]
struct UsageQuery {
    /// UTC days, today included. 14 by default, 90 at most.
    #[serde(default)]
    days: Limit,
    /// An environment's key. All, by default.
    environment: Option<String>,
}

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "Usage")]
struct DailyUsage {
    /// Oldest first.
    dates: Vec<String>,
    /// By key: the evaluations on each of `dates`. A flag that had none is left out.
    flags: BTreeMap<String, Vec<u64>>,
}

#[derive(Deserialize, JsonSchema)]
struct StaleQuery {
    /// 30 by default, 90 at most. The period is this many whole UTC days, and today.
    days: Option<u32>,
    /// An environment's key. All, by default.
    environment: Option<String>,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum Staleness {
    NotEvaluated,
    SingleValue,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct StaleFlag {
    id: Id,
    key: Key,
    name: Name,
    kind: FlagKind,
    reason: Staleness,
    /// The one value that was served, as `by_value` names it.
    value: Option<String>,
    evaluations: u64,
    created_at: Timestamp,
}

/// The usage of each flag by id, from `days_ago` to today.
async fn sum_usage(
    call: &Call,
    environments: &[&Environment],
    days_ago: u32,
    now: i64,
) -> ApiResult<BTreeMap<String, FlagUsage>> {
    let query = CountsQuery::Usage { first_day: day_start(now, days_ago), last_day: day_start(now, 0) };
    let add = async |mut usage: BTreeMap<_, _>, of_environment| {
        usage.absorb(of_environment);
        Ok(usage)
    };
    ask_each(call, environments, &query).try_fold(BTreeMap::new(), add).await
}

async fn usage(call: &Call, Query(query): Query<UsageQuery>) -> ApiResult<Json<DailyUsage>> {
    let (days, now) =
        (u32::try_from(query.days.or(14, KEPT_DAYS as usize)).unwrap_or(KEPT_DAYS), clock::now_ms());
    let snapshot = call.snapshot(&Selection::definitions(Space::Flag)).await?;
    let asked = environments(call, &snapshot.environments, query.environment.as_deref())?;
    let mut usage = sum_usage(call, &asked, days - 1, now).await?;
    let daily = |flag: &FlagItem| Some((flag.key.to_string(), usage.remove(&flag.id.to_string())?.daily));
    Ok(Json(DailyUsage {
        dates: (0..days).rev().map(|days_ago| date(day_start(now, days_ago))).collect(),
        flags: snapshot.flags.values().map(AsRef::as_ref).filter_map(daily).collect(),
    }))
}

async fn stale_flags(call: &Call, Query(query): Query<StaleQuery>) -> ApiResult<Json<Vec<StaleFlag>>> {
    let (days, now) = (query.days.unwrap_or(30), clock::now_ms());
    if days > KEPT_DAYS {
        return Err(ApiError::invalid(
            "days",
            format!("is at most {KEPT_DAYS}, since older counts are not kept"),
        ));
    }
    let snapshot = call.snapshot(&Selection::definitions(Space::Flag)).await?;
    let is_young = |created_at: Timestamp| created_at.ms() > now - i64::from(days) * DAY_MS;
    let judged = environments(call, &snapshot.environments, query.environment.as_deref())?;
    if !judged.is_empty() && judged.iter().all(|environment| is_young(environment.created_at)) {
        return Ok(Json(Vec::new()));
    }
    let mut usage = sum_usage(call, &judged, days, now).await?;
    let required = call.store().required_items(snapshot.project.id).await?;
    let judge = |flag: &FlagItem| {
        let FlagDefinition { kind, status, .. } = flag.definition;
        if status == Status::Archived || is_young(flag.created_at) {
            return None;
        }
        let FlagUsage { daily, mut values } = usage.remove(&flag.id.to_string()).unwrap_or_default();
        let reason = match values.len() {
            // A prerequisite is evaluated for its dependants, and that is not counted.
            0 if !required.contains(&flag.id) => Staleness::NotEvaluated,
            // Serving one value to everyone is what most configs are for.
            1 if kind == FlagKind::Flag => Staleness::SingleValue,
            _ => return None,
        };
        Some(StaleFlag {
            id: flag.id,
            key: flag.key.clone(),
            name: flag.definition.name.clone(),
            kind,
            reason,
            value: values.pop(),
            evaluations: daily.iter().sum(),
            created_at: flag.created_at,
        })
    };
    Ok(Json(snapshot.flags.values().map(AsRef::as_ref).filter_map(judge).collect()))
}
