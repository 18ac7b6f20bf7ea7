//! Finds rulesets, places and credentials without reading D1.

use std::rc::Rc;

use burgee_core::access::secret::{self, StreamKey};
use burgee_serving::Audience;

use super::{
    LiveEnvironment,
    cache::{self, Cached, with_entry},
    check_in, refresh,
};
use crate::{
    error::{ApiError, ApiResult},
    model::{Credential, ExperimentStatus, Id, Place, PublishedExperiment, Topic, WorkspaceContent},
    platform::clock,
    runtime::Runtime,
    store::tenancy::Resource,
};

/// No environment gains this many versions in the time that a copy is trusted.
const IMPLAUSIBLE_LEAD: u64 = 10_000;

/// Lets a busy isolate's check-in come back before anyone has to wait for it.
const CONFIRMATION_GRACE_MS: i64 = 500;

/// At `min_version` or later, if that version exists.
pub async fn environment(runtime: &Runtime, id: Id, min_version: u64) -> ApiResult<Rc<LiveEnvironment>> {
    environment_that(runtime, id, &|environment| is_recent(environment, min_version)).await
}

/// The same, with its document for SDKs unless no source answers.
pub async fn environment_with_document(
    runtime: &Runtime,
    id: Id,
    min_version: u64,
) -> ApiResult<Rc<LiveEnvironment>> {
    cache::keep_documents(id);
    environment_that(runtime, id, &|environment| {
        environment.document.is_some() && is_recent(environment, min_version)
    })
    .await
}

/// The same, and confirmed by the hub as lately as it wants. An idle isolate's copy may lack a study that has started
/// since, and the events meant for it would be lost.
pub async fn confirmed_environment(
    runtime: &Runtime,
    id: Id,
    min_version: u64,
) -> ApiResult<Rc<LiveEnvironment>> {
    let needed_until = clock::now_ms() - CONFIRMATION_GRACE_MS;
    environment_that(runtime, id, &|environment| {
        with_entry(Topic::Environment(id), |entry| entry.confirmed_until > needed_until) == Some(true)
            && is_recent(environment, min_version)
    })
    .await
}

fn is_recent(environment: &LiveEnvironment, min_version: u64) -> bool {
    environment.version() >= min_version || min_version - environment.version() > IMPLAUSIBLE_LEAD
}

async fn environment_that(
    runtime: &Runtime,
    id: Id,
    satisfies: &dyn Fn(&LiveEnvironment) -> bool,
) -> ApiResult<Rc<LiveEnvironment>> {
    let is_enough = |cached: &Cached| match cached {
        Cached::Environment(environment) => satisfies(environment),
        _ => true,
    };
    let Some(Cached::Environment(environment)) =
        refresh::get(runtime, Topic::Environment(id), &is_enough).await?
    else {
        return Err(ApiError::not_found("The environment"));
    };
    check_in::when_due(runtime, &environment);
    Ok(environment)
}

/// `None` while the project has no environment at all.
pub async fn environment_id(runtime: &Runtime, project_id: Id, key: &str) -> ApiResult<Option<Id>> {
    let find = |cached: &Cached| match cached {
        Cached::Project(project) => project.environments.get(key).copied(),
        _ => None,
    };
    let cached = refresh::get(runtime, Topic::Project(project_id), &|cached| find(cached).is_some()).await?;
    if matches!(&cached, Some(Cached::Project(project)) if project.environments.is_empty()) {
        return Ok(None);
    }
    let found = cached.as_ref().and_then(find);
    found.map(Some).ok_or_else(|| ApiError::not_found(format_args!("The environment {key:?}")))
}

/// One that is not running in the isolate's copy may have started since, so the hub is asked.
pub async fn experiment(
    runtime: &Runtime,
    env_id: Id,
    id: Id,
    audience: Audience<'_>,
) -> ApiResult<Option<PublishedExperiment>> {
    let find = |cached: &Cached| {
        let Cached::Environment(environment) = cached else { return None };
        let experiment = environment.experiments.iter().find(|experiment| experiment.id == id)?;
        // An archived flag is not in the ruleset.
        let flag = environment.loaded.ruleset().find(&experiment.flag_key);
        flag.map_or(matches!(audience, Audience::Everything), |flag| audience.sees(flag))
            .then(|| experiment.clone())
    };
    let has_started =
        |cached: &Cached| find(cached).is_some_and(|experiment| experiment.status != ExperimentStatus::Draft);
    let cached = refresh::get(runtime, Topic::Environment(env_id), &has_started).await?;
    if let Some(Cached::Environment(environment)) = &cached {
        check_in::when_due(runtime, environment);
    }
    Ok(cached.as_ref().and_then(find))
}

pub async fn workspace(runtime: &Runtime, id: Id) -> ApiResult<Option<Rc<WorkspaceContent>>> {
    Ok(match refresh::get(runtime, Topic::Workspace(id), &|_| true).await? {
        Some(Cached::Workspace(workspace)) => Some(workspace),
        _ => None,
    })
}

/// Only projects and environments are published; anything else is looked up in D1.
pub async fn place_of(runtime: &Runtime, resource: Resource, id: Id) -> ApiResult<Option<Place>> {
    let topic = match resource {
        Resource::Project => Topic::Project(id),
        Resource::Environment => Topic::Environment(id),
        _ => return Ok(runtime.store().place_of(resource, id).await?),
    };
    Ok(match refresh::get(runtime, topic, &|_| true).await? {
        Some(Cached::Project(project)) => {
            Some(Place { workspace_id: project.workspace_id, project_id: Some(id), ..Place::default() })
        }
        Some(Cached::Environment(environment)) => Some(environment.place()),
        _ => None,
    })
}

pub async fn sdk_credential(runtime: &Runtime, env_id: Id, hash: &str) -> ApiResult<Option<Credential>> {
    let find = |cached: &Cached| match cached {
        Cached::Environment(environment) => environment.credential(hash),
        _ => None,
    };
    credential(runtime, Topic::Environment(env_id), hash, &find).await
}

/// The SDK key that a stream token stands for.
pub async fn stream_credential(runtime: &Runtime, token: &str) -> ApiResult<Option<Credential>> {
    let Some(claimed) = StreamKey::named_by(token) else { return Ok(None) };
    let hash = secret::hash(token);
    let find = |cached: &Cached| {
        let Cached::Environment(environment) = cached else { return None };
        let key = environment.keys.iter().find(|key| key.id == claimed.key_id)?;
        // Comparing hashes keeps the token's own bytes out of the timing.
        environment.credential(&key.hash).filter(|_| secret::hash(&claimed.token(&key.hash)) == hash)
    };
    credential(runtime, Topic::Environment(claimed.env_id), &hash, &find).await
}

pub async fn workspace_credential(
    runtime: &Runtime,
    workspace_id: Id,
    hash: &str,
) -> ApiResult<Option<Credential>> {
    let find = |cached: &Cached| match cached {
        Cached::Workspace(workspace) => {
            workspace.credentials.iter().find(|credential| credential.hash == hash).cloned()
        }
        _ => None,
    };
    credential(runtime, Topic::Workspace(workspace_id), hash, &find).await
}

/// A secret that the copy lacks may be newer than the copy, so the hub is asked before it is refused.
async fn credential(
    runtime: &Runtime,
    topic: Topic,
    hash: &str,
    find: &dyn Fn(&Cached) -> Option<Credential>,
) -> ApiResult<Option<Credential>> {
    if with_entry(topic, |entry| entry.has_refused(hash)) == Some(true) {
        return Ok(None);
    }
    if let Some(found) = cache::ready(topic, clock::now_ms()).as_ref().and_then(find) {
        return Ok(Some(found));
    }
    let is_enough = |cached: &Cached| matches!(cached, Cached::Deleted) || find(cached).is_some();
    let found = refresh::get(runtime, topic, &is_enough).await?.as_ref().and_then(find);
    with_entry(topic, |entry| {
        if found.is_none() && entry.hub_reads.finished > 0 && !entry.hub_reads.is_failing {
            entry.refuse(hash);
        }
    });
    Ok(found)
}
