//! One request, as its handler sees it.

use std::cell::RefCell;

use burgee_core::{access::Visibility, change::lists_etag, operations::flags::FlagRef, selection::Selection};
use burgee_engine::Geo;
use http::header;
use wasm_bindgen::JsValue;
use worker::{Request, js_sys::Reflect};

use super::{Address, Headers, RouteSpec, write_query::WriteQuery};
use crate::{
    auth::{self, Need, Principal},
    error::{ApiError, ApiResult},
    model::{Comment, FieldChanges, Id, Origin, Place, Session, Snapshot, Workspace},
    runtime::Runtime,
    store::Store,
    write::{Author, Transaction},
};

const MAX_USER_AGENT_CHARS: usize = 512;

pub struct Call {
    pub runtime: Runtime,
    pub route: &'static RouteSpec,
    pub request: Request,
    /// Scheme, host and port.
    pub origin: String,
    pub query: String,
    pub(super) parameters: Vec<(String, String)>,
    pub body: String,
    pub principal: Principal,
    /// The credential or the session's secret, as it was presented.
    pub secret: String,
    /// For a cookie, or the command line's token.
    pub session: Option<Session>,
    /// What the request is about. The policy has already allowed the route's need there.
    pub place: Place,
    pub write_query: WriteQuery,
    pub(super) reply_headers: RefCell<Headers>,
}

impl Call {
    pub fn store(&self) -> &Store {
        self.runtime.store()
    }

    pub fn header(&self, name: impl AsRef<str>) -> Option<String> {
        self.request.headers().get(name.as_ref()).ok().flatten()
    }

    /// Also goes out with an error.
    pub fn set_header(&self, name: &'static str, value: String) {
        let mut headers = self.reply_headers.borrow_mut();
        headers.retain(|(set, _)| *set != name);
        headers.push((name, value));
    }

    pub fn set_ruleset_version(&self, version: u64) {
        self.set_header("X-Ruleset-Version", version.to_string());
    }

    /// Links to this same request with another value for the query parameter `cursor`.
    pub fn link_next(&self, cursor: &str, value: u64) {
        let kept = form_urlencoded::parse(self.query.as_bytes()).filter(|(name, _)| name != cursor);
        let mut query = form_urlencoded::Serializer::new(String::new());
        query.extend_pairs(kept).append_pair(cursor, &value.to_string());
        let url = self.request.inner().url();
        self.set_header("Link", format!("<{}?{}>; rel=\"next\"", Address::of(&url).path, query.finish()));
    }

    /// A parameter of the path, decoded.
    pub fn parameter(&self, name: &str) -> &str {
        self.parameters.iter().find(|(found, _)| found == name).map_or("", |(_, value)| value)
    }

    /// Each value of one query parameter.
    pub fn query_values(&self, name: &str) -> impl Iterator<Item = String> {
        let pairs = form_urlencoded::parse(self.query.as_bytes());
        pairs.filter(move |(found, _)| found == name).map(|(_, value)| value.into_owned())
    }

    pub fn workspace_id(&self) -> ApiResult<Id> {
        self.place
            .workspace_id
            .ok_or_else(|| ApiError::invalid("workspace_id", "name a workspace in the query"))
    }

    pub async fn workspace(&self) -> ApiResult<Workspace> {
        self.store()
            .workspace(self.workspace_id()?)
            .await?
            .ok_or_else(|| ApiError::not_found("The workspace"))
    }

    pub fn project_id(&self) -> ApiResult<Id> {
        self.place
            .project_id
            .ok_or_else(|| ApiError::invalid("projectId", "name a project or an environment"))
    }

    pub fn env_id(&self) -> ApiResult<Id> {
        self.place.env_id.ok_or_else(|| ApiError::invalid("envId", "name an environment"))
    }

    /// The flag or config that the path names by id.
    pub fn flag_id(&self) -> ApiResult<Id> {
        self.parameter("flagId").parse().map_err(|_| ApiError::not_found("The flag"))
    }

    /// The flag or config that the path names by key.
    pub fn named_flag(&self) -> FlagRef {
        FlagRef::Key(self.route.flag_kind, self.parameter("key").into())
    }

    /// Asks the policy about more than the route's own need and place.
    pub fn require(&self, need: Need, place: &Place) -> ApiResult<()> {
        let noun = if place.env_id.is_some() { "The environment" } else { "The project" };
        auth::decide(&self.principal, need, place, || ApiError::not_found(noun))
    }

    /// For an environment that the body or the query names.
    pub fn require_in(&self, need: Need, env_id: Id) -> ApiResult<()> {
        self.require(need, &Place { env_id: Some(env_id), ..self.place.clone() })
    }

    /// For a flag or segment that the body names.
    pub fn require_for(&self, need: Need, key: &str) -> ApiResult<()> {
        self.require(need, &Place { key: Some(key.into()), ..self.place.clone() })
    }

    pub fn user_agent(&self) -> Option<String> {
        self.header(header::USER_AGENT).map(|agent| agent.chars().take(MAX_USER_AGENT_CHARS).collect())
    }

    pub fn author(&self) -> Author {
        Author {
            principal: self.principal.clone(),
            origin: Origin { ip: self.header("CF-Connecting-IP"), user_agent: self.user_agent() },
            workspace_id: self.place.workspace_id.or(self.principal.workspace_id()),
            comment: self.write_query.comment.clone().and_then(Comment::unless_blank),
            request_id: None,
        }
    }

    pub fn visibility(&self) -> Visibility<'_> {
        Visibility::of(&self.principal)
    }

    /// Reads part of the request's project, less what the caller may not see.
    pub async fn snapshot<Scope>(&self, selection: &Selection<Scope>) -> ApiResult<Snapshot> {
        self.snapshot_of(self.project_id()?, selection).await
    }

    pub async fn snapshot_of<Scope>(
        &self,
        project_id: Id,
        selection: &Selection<Scope>,
    ) -> ApiResult<Snapshot> {
        let loaded = self.store().snapshot(project_id, selection.criteria()).await?;
        Ok(self.visibility().snapshot(loaded.ok_or_else(|| ApiError::not_found("The project"))?.snapshot))
    }

    /// Starts a change to anything but flags, segments and experiments, at the request's place.
    pub fn transaction(&self, action: &str, changes: FieldChanges) -> Transaction {
        Transaction::new(&self.author(), action, &self.place, changes)
    }

    /// Whether a conditional header names `etag`, compared weakly. `None` if it is absent.
    pub fn names_etag(&self, name: &header::HeaderName, etag: &str) -> Option<bool> {
        Some(lists_etag(&self.header(name)?, etag))
    }

    pub fn geo(&self) -> Geo {
        geo_of(self.request.inner())
    }
}

/// Cloudflare's data on where the request came from. Any of it can be absent.
pub fn geo_of(request: &JsValue) -> Geo {
    let member = |of: &JsValue, name: &str| Reflect::get(of, &name.into()).unwrap_or_default();
    let cf = member(request, "cf");
    let text = |name| member(&cf, name).as_string();
    let country = text("country");
    // Cloudflare marks only the countries that are in the EU.
    let is_eu = member(&cf, "isEUCountry");
    let is_eu = is_eu.as_string().is_some_and(|mark| mark == "1") || is_eu.as_bool() == Some(true);
    Geo {
        is_eu: (is_eu || country.is_some()).then_some(is_eu),
        country,
        continent: text("continent"),
        region: text("region"),
        city: text("city"),
    }
}
