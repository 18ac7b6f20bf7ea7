//! Evaluation by environment id, with explanations and past versions, and the version probe.

use std::collections::BTreeMap;

use burgee_engine::{Attributes, Context, Evaluation, Facts, Ruleset};
use http::header;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::{Evaluated, MinVersion, check_key_count, compile, with_input};
use crate::{
    api::{
        history::versions::entries_at,
        http::{Call, Documented, Either, Json, NotModified, Query, Route, get, post},
    },
    auth::Need,
    error::ApiResult,
    model::{Chunks, Id},
    platform::{clock, memory::Priority},
};

pub fn routes() -> Vec<Route> {
    vec![
        post(
            "/api/v1/envs/{envId}/evaluate",
            Need::Probe,
            "Evaluate or explain flags, now or at a past version",
            evaluate,
        ),
        get("/api/v1/envs/{envId}/ruleset/version", Need::Probe, "Poll the ruleset's version", probe),
    ]
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct EvaluationRequest<'a> {
    #[serde(borrow)]
    #[schemars(with = "Option<Map<String, Value>>")]
    context: Option<Attributes<'a>>,
    /// Every flag, by default.
    keys: Option<Vec<String>>,
    /// Adds a trace to each result. Not for SDK keys.
    #[serde(default)]
    explain: bool,
    /// Evaluates the ruleset of a past version. Not for SDK keys.
    version: Option<u64>,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct Evaluations {
    environment_id: Id,
    version: u64,
    evaluations: BTreeMap<String, Evaluated>,
}

#[derive(Serialize, JsonSchema)]
struct RulesetVersion {
    version: u64,
}

async fn evaluate(
    call: &Call,
    (Query(freshness), _): (Query<MinVersion>, Documented<EvaluationRequest<'static>>),
) -> ApiResult<Json<Evaluations>> {
    let EvaluationRequest { context, keys, explain, version } = call.borrowed_body()?;
    let (environment_id, keys) = (call.env_id()?, keys.as_deref());
    check_key_count("keys", keys)?;
    // A trace or a past version shows rules, which an SDK key may not read.
    let need = if explain || version.is_some() { Need::Read } else { call.route.need };
    call.require(need, &call.place)?;
    keys.into_iter().flatten().try_for_each(|key| call.require_for(need, key))?;
    let context = Context::flat(context.unwrap_or_default());

    if let Some(version) = version {
        call.runtime.memory().set_priority(Priority::Refusable);
        let ruleset = compile(call, &entries_at(call, version).await?, &Chunks::new()).await?;
        call.set_ruleset_version(version);
        let evaluations = inspect(call, &ruleset, &context, keys, explain);
        return Ok(Json(Evaluations { environment_id, version, evaluations }));
    }
    let environment = freshness.environment(call, environment_id).await?;
    let mut evaluations = BTreeMap::new();
    if explain {
        evaluations = inspect(call, environment.loaded.ruleset(), &context, keys, true);
    } else {
        // A rule's id is its author's own wording, and may tell a stranger who is targeted.
        let shows_rule_ids = !call.visibility().audience().is_public();
        let mut add = |key: &str, outcome| {
            let mut evaluated = Evaluated::from(outcome);
            evaluated.rule_id = evaluated.rule_id.filter(|_| shows_rule_ids);
            evaluations.insert(key.into(), evaluated);
        };
        with_input(call, &environment, &context, |input| match keys {
            Some(keys) => {
                let keys: std::collections::BTreeSet<_> = keys.iter().map(String::as_str).collect();
                environment.loaded.evaluate_keys(input, keys, add);
            }
            None => environment.loaded.evaluate_all(input, |flag, outcome| add(flag.key(), Some(outcome))),
        });
    }
    Ok(Json(Evaluations { environment_id, version: environment.version(), evaluations }))
}

/// Evaluates for a person who is looking into a result, and so counts nothing.
pub(super) fn inspect(
    call: &Call,
    ruleset: &Ruleset,
    context: &Context<'_>,
    keys: Option<&[String]>,
    explain: bool,
) -> BTreeMap<String, Evaluated> {
    let geo = call.geo();
    let mut evaluation =
        Evaluation::new(ruleset, context, Facts { now_ms: clock::now_ms(), geo: Some(&geo) });
    let keys: Vec<&str> = match keys {
        Some(keys) => keys.iter().map(String::as_str).collect(),
        None => ruleset.flags().iter().map(burgee_engine::Flag::key).collect(),
    };
    let mut result = |key: &str| match ruleset.find(key) {
        Some(flag) if explain => {
            let (outcome, mut trace) = evaluation.explain(flag);
            trace.redact(|key: &str| call.visibility().sees(key));
            Evaluated { trace: Some(trace), ..Some(outcome).into() }
        }
        flag => flag.map(|flag| evaluation.flag(flag)).into(),
    };
    keys.into_iter().filter(|key| call.visibility().sees(*key)).map(|key| (key.into(), result(key))).collect()
}

async fn probe(
    call: &Call,
    Query(freshness): Query<MinVersion>,
) -> ApiResult<Either<Json<RulesetVersion>, NotModified>> {
    let version = freshness.or_seen(call).environment(call, call.env_id()?).await?.version();
    let etag = format!("W/\"{version}\"");
    let is_unmoved = call.names_etag(&header::IF_NONE_MATCH, &etag) == Some(true);
    call.set_header("ETag", etag);
    Ok(if is_unmoved { Either::Right(NotModified) } else { Either::Left(Json(RulesetVersion { version })) })
}
