//! What members, API tokens and SDK keys have in common.

use schemars::JsonSchema;
use serde::Serialize;

use crate::{
    api::http::Call,
    auth::secret,
    error::{ApiError, ApiResult},
    model::{Access, Credential, Difference, Id, Name, Timestamp, Topic, differences_of},
    platform::random,
    runtime,
    store::{Statement, credentials},
};

/// How one kind of credential is shown. No view holds a hash.
pub trait View: Serialize + Sized {
    /// As audit actions name it.
    const NOUN: &'static str;
    const ID_PARAMETER: &'static str;

    /// `None` for a credential of another kind.
    fn of(credential: &Credential) -> Option<Self>;
}

/// A member or an API token with its secret, which is shown this once.
#[derive(Serialize, JsonSchema)]
#[schemars(rename = "Issued{V}")]
pub struct Issued<V> {
    #[serde(flatten)]
    pub view: V,
    pub token: String,
}

/// The SDK keys of the request's environment, or else the members and tokens of its workspace.
pub async fn all(call: &Call) -> ApiResult<Vec<Credential>> {
    Ok(match call.place.env_id {
        Some(env_id) => call.store().sdk_keys(env_id).await?,
        None => call.store().workspace_credentials(call.workspace_id()?).await?,
    })
}

pub async fn list<V: View>(call: &Call) -> ApiResult<Vec<V>> {
    Ok(all(call).await?.iter().filter_map(V::of).collect())
}

pub fn view<V: View>(credential: &Credential) -> ApiResult<V> {
    V::of(credential).ok_or_else(missing::<V>)
}

fn missing<V: View>() -> ApiError {
    ApiError::not_found(format_args!("The {}", V::NOUN))
}

/// The one that the path names.
pub fn named<V: View>(call: &Call, among: &[Credential]) -> ApiResult<Credential> {
    let id = call.parameter(V::ID_PARAMETER).parse().ok();
    among.iter().find(|held| Some(held.id) == id && V::of(held).is_some()).cloned().ok_or_else(missing::<V>)
}

pub async fn load<V: View>(call: &Call) -> ApiResult<Credential> {
    named::<V>(call, &all(call).await?)
}

/// Gives the view and the secret.
pub async fn issue<V: View>(
    call: &Call,
    name: Name,
    access: Access,
    expires_at: Option<Timestamp>,
) -> ApiResult<(V, String)> {
    let (credential, text) = mint(call.place.workspace_id, name, access, expires_at);
    write::<V>(call, None, Some(&credential), Vec::new()).await?;
    Ok((view(&credential)?, text))
}

/// A credential that is not stored yet, and its secret.
pub fn mint(
    workspace_id: Option<Id>,
    name: Name,
    access: Access,
    expires_at: Option<Timestamp>,
) -> (Credential, String) {
    let secret::Secret { text, hash, hint } = secret::mint(&access, workspace_id, random::bytes());
    let credential = Credential {
        id: runtime::new_id(),
        workspace_id,
        name,
        access,
        hash,
        hint,
        expires_at,
        created_at: runtime::now(),
    };
    (credential, text)
}

pub async fn rename<V: View>(call: &Call, name: Name) -> ApiResult<V> {
    let before = load::<V>(call).await?;
    let after = Credential { name, ..before.clone() };
    write::<V>(call, Some(&before), Some(&after), Vec::new()).await?;
    view(&after)
}

pub async fn revoke<V: View>(call: &Call) -> ApiResult<()> {
    write::<V>(call, Some(&load::<V>(call).await?), None, Vec::new()).await
}

/// Creates, changes or deletes a credential. `first` is for guards, and for what goes with the change.
pub async fn write<V: View>(
    call: &Call,
    before: Option<&Credential>,
    after: Option<&Credential>,
    first: Vec<Statement>,
) -> ApiResult<()> {
    let (verb, statements) = match (before, after) {
        (None, Some(after)) => ("created", vec![credentials::insert(after)]),
        (Some(_), Some(after)) => ("updated", vec![credentials::update(after)]),
        (Some(before), None) => ("deleted", vec![credentials::delete(before.id)]),
        (None, None) => return Ok(()),
    };
    let mut changes = differences_of(before.and_then(V::of).as_ref(), after.and_then(V::of).as_ref());
    if changes.is_empty() {
        return Ok(());
    }
    // An update's entry would otherwise not say whom it is about.
    if let Some((before, after)) = before.zip(after) {
        changes.insert("id".into(), Difference::new(before.id, after.id));
        if matches!(after.access, Access::Member { .. }) {
            changes.insert("email".into(), Difference::new(&before.name, &after.name));
        }
    }
    let topic = call.place.env_id.map(Topic::Environment).or(call.place.workspace_id.map(Topic::Workspace));
    call.transaction(&format!("{}.{verb}", V::NOUN), changes)
        .with(first.into_iter().chain(before.map(credentials::guard)).chain(statements))
        .publishing(topic)
        .commit(&call.runtime)
        .await?;
    Ok(())
}
