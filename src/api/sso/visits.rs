//! The addresses that a browser is sent to. Each ends in a redirect, also when it refuses.

use burgee_core::sign_in::{Attempt, ReturnPath, choose_workspace, not_a_member, refused};
use http::{StatusCode, header};
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::entering::{Entrance, enter};
use crate::{
    api::http::{BoolParameter, Call, Json, Query, Redirect, Route, get},
    auth::{
        Need,
        cookies::{self, Cookie},
        providers::{self, access, oidc},
        session,
    },
    error::{ApiError, ApiResult, Code},
    model::{Id, Identity, SessionDetails, SignInMethod},
    platform::random,
    store::tenancy::Resource,
    write::retrying,
};

const START: &str = "/api/v1/sign-in/oidc";
const CALLBACK: &str = "/api/v1/sign-in/oidc/callback";

/// Tells the dashboard why. In the address, anyone could put their own words on the sign-in screen.
/// Lax, since some browsers hide a strict cookie from a page that another site has led to.
const REFUSAL: Cookie<'static> =
    Cookie { name: "burgee_refusal", path: "/", lifetime_seconds: 60, attributes: "SameSite=Lax" };

pub fn routes() -> Vec<Route> {
    let visits = [
        get(START, Need::Public, "Send a browser to the OpenID Connect provider", start),
        get(CALLBACK, Need::Public, "Finish a sign-in: the provider's redirect URI", finish),
        get(
            "/api/v1/sign-in/access",
            Need::Public,
            "Exchange Cloudflare Access's token for a cookie",
            by_access,
        ),
    ];
    let failures = [
        StatusCode::BAD_REQUEST,
        StatusCode::UNAUTHORIZED,
        StatusCode::FORBIDDEN,
        StatusCode::NOT_FOUND,
        StatusCode::CONFLICT,
        StatusCode::SERVICE_UNAVAILABLE,
    ];
    let visits = visits.map(|route| failures.into_iter().fold(route, Route::may_fail_with));
    [get("/api/v1/sign-in", Need::Public, "List the providers that are set up", show)]
        .into_iter()
        .chain(visits)
        .collect()
}

#[derive(Serialize, JsonSchema)]
struct Providers {
    oidc: bool,
    /// Cloudflare Access.
    access: bool,
    /// What is wrong with the settings of a provider that has only some.
    problems: Vec<String>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct StartQuery {
    /// The path of the dashboard's page to land on.
    return_to: Option<String>,
    /// Has an OpenID Connect provider ask who it is, even if someone is signed in there.
    #[serde(default)]
    choose_account: BoolParameter,
}

impl StartQuery {
    fn return_path(&self) -> ApiResult<ReturnPath> {
        self.return_to.as_deref().map_or_else(|| Ok(ReturnPath::default()), ReturnPath::parse)
    }
}

#[derive(Deserialize, JsonSchema)]
struct CallbackQuery {
    code: Option<String>,
    state: Option<String>,
    iss: Option<String>,
    error: Option<String>,
}

/// Each attempt has a cookie of its own, so that two tabs can sign in at once.
fn attempt_cookie_name(state: &str) -> String {
    format!("burgee_attempt_{state:.8}")
}

/// Lax, since the browser comes back from another site.
fn attempt_cookie(call: &Call, attempt: &Attempt, value: Option<&str>) -> String {
    let name = &attempt_cookie_name(&attempt.state());
    Cookie { name, path: START, lifetime_seconds: 15 * 60, attributes: "HttpOnly; SameSite=Lax" }
        .set(value, &call.origin)
}

fn set_up<T>(provider: Option<ApiResult<T>>, name: &str) -> ApiResult<T> {
    provider.unwrap_or_else(|| Err(Code::NotFound.because(format!("{name} is not set up on this instance."))))
}

async fn show(call: &Call, (): ()) -> ApiResult<Json<Providers>> {
    let oidc = providers::oidc_client(&call.runtime).map(|client| client.map(drop));
    let access = providers::access_team(&call.runtime).map(|team| team.map(drop));
    let problems =
        [&oidc, &access].into_iter().filter_map(|read| Some(read.as_ref()?.as_ref().err()?.error.clone()));
    Ok(Json(Providers {
        problems: problems.collect(),
        oidc: matches!(oidc, Some(Ok(()))),
        access: matches!(access, Some(Ok(()))),
    }))
}

async fn start(call: &Call, Query(query): Query<StartQuery>) -> ApiResult<Redirect> {
    let attempt = match query.return_path() {
        Ok(path) => Attempt::new(random::bytes(), path),
        Err(error) => return land(call, Err(error), &ReturnPath::default(), None),
    };
    let address = async {
        let client = set_up(providers::oidc_client(&call.runtime), "OpenID Connect")?;
        let (discovery, redirect_uri) =
            (oidc::discover(&client).await?, format!("{}{CALLBACK}", call.origin));
        Ok(discovery.authorization_address(&client, &attempt, &redirect_uri, query.choose_account.0))
    };
    match address.await {
        Ok(address) => Redirect::to(&address, &[attempt_cookie(call, &attempt, Some(&attempt.to_cookie()))]),
        Err(error) => land(call, Err(error), &attempt.return_to, None),
    }
}

async fn finish(call: &Call, Query(query): Query<CallbackQuery>) -> ApiResult<Redirect> {
    let (state, held) =
        (query.state.as_deref().unwrap_or_default(), call.header(header::COOKIE).unwrap_or_default());
    let attempt = cookies::find(&held, &attempt_cookie_name(state))
        .and_then(|cookie| Attempt::from_cookie(cookie, state));
    let Some(attempt) = attempt else {
        let error = refused("its state is not that of a sign-in under way in this browser");
        return land(call, Err(error), &ReturnPath::default(), None);
    };
    let outcome = async {
        let client = set_up(providers::oidc_client(&call.runtime), "OpenID Connect")?;
        let discovery = oidc::discover(&client).await?;
        if query.iss.as_ref().is_some_and(|issuer| *issuer != discovery.issuer) {
            return Err(refused("the answer is from another issuer"));
        }
        let (Some(code), None) = (&query.code, &query.error) else {
            return Err(oidc::provider_refusal(query.error.as_deref().unwrap_or("invalid_request")));
        };
        let identity =
            oidc::identify(&client, &discovery, &attempt, &format!("{}{CALLBACK}", call.origin), code)
                .await?;
        sign_in(call, &identity, SignInMethod::Oidc, &attempt.return_to).await
    };
    land(call, outcome.await, &attempt.return_to, Some(attempt_cookie(call, &attempt, None)))
}

async fn by_access(call: &Call, Query(query): Query<StartQuery>) -> ApiResult<Redirect> {
    let outcome = async {
        let (team, path) =
            (set_up(providers::access_team(&call.runtime), "Cloudflare Access")?, query.return_path()?);
        let assertion = call.header(access::HEADER).ok_or_else(|| {
            refused("the request did not come through Cloudflare Access, which must protect this path")
        })?;
        sign_in(call, &access::identify(&team, &assertion).await?, SignInMethod::Access, &path).await
    };
    land(call, outcome.await, &query.return_path().unwrap_or_default(), None)
}

/// The workspace of the page that they asked for.
async fn workspace_of(call: &Call, path: &ReturnPath) -> ApiResult<Option<Id>> {
    let Some(project_id) = path.id_under("projects") else { return Ok(path.id_under("workspaces")) };
    Ok(call.store().place_of(Resource::Project, project_id).await?.and_then(|place| place.workspace_id))
}

/// Whom a stranger may ask. Anyone can have a Google account, so only colleagues learn an admin's address.
async fn contacts(call: &Call, identity: &Identity) -> ApiResult<Vec<String>> {
    let named = call.runtime.setting::<String>("SIGN_IN_CONTACT").filter(|contact| !contact.is_empty());
    Ok(match (named, &identity.domain) {
        (Some(contact), _) => vec![format!("{contact:.200}")],
        (None, Some(domain)) => call.store().admins_at(domain).await?,
        (None, None) => Vec::new(),
    })
}

/// Gives the session's secret. A lost race is retried here, since the code cannot be exchanged again.
async fn sign_in(
    call: &Call,
    identity: &Identity,
    method: SignInMethod,
    path: &ReturnPath,
) -> ApiResult<String> {
    let wanted = workspace_of(call, path).await?;
    retrying(&call.runtime, async || {
        let matches = call.store().workspace_matches(identity).await?;
        let Some((workspace_id, admission)) = choose_workspace(&matches, identity, wanted) else {
            return Err(not_a_member(&matches, identity, &contacts(call, identity).await?));
        };
        let details = SessionDetails {
            method,
            identity: Some(identity.clone()),
            user_agent: call.user_agent(),
            ..SessionDetails::default()
        };
        Ok(enter(call, Entrance { workspace_id, admission, identity, details, replaces: None }).await?.1)
    })
    .await
}

/// Sends a browser to the dashboard, signed in or with the reason why not. Any other client gets the error itself.
fn land(
    call: &Call,
    outcome: Result<String, ApiError>,
    path: &ReturnPath,
    cleared_cookie: Option<String>,
) -> ApiResult<Redirect> {
    let cookie = match outcome {
        Ok(secret) => session::COOKIE.set(Some(&secret), &call.origin),
        Err(error) => {
            call.runtime.warn("sign_in_refused", error.cause_or_sentence());
            if !call.header(header::ACCEPT).is_some_and(|types| types.contains("text/html")) {
                return Err(error);
            }
            REFUSAL.set(Some(&utf8_percent_encode(&error.error, NON_ALPHANUMERIC).to_string()), &call.origin)
        }
    };
    let cookies: Vec<_> = [cookie].into_iter().chain(cleared_cookie).collect();
    Redirect::to(&format!("{}{}", call.origin, path.as_str()), &cookies)
}
