use burgee_engine::{FlagState, Key, Packed, ValueType};
use http::StatusCode;
use serde_json::Value;
use sha2::{Digest, Sha256};

use super::{
    named, selection,
    shapes::{FlagFilter, FlagPatchById, FlagView, NewFlagById, unwrapped},
};
use crate::{
    api::{
        http::{Body, Call, Created, Data, Json, NoContent, Query, Route, Source, delete, get, patch, post},
        items::{find, stake, visible},
        patching::{assign, distinct},
    },
    auth::Need,
    change::Audit,
    error::{ApiError, ApiResult, Code},
    model::{Flag, FlagDefinition, FlagKind, FlagSetting, Name, Space, Status, to_json},
    store::{Selection, tenancy::Resource},
};

pub fn routes() -> Vec<Route> {
    let (all, one) = ("/api/v1/flags", "/api/v1/flags/{flagId}");
    vec![
        get(all, Need::Read, "List a project's flags", list)
            .located(&[(Source::Query("project_id"), Resource::Project)]),
        post(all, Need::Write, "Create a flag", create)
            .located(&[(Source::Body("project_id"), Resource::Project)])
            .ignoring(&["id", "kind", "created_at", "updated_at"]),
        get(one, Need::Read, "Get a flag", show),
        patch(one, Need::Write, "Update, rename or schedule a flag", update)
            .ignoring(&["id", "project_id", "kind", "created_at", "updated_at"])
            .conditional(),
        delete(one, Need::Write, "Delete an archived flag", remove)
            .conditional()
            .may_fail_with(StatusCode::UNPROCESSABLE_ENTITY),
        post("/api/v1/flags/{flagId}/toggle", Need::Write, "Invert the master switch", toggle).conditional(),
    ]
}

fn tagged(call: &Call, flag: &Flag) -> ApiResult<Data<FlagView>> {
    call.set_header("ETag", flag.etag());
    Ok(Data { data: FlagView::of(call.project_id()?, flag) })
}

fn unset_default(flag_type: ValueType) -> Packed {
    Some(Value::Bool(false))
        .filter(|value| flag_type.admits(value))
        .unwrap_or_else(|| flag_type.zero())
        .into()
}

async fn list(call: &Call, Query(mut filter): Query<FlagFilter>) -> ApiResult<Json<Data<Vec<FlagView>>>> {
    if call.query_values("tags").next().is_some() {
        return Err(ApiError::invalid(
            "tags",
            "repeat tags[] for each tag, as in tags[]=checkout&tags[]=redesign",
        ));
    }
    filter.tags = call.query_values("tags[]").collect();
    let snapshot = call.snapshot(&Selection::all_of(Space::Flag).states_in(&[])).await?;
    let is_wanted = |flag: &&Flag| {
        let FlagDefinition { kind, status, tags, .. } = &flag.definition;
        *kind == filter.kind.unwrap_or(FlagKind::Flag)
            && filter.status.is_none_or(|wanted| wanted == *status)
            && (filter.tags.is_empty()
                || tags.iter().any(|tag| filter.tags.iter().any(|wanted| wanted == tag.as_str())))
    };
    let flags = visible(call, &snapshot).filter(is_wanted);
    Ok(Json(Data { data: flags.map(|flag| FlagView::of(snapshot.project.id, flag)).collect() }))
}

async fn create(call: &Call, Body(body): Body<NewFlagById>) -> ApiResult<Created<Data<FlagView>>> {
    let mut draft = call.draft(&Selection::key(Space::Flag, &body.key)).await?;
    if draft.snapshot().environments.is_empty() {
        draft = call.draft(&Selection::everything()).await?;
    }
    if draft.snapshot().environments.is_empty() {
        let key: Key = super::evaluation::DEFAULT_ENVIRONMENT.parse().map_err(ApiError::internal)?;
        draft.add_environment(&key, Name::try_from("Production".to_owned()).map_err(ApiError::internal)?)?;
    }
    let default_value = body.default_value.map_or_else(|| unset_default(body.flag_type), unwrapped);
    let definition = FlagDefinition {
        name: body.name,
        description: body.description,
        tags: distinct(body.tags),
        status: body.status,
        client_visible: body.client_visible,
        scheduled_at: body.scheduled_at,
        enabled: body.enabled,
        ..FlagDefinition::new(&body.key, FlagKind::Flag, body.flag_type, default_value)
    };
    draft.create(&body.key, definition, &FlagSetting::default())?;
    let saved = draft.commit(Audit::As("flag.created")).await?;
    tagged(call, &*find(&saved, &body.key)?).map(Created)
}

async fn show(call: &Call, (): ()) -> ApiResult<Json<Data<FlagView>>> {
    tagged(call, &*named(call, &call.snapshot(&selection(call)?.states_in(&[])).await?)?).map(Json)
}

fn retype(flag: &mut Flag, flag_type: ValueType, has_experiments: bool) -> ApiResult<()> {
    let depends = |FlagSetting { state, experiment }: &FlagSetting| {
        let FlagState { rules, default_value, off_value, .. } = state;
        !rules.is_empty() || default_value.is_some() || off_value.is_some() || experiment.is_some()
    };
    if has_experiments || flag.states.values().any(|state| depends(&state.setting)) {
        let message = "cannot change while a rule, an experiment or an environment's own value depends on it";
        return Err(ApiError::invalid("flag_type", message));
    }
    let definition = &mut flag.definition;
    if definition.default_value == unset_default(definition.flag_type) {
        definition.default_value = unset_default(flag_type);
    }
    definition.flag_type = flag_type;
    Ok(())
}

async fn update(call: &Call, Body(body): Body<FlagPatchById>) -> ApiResult<Json<Data<FlagView>>> {
    let mut selection =
        selection(call)?.linking(body.key.iter().map(|key| (Space::Flag, key.to_string())).collect());
    if body.flag_type.is_some() {
        selection = selection.with_users();
    }
    let mut draft = call.draft(&selection).await?;
    let before = named(call, draft.snapshot())?;
    let Some(audit) = once(call, &before, "flag.updated").await? else { return show(call, ()).await };
    stake(call, &mut draft, &before, None)?;
    let flag = draft.edit::<FlagDefinition>(&before.key)?;
    if let Some(flag_type) = body.flag_type.filter(|sent| *sent != before.definition.flag_type) {
        retype(flag, flag_type, !call.store().experiments_of_flag(before.id).await?.is_empty())?;
    }
    let definition = &mut flag.definition;
    assign(&mut definition.name, body.name);
    assign(&mut definition.description, body.description);
    assign(&mut definition.default_value, body.default_value.map(unwrapped));
    assign(&mut definition.enabled, body.enabled);
    assign(&mut definition.status, body.status);
    assign(&mut definition.tags, body.tags.map(distinct));
    assign(&mut definition.client_visible, body.client_visible);
    assign(&mut definition.scheduled_at, body.scheduled_at);
    if let Some(key) = body.key.filter(|key| *key != before.key) {
        draft.rename_flag(&before.key, &key)?;
    }
    tagged(call, &*named(call, &draft.commit(audit).await?)?).map(Json)
}

/// Deletes a flag for good.
async fn remove(call: &Call, (): ()) -> ApiResult<NoContent> {
    let mut draft = call.draft(&selection(call)?.with_users()).await?;
    let flag = named(call, draft.snapshot())?;
    call.check_if_match(&flag.etag())?;
    if flag.definition.status != Status::Archived {
        return Err(Code::NotArchived.because("Flag must be archived before it can be deleted"));
    }
    draft.delete::<FlagDefinition>(&flag.key);
    draft.commit(Audit::As("flag.deleted")).await.map(|_| NoContent)
}

/// How to audit `action`, or `None` if a request with this `Idempotency-Key` has already been applied.
///
/// A toggle or a schedule undoes itself if it is repeated, so a caller who may retry sends that header.
async fn once<'a>(call: &Call, flag: &Flag, action: &'a str) -> ApiResult<Option<Audit<'a>>> {
    let Some(key) = call.header("Idempotency-Key") else { return Ok(Some(Audit::As(action))) };
    let request = to_json(&(flag.id, call.principal.actor().id, action, key, &call.body));
    let digest = Sha256::digest(request).first_chunk().copied().unwrap_or_default();
    let id = uuid::Builder::from_custom_bytes(digest).into_uuid().into();
    Ok((!call.store().is_audited(id).await?).then_some(Audit::Once(action, id)))
}

async fn toggle(call: &Call, (): ()) -> ApiResult<Json<Data<FlagView>>> {
    let mut draft = call.draft(&selection(call)?).await?;
    let flag = named(call, draft.snapshot())?;
    let Some(audit) = once(call, &flag, "flag.toggled").await? else { return show(call, ()).await };
    call.check_if_match(&flag.etag())?;
    draft.edit::<FlagDefinition>(&flag.key)?.definition.toggle();
    tagged(call, &*named(call, &draft.commit(audit).await?)?).map(Json)
}
