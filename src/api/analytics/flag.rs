use std::collections::BTreeMap;

use burgee_serving::{ByValue, Merge};
use burgee_stats::Sketch;
use futures_util::TryStreamExt;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{ask_each, date, environments};
use crate::{
    api::http::{Call, Data, Json, Limit, Query, Route, get},
    auth::Need,
    error::ApiResult,
    model::{FlagHistory, Id, KEPT_DAYS, day_start},
    object_clients::hub::CountsQuery,
    platform::clock,
};

pub fn routes() -> Vec<Route> {
    vec![get("/api/v1/flags/{flagId}/analytics", Need::Read, "Count a flag's evaluations", analytics)]
}

#[derive(Deserialize, JsonSchema)]
struct AnalyticsQuery {
    /// UTC days, today included. 7 by default, 90 at most.
    #[serde(default)]
    days: Limit,
    /// An environment's key. All, by default.
    environment: Option<String>,
}

#[derive(Serialize, JsonSchema)]
struct Analytics {
    flag_id: Id,
    days: u32,
    total_evaluations: u64,
    by_value: ByValue,
    by_environment: BTreeMap<String, u64>,
    last_24h: LastDay,
    /// Every day of the period, oldest first.
    daily: Vec<Day>,
}

#[derive(Serialize, JsonSchema)]
struct LastDay {
    evaluations: u64,
    /// Exact up to about 4,000, and an estimate above that.
    unique_contexts: u64,
}

#[derive(Serialize, JsonSchema)]
struct Day {
    date: String,
    evaluations: u64,
    by_value: ByValue,
}

async fn analytics(call: &Call, Query(query): Query<AnalyticsQuery>) -> ApiResult<Json<Data<Analytics>>> {
    let (flag_id, now) = (call.flag_id()?, clock::now_ms());
    let days = u32::try_from(query.days.or(7, KEPT_DAYS as usize)).unwrap_or(KEPT_DAYS);
    let all = call.store().environments(call.project_id()?).await?;
    let environments = environments(call, &all, query.environment.as_deref())?;
    let query = CountsQuery::FlagHistory { flag_id, first_day: day_start(now, days - 1) };
    let histories: Vec<FlagHistory> = ask_each(call, &environments, &query).try_collect().await?;

    let (mut by_day, mut by_environment) = (BTreeMap::<i64, ByValue>::new(), BTreeMap::new());
    let (mut evaluations, mut contexts) = (0, Sketch::default());
    for (environment, history) in environments.iter().zip(histories) {
        if let total @ 1.. = history.days.values().flat_map(BTreeMap::values).sum() {
            by_environment.insert(environment.key.to_string(), total);
        }
        by_day.absorb(history.days);
        evaluations += history.last_day_evaluations;
        contexts.merge(history.last_day_contexts);
    }
    let day = |days_ago| {
        let by_value = by_day.get(&day_start(now, days_ago)).cloned().unwrap_or_default();
        Day { date: date(day_start(now, days_ago)), evaluations: by_value.values().sum(), by_value }
    };
    let daily = (0..days).rev().map(day).collect();
    let mut by_value = ByValue::new();
    for day in by_day.into_values() {
        by_value.absorb(day);
    }
    let data = Analytics {
        flag_id,
        days,
        total_evaluations: by_value.values().sum(),
        by_value,
        by_environment,
        last_24h: LastDay { evaluations, unique_contexts: contexts.estimate() },
        daily,
    };
    Ok(Json(Data { data }))
}
