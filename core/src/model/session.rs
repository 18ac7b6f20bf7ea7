//! One sign-in of a member, or of the root token.

use schemars::JsonSchema;
use serde::{Deserialize, Deserializer, Serialize};

use super::{Id, Identity, Timestamp, json_text};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum SignInMethod {
    #[default]
    Token,
    Link,
    Oidc,
    /// Cloudflare Access.
    Access,
}

/// The field names are stored.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct SessionDetails {
    pub method: SignInMethod,
    /// For single sign-on. Nothing else proves who a person is beyond one workspace.
    pub identity: Option<Identity>,
    /// Its secret is a Bearer token for the command line, and not a cookie.
    pub is_terminal: bool,
    pub user_agent: Option<String>,
    pub created_at: Option<Timestamp>,
}

#[derive(Clone, Debug, Deserialize)]
pub struct Session {
    pub hash: String,
    pub expires_at: Timestamp,
    #[serde(deserialize_with = "details_or_default")]
    pub details: SessionDetails,
}

impl Session {
    pub fn id(&self) -> Id {
        Id::derived_from(&self.hash)
    }
}

fn details_or_default<'de, D: Deserializer<'de>>(column: D) -> Result<SessionDetails, D::Error> {
    json_text::<Option<SessionDetails>, D>(column).map(Option::unwrap_or_default)
}
