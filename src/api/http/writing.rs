//! How a handler changes flags, segments and experiments.

use burgee_core::operations::Operation;
use http::header;

use super::call::Call;
use crate::{
    auth::Need,
    error::ApiResult,
    model::{Id, to_json},
    write::{self, Author, Prepared, Saved, Transaction},
};

impl Call {
    /// Runs `operation` on the request's project, and saves nothing yet.
    pub async fn prepare<O: Operation>(&self, operation: O) -> ApiResult<Prepared<O::Output>> {
        let author = Author { request_id: self.request_id(operation.action()), ..self.author() };
        let is_repeat = match author.request_id {
            Some(id) => self.store().has_committed(id).await?,
            None => false,
        };
        let if_match = self.header(header::IF_MATCH).filter(|_| !is_repeat);
        let mut prepared =
            write::prepare(&self.runtime, author, self.project_id()?, if_match, operation).await?;
        prepared.authorize().await?;
        if is_repeat {
            prepared.discard();
        }
        Ok(prepared)
    }

    pub async fn write<O: Operation>(&self, operation: O) -> ApiResult<Saved<O::Output>> {
        self.prepare(operation).await?.commit(Transaction::default()).await
    }

    /// Saves `prepared`, unless this is a dry run. That shows what is there now, and so needs `read`.
    pub async fn save_unless<T>(&self, dry_run: bool, prepared: Prepared<T>) -> ApiResult<Saved<T>> {
        if dry_run {
            self.require(Need::Read, &self.place)?;
            return Ok(Saved { snapshot: prepared.checked.after, output: prepared.output });
        }
        prepared.commit(Transaction::default()).await
    }

    /// The same for each repeat of a request with an `Idempotency-Key`.
    ///
    /// Any write can undo a later one if it is sent again, so a caller who may retry sends that header.
    fn request_id(&self, action: &str) -> Option<Id> {
        let key = self.header("Idempotency-Key")?;
        let subject = match self.parameter("flagId").parse::<Id>() {
            Ok(flag_id) => flag_id.to_string(),
            Err(_) => to_json(&(self.place.project_id, &self.parameters, &self.query)),
        };
        Some(Id::derived_from(&to_json(&(subject, self.principal.actor().id, action, key, &self.body))))
    }
}
