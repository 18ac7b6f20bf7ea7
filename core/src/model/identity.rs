//! A person, as an identity provider knows them.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// Anyone can get an address at these, so sharing one says nothing about two people.
const PUBLIC_MAIL_DOMAINS: [&str; 20] = [
    "163.com",
    "aol.com",
    "fastmail.com",
    "gmail.com",
    "gmx.com",
    "gmx.de",
    "gmx.net",
    "googlemail.com",
    "hotmail.com",
    "icloud.com",
    "live.com",
    "mail.com",
    "mail.ru",
    "me.com",
    "outlook.com",
    "proton.me",
    "protonmail.com",
    "qq.com",
    "yahoo.com",
    "yandex.ru",
];
const DOMAIN_CHARS: usize = 253;

/// What a provider has vouched for. It is stored with each session that it opens.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Identity {
    pub issuer: String,
    pub subject: String,
    /// In lower case, and only if the provider has verified it.
    pub email: Option<String>,
    /// The organisation that the address shows them to belong to, if any.
    pub domain: Option<String>,
}

/// The part of an organisation's addresses after the @, such as example.com.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(try_from = "String")]
pub struct EmailDomain(String);

impl EmailDomain {
    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// `None` for a public mail service.
    pub fn of_address(email: &str) -> Option<Self> {
        Self::try_from(email.rsplit_once('@')?.1.to_owned()).ok().filter(|domain| !domain.is_public())
    }

    pub fn is_public(&self) -> bool {
        PUBLIC_MAIL_DOMAINS.contains(&self.as_str())
    }
}

impl TryFrom<String> for EmailDomain {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        let domain = text.trim().trim_start_matches('@').to_ascii_lowercase();
        let is_label =
            |label: &str| !label.is_empty() && label.chars().all(|c| c.is_ascii_alphanumeric() || c == '-');
        if domain.len() <= DOMAIN_CHARS && domain.contains('.') && domain.split('.').all(is_label) {
            Ok(Self(domain))
        } else {
            Err("expected one domain, such as example.com")
        }
    }
}
