//! Everything that happens between routing and the handler: who, where, and whether they may.

use burgee_core::access::{approval_not_supported, must_propose, secret::SignInSecret};
use http::{Method, header};
use serde_json::value::RawValue;

use super::{Call, Source, body, input::read_query, spec::RouteEffect, write_query::WriteQuery};
use crate::{
    auth::{self, Freshness, Need, session},
    edge,
    error::{ApiError, ApiResult, Code},
    model::{Access, Id, Place},
    object_clients::limiter,
    platform::clock,
    store::tenancy::Resource,
};

pub async fn admit(call: &mut Call) -> ApiResult<()> {
    let need = call.route.need;
    if need != Need::Public {
        authenticate(call).await?;
    }
    if call.route.method != Method::GET {
        call.body = body::read(&mut call.request, call.route.body_limit, call.runtime.memory()).await?;
    }
    if need.is_evaluation() {
        // A ruleset that it loads may be one that evaluations are waiting for.
        call.runtime.memory().make_essential();
    }
    let target = target(call)?;
    let missing = || ApiError::not_found(target.map_or("That", |(resource, _)| noun(resource)));
    if let Some((resource, id)) = target {
        let place = match id {
            Some(id) if need.is_evaluation() => edge::place_of(&call.runtime, resource, id).await?,
            Some(id) => call.store().place_of(resource, id).await?,
            None => {
                let sentence = format!("{} This path takes its id, which is a UUID.", missing().error);
                return Err(Code::NotFound.because(sentence));
            }
        };
        call.place = place.ok_or_else(missing)?;
    } else if let Some(credential) = call.principal.credential()
        && let Access::Sdk { env_id, .. } = credential.access
    {
        call.place =
            Place { workspace_id: credential.workspace_id, env_id: Some(env_id), ..Place::default() };
    }
    if !call.parameter("key").is_empty() {
        call.place.key = Some(call.parameter("key").into());
    }
    auth::decide(&call.principal, need, &call.place, missing)?;
    if call.route.effect != RouteEffect::Read {
        admit_write(call)?;
    }
    if call.route.is_strict { take_from_strict_bucket(call).await } else { Ok(()) }
}

fn admit_write(call: &mut Call) -> ApiResult<()> {
    WriteQuery::refuse_misspellings(&call.query)?;
    if !call.route.reads_body {
        WriteQuery::refuse_in_body(&call.body)?;
    }
    call.write_query = read_query(&call.query, |name| WriteQuery::NAMES.contains(&name))?;
    let (query, need) = (&call.write_query, call.route.need);
    if call.route.effect == RouteEffect::DirectWrite {
        query.refuse_unless_direct()?;
    }
    let saves_nothing = query.dry_run.0 || query.asks_for_proposal();
    if must_propose(&call.principal, need) && need != Need::Propose && !saves_nothing {
        return Err(approval_not_supported());
    }
    Ok(())
}

async fn authenticate(call: &mut Call) -> ApiResult<()> {
    let need = call.route.need;
    if let Some(secret) = presented_secret(call)? {
        if need != Need::Sdk && SignInSecret::kind_of(&secret) == Some(SignInSecret::Terminal) {
            return resume_session(call, secret).await;
        }
        let freshness = if need.is_evaluation() { Freshness::Cached } else { Freshness::Immediate };
        call.principal = auth::identify(&call.runtime, &secret, freshness).await?;
        call.secret = secret;
        let is_sdk_key =
            call.principal.credential().is_some_and(|held| matches!(held.access, Access::Sdk { .. }));
        if need == Need::Sdk && !is_sdk_key {
            return Err(
                Code::Unauthorized.because("This route takes an SDK key, and this is another kind of token.")
            );
        }
        return Ok(());
    }
    if call.route.takes_stream_tokens
        && let Some(token) = call.query_values("token").last()
    {
        let key = edge::stream_credential(&call.runtime, &token).await?;
        let revoked =
            || Code::Unauthorized.because("This stream's address is wrong, or its SDK key has been revoked.");
        call.principal = auth::Principal::Holder(key.ok_or_else(revoked)?.into());
        return Ok(());
    }
    if need == Need::Sdk {
        return Err(Code::Unauthorized.because("Send an SDK key in the X-API-Key header."));
    }
    let cookies = call.header(header::COOKIE).unwrap_or_default();
    let Some(session) = session::presented(&cookies) else {
        return Err(
            Code::Unauthorized.because("Send a token as \"Authorization: Bearer <token>\", or sign in.")
        );
    };
    if call.route.method != Method::GET || call.header(header::UPGRADE).is_some() {
        refuse_other_origins(call)?;
    }
    resume_session(call, session.into()).await
}

async fn resume_session(call: &mut Call, secret: String) -> ApiResult<()> {
    let (principal, session) = session::resume(&call.runtime, &secret).await?;
    (call.principal, call.session, call.secret) = (principal, Some(session), secret);
    Ok(())
}

fn presented_secret(call: &Call) -> ApiResult<Option<String>> {
    let trimmed = |text: String| Some(text.trim().to_owned()).filter(|text| !text.is_empty());
    if let Some(key) = call.header("X-API-Key").and_then(trimmed) {
        return Ok(Some(key));
    }
    if let Some(authorization) = call.header(header::AUTHORIZATION).and_then(trimmed) {
        return match auth::secret::bearer(&authorization) {
            Some(token) => Ok(Some(token.into())),
            None => Err(Code::Unauthorized.because("The Authorization header must read \"Bearer <token>\".")),
        };
    }
    // Addresses end up in logs, so only an SDK key may travel in one, and only where a header may be impossible.
    let takes_query = call.route.method == Method::GET && matches!(call.route.need, Need::Sdk | Need::Probe);
    let in_query = call.query_values("api_key").next().filter(|_| takes_query).and_then(trimmed);
    match in_query.as_deref().map(auth::secret::owner) {
        None | Some(Some(auth::secret::SecretOwner::Environment(_))) => Ok(in_query),
        Some(_) => Err(Code::Unauthorized.because("api_key is not a valid SDK key.")),
    }
}

/// A browser attaches the cookie whichever page asks, so a write must come from Burgee's own.
pub fn refuse_other_origins(call: &Call) -> ApiResult<()> {
    let is_foreign = call.header(header::ORIGIN).is_some_and(|origin| origin != call.origin)
        || call.header("Sec-Fetch-Site").is_some_and(|site| !matches!(site.as_str(), "same-origin" | "none"));
    if is_foreign {
        return Err(
            Code::CrossOrigin.because("A cookie is not accepted from another origin. Use a Bearer token.")
        );
    }
    Ok(())
}

fn noun(resource: Resource) -> &'static str {
    match resource {
        Resource::Workspace => "The workspace",
        Resource::Project => "The project",
        Resource::Environment => "The environment",
        Resource::Flag | Resource::AuditedFlag => "The flag",
        Resource::Proposal => "The proposal",
        Resource::Experiment => "The experiment",
        Resource::Rollout => "The rollout",
    }
}

/// What the request names. A path that holds no UUID names something that does not exist.
fn target(call: &Call) -> ApiResult<Option<(Resource, Option<Id>)>> {
    for &(source, resource) in &call.route.locators {
        let (name, text) = match source {
            Source::Path(name) => return Ok(Some((resource, call.parameter(name).parse().ok()))),
            Source::Query(name) | Source::OptionalQuery(name) => (name, call.query_values(name).next()),
            Source::Body(name) => {
                let sent = call.body_members()?.remove(name).map(RawValue::get);
                (name, sent.map(|json| serde_json::from_str(json).unwrap_or_else(|_| json.to_owned())))
            }
        };
        match text.filter(|text| !text.is_empty()).map(|text| text.trim().parse()) {
            Some(Ok(id)) => return Ok(Some((resource, Some(id)))),
            Some(Err(_)) => return Err(ApiError::invalid(name, "expected an id, which is a UUID")),
            None if matches!(source, Source::OptionalQuery(_)) => {}
            None => return Err(ApiError::invalid(name, "is required")),
        }
    }
    Ok(None)
}

/// If the limiter fails, the request goes through.
async fn take_from_strict_bucket(call: &Call) -> ApiResult<()> {
    let Some(workspace_id) = call.place.workspace_id else { return Ok(()) };
    let workspace = edge::workspace(&call.runtime, workspace_id).await.ok().flatten();
    let Some(limit @ 1..) = workspace.map(|workspace| workspace.strict_rate_limit) else { return Ok(()) };
    let allowance = limiter::take(&call.runtime, workspace_id, limit).await;
    let Ok(allowance) = allowance.inspect_err(|error| call.runtime.warn("limiter_unreachable", error)) else {
        return Ok(());
    };
    call.set_header("X-RateLimit-Limit", limit.to_string());
    call.set_header("X-RateLimit-Remaining", allowance.remaining.to_string());
    call.set_header("X-RateLimit-Reset", ((allowance.reset_ms + 999) / 1000).to_string());
    if allowance.is_allowed {
        return Ok(());
    }
    let seconds = ((allowance.reset_ms - clock::now_ms() + 999) / 1000).clamp(1, 60);
    call.set_header("Retry-After", seconds.to_string());
    Err(Code::RateLimited.because(format!(
        "This workspace has used its {limit} requests a minute on these routes. Retry in {seconds} s, \
         raise its strictRateLimit, or evaluate with an SDK key, which has no such limit."
    )))
}
