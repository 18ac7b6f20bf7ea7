//! An answer that is too large to hold whole. It is written as the client reads it.

use std::{cell::RefCell, iter, marker::PhantomData, rc::Rc};

use futures_util::stream;
use schemars::JsonSchema;
use worker::{Error, Response};

use super::reply::{JSON, Output, Reply};
use crate::{
    error::{ApiError, ApiResult},
    platform::memory::MemoryClaim,
};

const CHUNK_BYTES: usize = 64 * 1024;

/// JSON in the shape of `T`.
pub struct JsonStream<T>(Response, PhantomData<T>);

impl<T> JsonStream<T> {
    /// It keeps the request's `memory` until it is read. If its client stalls and the room is needed, it breaks off.
    pub fn of(pieces: impl Iterator<Item = String> + 'static, memory: &MemoryClaim) -> ApiResult<Self> {
        let pieces = Rc::new(RefCell::new(Some(pieces)));
        let to_abandon = pieces.clone();
        let memory = memory.hand_over(move || drop(to_abandon.take()));
        let chunks = stream::iter(iter::from_fn(move || {
            memory.renew();
            let Some(chunk) = pieces.borrow_mut().as_mut().map(next_chunk) else {
                return Some(Err(Error::from("the client stopped reading, and its answer was abandoned")));
            };
            if chunk.is_none() {
                memory.release();
            }
            chunk.map(Ok)
        }));
        let response = Response::builder()
            .with_header("Content-Type", JSON)
            .and_then(|builder| builder.from_stream(chunks));
        Ok(Self(response.map_err(ApiError::internal)?, PhantomData))
    }
}

fn next_chunk(pieces: &mut impl Iterator<Item = String>) -> Option<String> {
    let mut chunk = pieces.next()?;
    while chunk.len() < CHUNK_BYTES
        && let Some(piece) = pieces.next()
    {
        chunk += &piece;
    }
    Some(chunk)
}

impl<T: JsonSchema> Output for JsonStream<T> {
    fn reply(self) -> Reply {
        Reply::Raw(self.0)
    }

    #[cfg(test)]
    fn describe(operation: &mut super::documentation::OperationDocs<'_>) {
        operation.json::<T>(http::StatusCode::OK);
    }
}
