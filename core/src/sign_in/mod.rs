//! Single sign-on, less its I/O: what to ask a provider, whether to believe it, and which member a person is.
//!
//! The Worker fetches the documents and checks a token's signature. Everything else is decided here.

mod addresses;
mod claims;
mod jwt;
mod membership;
mod oidc;

pub use addresses::{ReturnPath, is_provider_address};
pub use claims::{Claims, Expected};
pub use jwt::{Algorithm, KeySet, PublicKey, SignedToken};
pub use membership::{Admission, WorkspaceMatch, choose_workspace, not_a_member};
pub use oidc::{Attempt, Discovery, OidcClient, TokenRequest};

use crate::error::{ApiError, Code};

const GOOGLE: &str = "https://accounts.google.com";

/// `reason` finishes the sentence. It is also logged, so it must not name the person.
pub fn refused(reason: &str) -> ApiError {
    Code::Unauthorized.because(format!("The sign-in was refused: {reason}.")).caused_by(reason)
}
