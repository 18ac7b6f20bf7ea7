use burgee_core::{
    operations::{
        flags::{
            CreateFirstFlag, CreateFlag, DefinitionPatch, DeleteFlag, FlagRef, ReshapeFlag, ToggleFlag,
            UpdateFlag, unset_default,
        },
        patching::distinct,
    },
    selection::Selection,
};
use http::StatusCode;

use super::shapes::{FlagFilter, FlagPatchById, FlagView, NewFlagById, unwrapped};
use crate::{
    api::http::{
        Body, Call, Created, Data, Json, NoContent, Query, Route, Source, Writing, delete, get, patch, post,
    },
    auth::Need,
    error::{ApiError, ApiResult},
    model::{FlagDefinition, FlagItem, FlagKind, FlagSetting, Snapshot},
    store::tenancy::Resource,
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
        post("/api/v1/flags/{flagId}/toggle", Need::Write, "Invert the master switch", toggle)
            .conditional()
            .showing_without_read(&["enabled"]),
    ]
}

fn named(call: &Call) -> ApiResult<FlagRef> {
    call.flag_id().map(FlagRef::Id)
}

fn tagged(call: &Call, flag: &FlagRef, snapshot: &Snapshot) -> ApiResult<Data<FlagView>> {
    let flag = flag.find(snapshot)?;
    call.set_header("ETag", flag.etag());
    Ok(Data { data: FlagView::of(snapshot.project.id, &flag) })
}

async fn list(call: &Call, Query(mut filter): Query<FlagFilter>) -> ApiResult<Json<Data<Vec<FlagView>>>> {
    if call.query_values("tags").next().is_some() {
        return Err(ApiError::invalid(
            "tags",
            "repeat tags[] for each tag, as in tags[]=checkout&tags[]=redesign",
        ));
    }
    filter.tags = call.query_values("tags[]").collect();
    let snapshot = call.snapshot(&Selection::of_kind(filter.kind.unwrap_or(FlagKind::Flag))).await?;
    let is_wanted = |flag: &FlagItem| {
        let FlagDefinition { status, tags, .. } = &flag.definition;
        filter.status.is_none_or(|wanted| wanted == *status)
            && (filter.tags.is_empty()
                || tags.iter().any(|tag| filter.tags.iter().any(|wanted| wanted == tag.as_str())))
    };
    let flags = snapshot.flags.values().filter(|flag| is_wanted(flag));
    Ok(Json(Data { data: flags.map(|flag| FlagView::of(snapshot.project.id, flag)).collect() }))
}

async fn create(call: &Call, Body(body): Body<NewFlagById>) -> Writing<Created<Data<FlagView>>> {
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
    let flag = FlagRef::Key(FlagKind::Flag, body.key.to_string());
    let create = CreateFlag { key: body.key, definition, setting: FlagSetting::default() };
    let saved = if call.store().environments(call.project_id()?).await?.is_empty() {
        call.write(CreateFirstFlag(create)).await?
    } else {
        call.write(create).await?
    };
    Ok(Created(tagged(call, &flag, &saved.snapshot)?))
}

async fn show(call: &Call, (): ()) -> ApiResult<Json<Data<FlagView>>> {
    let flag = named(call)?;
    tagged(call, &flag, &call.snapshot(&flag.selection().states_in(&[])).await?).map(Json)
}

async fn update(call: &Call, Body(body): Body<FlagPatchById>) -> Writing<Json<Data<FlagView>>> {
    let patch = DefinitionPatch {
        name: body.name,
        description: body.description,
        default_value: body.default_value.map(unwrapped),
        enabled: body.enabled,
        status: body.status,
        tags: body.tags,
        client_visible: body.client_visible,
        scheduled_at: body.scheduled_at,
        ..DefinitionPatch::default()
    };
    let update = UpdateFlag { flag: named(call)?, patch, key: body.key, flag_type: body.flag_type };
    let saved = if update.key.is_some() || update.flag_type.is_some() {
        let has_experiments = update.flag_type.is_some()
            && !call.store().experiments_of_flag(call.flag_id()?).await?.is_empty();
        call.write(ReshapeFlag { update, has_experiments }).await?
    } else {
        call.write(update).await?
    };
    Ok(Json(tagged(call, &named(call)?, &saved.snapshot)?))
}

async fn remove(call: &Call, (): ()) -> Writing<NoContent> {
    call.write(DeleteFlag { flag: named(call)?, only_if_archived: true }).await.map(|_| NoContent)
}

async fn toggle(call: &Call, (): ()) -> Writing<Json<Data<FlagView>>> {
    let saved = call.write(ToggleFlag(named(call)?)).await?;
    Ok(Json(tagged(call, &named(call)?, &saved.snapshot)?))
}
