//! What a handler gives back. Each type knows its status, so the OpenAPI document can too.

use std::marker::PhantomData;

use http::StatusCode;
use schemars::JsonSchema;
use serde::Serialize;
use worker::Response;

#[cfg(test)]
use super::documentation::OperationDocs;
use crate::{
    error::{ApiError, ApiResult},
    model::to_json,
    store::StoreError,
};

pub(super) const JSON: &str = "application/json";

pub enum Reply {
    Json(StatusCode, String),
    Empty(StatusCode),
    Raw(Response),
}

/// How a handler that changes flags, segments or experiments ends without its usual answer.
pub enum Halt {
    Failed(ApiError),
    /// The change was only tried, or became a proposal.
    Answered(Reply),
}

/// Returning this is what makes a route take `dryRun`, `propose` and `applyAt`.
pub type Writing<T> = Result<T, Halt>;

impl From<ApiError> for Halt {
    fn from(error: ApiError) -> Self {
        Self::Failed(error)
    }
}

impl From<StoreError> for Halt {
    fn from(error: StoreError) -> Self {
        Self::Failed(error.into())
    }
}

/// What a handler may give in place of its [`Output`].
pub trait Interruption {
    const IS_REVIEWABLE: bool;

    fn reply(self) -> ApiResult<Reply>;
}

impl Interruption for ApiError {
    const IS_REVIEWABLE: bool = false;

    fn reply(self) -> ApiResult<Reply> {
        Err(self)
    }
}

impl Interruption for Halt {
    const IS_REVIEWABLE: bool = true;

    fn reply(self) -> ApiResult<Reply> {
        match self {
            Self::Failed(error) => Err(error),
            Self::Answered(reply) => Ok(reply),
        }
    }
}

pub trait Output {
    fn reply(self) -> Reply;

    #[cfg(test)]
    fn describe(operation: &mut OperationDocs<'_>);
}

macro_rules! json_outputs {
    ($($name:ident => $status:ident),*) => {$(
        pub struct $name<T>(pub T);

        impl<T: Serialize + JsonSchema> Output for $name<T> {
            fn reply(self) -> Reply {
                Reply::Json(StatusCode::$status, to_json(&self.0))
            }

            #[cfg(test)]
            fn describe(operation: &mut OperationDocs<'_>) {
                operation.json::<T>(StatusCode::$status);
            }
        }
    )*};
}

macro_rules! empty_outputs {
    ($($name:ident => $status:ident),*) => {$(
        pub struct $name;

        impl Output for $name {
            fn reply(self) -> Reply {
                Reply::Empty(StatusCode::$status)
            }

            #[cfg(test)]
            fn describe(operation: &mut OperationDocs<'_>) {
                operation.empty(StatusCode::$status);
            }
        }
    )*};
}

json_outputs!(Json => OK, Created => CREATED, Accepted => ACCEPTED);
empty_outputs!(NoContent => NO_CONTENT, NotModified => NOT_MODIFIED);

/// The envelope of the flags-by-id routes.
#[derive(Serialize, JsonSchema)]
#[schemars(inline)]
pub struct Data<T> {
    pub data: T,
}

/// JSON that is already written, in the shape of `T`.
pub struct JsonText<T> {
    status: StatusCode,
    text: String,
    shape: PhantomData<T>,
}

impl<T> JsonText<T> {
    pub fn ok(text: String) -> Self {
        Self::with_status(StatusCode::OK, text)
    }

    pub fn with_status(status: StatusCode, text: String) -> Self {
        Self { status, text, shape: PhantomData }
    }
}

impl<T: JsonSchema> Output for JsonText<T> {
    fn reply(self) -> Reply {
        Reply::Json(self.status, self.text)
    }

    #[cfg(test)]
    fn describe(operation: &mut OperationDocs<'_>) {
        operation.json::<T>(StatusCode::OK);
    }
}

/// An event stream if `STATUS` is 200, and a WebSocket if it is 101.
pub struct Raw<const STATUS: u16>(pub Response);

impl<const STATUS: u16> Output for Raw<STATUS> {
    fn reply(self) -> Reply {
        Reply::Raw(self.0)
    }

    #[cfg(test)]
    fn describe(operation: &mut OperationDocs<'_>) {
        operation.stream(STATUS);
    }
}

/// Sends a browser on to another address.
pub struct Redirect(Response);

impl Redirect {
    /// Each of `cookies` is a `Set-Cookie` value.
    pub fn to(location: &str, cookies: &[String]) -> ApiResult<Self> {
        let response = Response::builder().with_status(StatusCode::SEE_OTHER.as_u16()).empty();
        let cookies = cookies.iter().map(|cookie| ("Set-Cookie", cookie.as_str()));
        for (name, value) in cookies.chain([("Location", location), ("Referrer-Policy", "no-referrer")]) {
            response.headers().append(name, value).map_err(ApiError::internal)?;
        }
        Ok(Self(response))
    }
}

impl Output for Redirect {
    fn reply(self) -> Reply {
        Reply::Raw(self.0)
    }

    #[cfg(test)]
    fn describe(operation: &mut OperationDocs<'_>) {
        operation.empty(StatusCode::SEE_OTHER);
    }
}

pub enum Either<A, B> {
    Left(A),
    Right(B),
}

impl<A: Output, B: Output> Output for Either<A, B> {
    fn reply(self) -> Reply {
        match self {
            Self::Left(output) => output.reply(),
            Self::Right(output) => output.reply(),
        }
    }

    #[cfg(test)]
    fn describe(operation: &mut OperationDocs<'_>) {
        A::describe(operation);
        B::describe(operation);
    }
}
