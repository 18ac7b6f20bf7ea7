//! Finds a request's route, runs it and writes the response.

use std::cell::RefCell;

use http::{Method, StatusCode};
use percent_encoding::percent_decode_str;
use serde_json::json;
use worker::{Request, Response, ResponseBuilder};

use super::{
    Address, Call, Headers, Route,
    admit::admit,
    cors, receipt,
    reply::{JSON, Reply},
    write_query::WriteQuery,
};
use crate::{
    auth::{Need, Principal},
    error::{ApiError, ApiResult, Code},
    model::Place,
    platform::{clock, log},
    runtime::Runtime,
    write::retrying,
};

/// Every route by its path, or why they clash.
pub type Router = Result<matchit::Router<Vec<Route>>, matchit::InsertError>;
/// The body for an error, given the request's path.
pub type WriteError = fn(&str, &ApiError) -> String;

/// The headers of every answer, where `is_open` lets pages of other origins read it.
fn usual_headers(is_open: bool, is_post: bool) -> Headers {
    let mut headers = if is_open { cors::headers() } else { Headers::new() };
    // Nothing caches or sniffs the answer to an SDK's POST, and each header slows it measurably.
    if !(is_open && is_post) {
        headers.extend([("Cache-Control", "no-store".into()), ("X-Content-Type-Options", "nosniff".into())]);
    }
    headers
}

/// Those of a JSON answer to an SDK.
pub fn open_json_headers(is_post: bool) -> Headers {
    [usual_headers(true, is_post), vec![("Content-Type", JSON.into())]].concat()
}

pub fn router(all: impl Iterator<Item = Route>) -> Router {
    let mut by_path = std::collections::BTreeMap::<&str, Vec<Route>>::new();
    for route in all {
        by_path.entry(route.spec.path).or_default().push(route);
    }
    let mut router = matchit::Router::new();
    for (path, routes) in by_path {
        router.insert(path.replace('{', ":").replace('}', ""), routes)?;
    }
    Ok(router)
}

pub async fn serve(
    request: Request,
    runtime: Runtime,
    router: &'static Router,
    write_error: WriteError,
) -> worker::Result<Response> {
    let (url, started) = (request.inner().url(), clock::now_ms());
    let address = Address::of(&url);
    let found = find_routes(router, address.path);
    let is_open = cors::is_open(address.path, found.as_ref().map_or(&[], |found| found.value));
    let mut headers = usual_headers(is_open, request.method() == worker::Method::Post);
    if is_open && request.method() == worker::Method::Options {
        headers.extend(cors::preflight_headers(&request));
        return respond(Reply::Empty(StatusCode::NO_CONTENT), &headers);
    }
    headers.push(("X-Request-Id", runtime.request_id().into()));

    let result = match found.and_then(|found| open_call(request, &runtime, &address, &found, &mut headers)) {
        Ok((mut call, matched)) => {
            let result = run(&mut call, matched).await;
            runtime.memory().release();
            log_call(&call, &result, started);
            headers.extend(call.reply_headers.into_inner());
            result
        }
        Err(error) => Err(error),
    };
    let reply = result.unwrap_or_else(|error| {
        match error.code {
            Code::Unauthorized => headers.push(("WWW-Authenticate", "Bearer".into())),
            Code::Unavailable => headers.push(("Retry-After", "1".into())),
            _ => {}
        }
        Reply::Json(error.code.status(), write_error(address.path, &error))
    });
    respond(reply, &headers)
}

/// The routes at one path, with its parameters.
type PathMatch<'a> = matchit::Match<'static, 'a, &'static Vec<Route>>;

fn find_routes<'a>(router: &'static Router, path: &'a str) -> ApiResult<PathMatch<'a>> {
    let router = router.as_ref().map_err(ApiError::internal)?;
    router
        .at(path)
        .map_err(|_| Code::NotFound.because("There is no route at this path. /openapi.json lists them all."))
}

fn open_call(
    request: Request,
    runtime: &Runtime,
    address: &Address<'_>,
    found: &PathMatch<'_>,
    headers: &mut Headers,
) -> ApiResult<(Call, &'static Route)> {
    let method = match request.inner().method().parse() {
        Ok(Method::HEAD) => Some(Method::GET),
        method => method.ok(),
    };
    let Some(route) = found.value.iter().find(|route| Some(&route.spec.method) == method.as_ref()) else {
        let allowed =
            found.value.iter().map(|route| route.spec.method.as_str()).collect::<Vec<_>>().join(", ");
        headers.push(("Allow", allowed.clone()));
        return Err(Code::MethodNotAllowed.because(format!("This path takes {allowed}.")));
    };
    let decode = |(name, value): (&str, &str)| match percent_decode_str(value).decode_utf8() {
        Ok(value) => Ok((name.to_owned(), value.into_owned())),
        Err(_) => Err(ApiError::invalid(name, "its percent-encoding is not UTF-8")),
    };
    let call = Call {
        runtime: runtime.clone(),
        route: &route.spec,
        request,
        origin: address.origin.into(),
        query: address.query.into(),
        parameters: found.params.iter().map(decode).collect::<ApiResult<_>>()?,
        body: String::new(),
        principal: Principal::Anonymous,
        secret: String::new(),
        session: None,
        place: Place::default(),
        write_query: WriteQuery::default(),
        reply_headers: RefCell::default(),
    };
    Ok((call, route))
}

async fn run(call: &mut Call, route: &Route) -> ApiResult<Reply> {
    let _alive = call.route.may_be_heavy().then(|| call.runtime.keep_alive());
    call.runtime.memory().set_priority(call.route.memory_priority());
    admit(call).await?;
    let call = &*call;
    let result = retrying(&call.runtime, async || (route.handler)(call).await).await;
    result.map(|reply| receipt::for_caller(call, reply)).map_err(|error| call.visibility().error(error))
}

/// Evaluations and health checks are far too many to log, unless Burgee itself fails.
fn log_call(call: &Call, result: &ApiResult<Reply>, started: i64) {
    let status = match result {
        Ok(Reply::Json(status, _) | Reply::Empty(status)) => status.as_u16(),
        Ok(Reply::Raw(response)) => response.status_code(),
        Err(error) => error.code.status().as_u16(),
    };
    let is_public_read = call.route.need == Need::Public && call.route.method == Method::GET;
    if status < 500 && (call.route.need.is_evaluation() || is_public_read) {
        return;
    }
    let error = result.as_ref().err();
    let fields = json!({
        "method": call.route.method.as_str(),
        "route": call.route.path,
        "status": status,
        "ms": clock::now_ms() - started,
        "actor": call.principal.actor().id,
        "project": call.place.project_id,
        "code": error.map(|error| error.code),
        "cause": error.and_then(|error| error.cause.as_deref()),
    });
    (if status < 500 { log::info } else { log::error })("request", call.runtime.request_id(), fields);
}

fn respond(reply: Reply, headers: &Headers) -> worker::Result<Response> {
    let with_status = |status: StatusCode| ResponseBuilder::new().with_status(status.as_u16());
    let response = match reply {
        Reply::Json(status, text) => {
            with_status(status).with_header("Content-Type", JSON)?.fixed(text.into_bytes())
        }
        Reply::Empty(status) => with_status(status).empty(),
        Reply::Raw(response) => response,
    };
    headers.iter().try_for_each(|(name, value)| response.headers().set(name, value))?;
    Ok(response)
}
