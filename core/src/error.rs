//! Every way a request can fail, and the one place that gives each its status.

use std::{collections::BTreeMap, fmt::Display, ops::Deref};

use burgee_engine::Problem;
use http::StatusCode;
use schemars::JsonSchema;
use serde::Serialize;

use crate::limits::ITEMS_PER_PROJECT;

pub type ApiResult<T> = Result<T, ApiError>;

/// Problems beyond this many would bury the first.
const MAX_FIELDS: usize = 50;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[schemars(rename = "ErrorCode")]
pub enum Code {
    InvalidRequest,
    Unauthorized,
    InsufficientRole,
    ScopeDenied,
    ApprovalNotSupported,
    CrossOrigin,
    SsoRequired,
    NotAMember,
    NotFound,
    MethodNotAllowed,
    KeyCollision,
    InUse,
    Conflict,
    LastOwner,
    WrongStatus,
    EnvironmentProtected,
    ApprovalsMissing,
    OwnProposal,
    ProposalDrift,
    StorageFull,
    ProposalSettled,
    PreconditionFailed,
    PayloadTooLarge,
    NotArchived,
    UpgradeRequired,
    RateLimited,
    Internal,
    Unavailable,
}

impl Code {
    pub fn status(self) -> StatusCode {
        match self {
            Self::InvalidRequest => StatusCode::BAD_REQUEST,
            Self::Unauthorized => StatusCode::UNAUTHORIZED,
            Self::InsufficientRole
            | Self::ScopeDenied
            | Self::ApprovalNotSupported
            | Self::OwnProposal
            | Self::SsoRequired
            | Self::NotAMember
            | Self::CrossOrigin => StatusCode::FORBIDDEN,
            Self::NotFound => StatusCode::NOT_FOUND,
            Self::MethodNotAllowed => StatusCode::METHOD_NOT_ALLOWED,
            Self::KeyCollision
            | Self::InUse
            | Self::Conflict
            | Self::LastOwner
            | Self::WrongStatus
            | Self::EnvironmentProtected
            | Self::ApprovalsMissing
            | Self::StorageFull
            | Self::ProposalDrift => StatusCode::CONFLICT,
            Self::ProposalSettled => StatusCode::GONE,
            Self::PreconditionFailed => StatusCode::PRECONDITION_FAILED,
            Self::PayloadTooLarge => StatusCode::PAYLOAD_TOO_LARGE,
            Self::NotArchived => StatusCode::UNPROCESSABLE_ENTITY,
            Self::UpgradeRequired => StatusCode::UPGRADE_REQUIRED,
            Self::RateLimited => StatusCode::TOO_MANY_REQUESTS,
            Self::Internal => StatusCode::INTERNAL_SERVER_ERROR,
            Self::Unavailable => StatusCode::SERVICE_UNAVAILABLE,
        }
    }

    pub fn because(self, sentence: impl Into<String>) -> ApiError {
        ApiError::new(self, sentence.into())
    }
}

/// Boxed, so that a `Result` stays small.
#[derive(Clone, Debug)]
pub struct ApiError(Box<ErrorBody>);

#[derive(Clone, Debug, Serialize, JsonSchema)]
#[schemars(rename = "Error")]
pub struct ErrorBody {
    /// A sentence that names the cause and the fix.
    pub error: String,
    pub code: Code,
    /// For invalid input: what is wrong at each path.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub fields: BTreeMap<String, String>,
    /// For those of `fields` that break a JSON Schema: where in the value, as a JSON Pointer.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub pointers: BTreeMap<String, String>,
    /// For the log only.
    #[serde(skip)]
    pub cause: Option<String>,
    #[serde(skip)]
    pub mentions: Option<Mentions>,
}

/// The keys that an error names although the caller did not send them.
#[derive(Clone, Debug)]
pub struct Mentions {
    pub keys: Vec<String>,
    /// What to tell a caller who may not see them all.
    pub otherwise: ApiError,
}

impl Deref for ApiError {
    type Target = ErrorBody;

    fn deref(&self) -> &ErrorBody {
        &self.0
    }
}

impl ApiError {
    fn new(code: Code, error: String) -> Self {
        let (fields, pointers) = (BTreeMap::new(), BTreeMap::new());
        Self(Box::new(ErrorBody { error, code, fields, pointers, cause: None, mentions: None }))
    }

    pub fn invalid(path: impl Into<String>, message: impl Into<String>) -> Self {
        Problem::at(path, message).into()
    }

    pub fn not_found(what: impl Display) -> Self {
        Code::NotFound.because(format!("{what} was not found."))
    }

    pub fn internal(cause: impl Display) -> Self {
        Code::Internal
            .because("Burgee failed; its log has the cause under this X-Request-Id.")
            .caused_by(cause)
    }

    pub fn caused_by(mut self, cause: impl Display) -> Self {
        self.0.cause = Some(cause.to_string());
        self
    }

    /// Says which of several things the error is about.
    pub fn within(mut self, subject: impl Display) -> Self {
        let subject = subject.to_string();
        self.0.error = format!("{subject}: {}", self.error);
        self.0.mentions = self
            .0
            .mentions
            .take()
            .map(|mentions| Mentions { otherwise: mentions.otherwise.within(subject), ..mentions });
        self
    }

    /// Records that the message names `keys`.
    pub fn mentioning(mut self, keys: Vec<String>, otherwise: Self) -> Self {
        self.0.mentions = Some(Mentions { keys, otherwise });
        self
    }

    /// The wording that names no key but those that were sent.
    pub fn most_discreet(&self) -> &Self {
        self.mentions.as_ref().map_or(self, |mentions| mentions.otherwise.most_discreet())
    }

    /// For the log.
    pub fn cause_or_sentence(&self) -> &str {
        self.cause.as_ref().unwrap_or(&self.error)
    }

    /// Whether the request itself is at fault, so that trying it again would end the same way.
    pub fn is_refusal(&self) -> bool {
        self.code.status().is_client_error() && self.code != Code::Conflict
    }

    pub fn busy() -> Self {
        Code::Unavailable
            .because("Burgee is busy with other large requests. Nothing was changed; try again shortly.")
            .caused_by("the isolate has no room for more heavy work")
    }

    pub fn too_many_items() -> Self {
        Code::InvalidRequest.because(format!(
            "A project holds at most {ITEMS_PER_PROJECT} flags, configs and segments. Delete some first."
        ))
    }
}

impl From<Vec<Problem>> for ApiError {
    fn from(problems: Vec<Problem>) -> Self {
        let mut sentence = problems.first().map(ToString::to_string).unwrap_or_default();
        if problems.len() > 1 {
            sentence = format!("{sentence} (and {} more)", problems.len() - 1);
        }
        let mut error = Code::InvalidRequest.because(sentence);
        for Problem { path, message, pointer } in problems.into_iter().take(MAX_FIELDS) {
            error.0.pointers.extend(pointer.map(|pointer| (path.clone(), pointer.into())));
            error.0.fields.insert(path, message);
        }
        error
    }
}

impl From<Problem> for ApiError {
    fn from(problem: Problem) -> Self {
        vec![problem].into()
    }
}
