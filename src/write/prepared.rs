//! An operation's change, between being worked out and being committed.

use burgee_core::{
    access::{Visibility, may_change},
    change::{Checked, Editor, Surroundings},
    examples,
    operations::{Operation, perform},
    review::{Findings, ReviewRequirement, rights},
    selection::Criteria,
    warnings::{self, Warning},
};

use super::{
    rows,
    transaction::{Author, Transaction},
};
use crate::{
    error::{ApiError, ApiResult},
    model::{Id, ItemChange, Snapshot, Topic},
    runtime::{self, Runtime},
    store::{Loaded, ReadSet},
};

pub struct Prepared<T> {
    pub(super) runtime: Runtime,
    pub(super) author: Author,
    editor: Editor,
    pub(super) read: ReadSet,
    pub checked: Checked,
    pub item_changes: Vec<ItemChange>,
    pub output: T,
}

pub struct Saved<T> {
    /// What the operation read, as it now is.
    pub snapshot: Snapshot,
    pub output: T,
}

pub(super) async fn load(runtime: &Runtime, project_id: Id, criteria: &Criteria) -> ApiResult<Loaded> {
    runtime.store().snapshot(project_id, criteria).await?.ok_or_else(|| ApiError::not_found("The project"))
}

/// Reads what `operation` needs, and runs it. Nothing is written yet.
pub async fn prepare<O: Operation>(
    runtime: &Runtime,
    author: Author,
    project_id: Id,
    if_match: Option<String>,
    operation: O,
) -> ApiResult<Prepared<O::Output>> {
    let Loaded { snapshot, read } = load(runtime, project_id, operation.selection().criteria()).await?;
    let editor = Editor {
        principal: author.principal.clone(),
        now: runtime::now(),
        // A repeated request then gives the ids that the first one did.
        seed: author.request_id.unwrap_or_else(runtime::new_id),
        if_match,
    };
    let (checked, output) = perform(operation, snapshot, editor.clone())?;
    let item_changes = describe(runtime, &checked).await?;
    Ok(Prepared { runtime: runtime.clone(), author, editor, read, checked, item_changes, output })
}

async fn describe(runtime: &Runtime, checked: &Checked) -> ApiResult<Vec<ItemChange>> {
    let Checked { change, after, .. } = checked;
    let mut chunks = runtime.store().chunks(after.project.id, change.chunks_to_compare().iter()).await?;
    chunks.extend(change.chunks.clone());
    change.item_changes(after, &chunks)
}

/// All that a change can reach.
async fn surroundings(runtime: &Runtime, checked: &Checked) -> ApiResult<Surroundings> {
    if let Some(known) = Surroundings::of_draft(checked) {
        return Ok(known);
    }
    let project_id = checked.after.project.id;
    let users = load(runtime, project_id, Surroundings::users(&checked.change).criteria()).await?;
    if let Some(near) = Surroundings::of_users(checked, users.snapshot) {
        return Ok(near);
    }
    let project = load(runtime, project_id, Surroundings::project(&checked.change).criteria()).await?;
    Ok(Surroundings::of_project(checked, project.snapshot))
}

impl<T> Prepared<T> {
    /// What only the change as a whole can tell about its author's right to make it.
    pub async fn authorize(&self) -> ApiResult<()> {
        let (principal, change) = (&self.author.principal, &self.checked.change);
        rights::make(principal, change, &self.checked.after.project)?;
        if principal.key_patterns().is_some() {
            let affected = surroundings(&self.runtime, &self.checked).await?.affected(change);
            may_change::results_of(principal, affected.values().flatten().map(String::as_str))?;
        }
        Ok(())
    }

    pub fn requirement(&self) -> ReviewRequirement {
        ReviewRequirement::of(&self.checked.change, &self.checked.after.environments)
    }

    /// Every write works these out, so they read nothing more unless they must.
    pub async fn warnings(&self) -> ApiResult<Vec<Warning>> {
        let mut around = None;
        if warnings::needs_surroundings(&self.checked.change) {
            around = Some(surroundings(&self.runtime, &self.checked).await?);
        }
        Ok(warnings::warnings(&self.checked, around.as_ref()))
    }

    /// For a dry run or a proposal. It may name flags that its author cannot see.
    pub async fn findings(&self) -> ApiResult<Findings> {
        let (change, around) = (&self.checked.change, surroundings(&self.runtime, &self.checked).await?);
        let affected = around.affected(change);
        let needed = examples::chunks_needed(change, &around, &affected);
        let stored = needed.iter().filter(|hash| !change.chunks.contains_key(*hash));
        let mut chunks = self.runtime.store().chunks(self.checked.after.project.id, stored).await?;
        chunks.extend(change.chunks.clone());
        let visibility = Visibility::of(&self.author.principal);
        let examples = examples::find(change, &around, &affected, &chunks, self.editor.now, visibility);
        let warnings = warnings::warnings(&self.checked, Some(&around));
        Ok(Findings::new(change, &self.item_changes, affected, warnings, examples))
    }

    /// For a request that has been carried out already.
    pub fn discard(&mut self) {
        self.checked.discard();
        self.item_changes.clear();
        self.author.request_id = None;
    }

    /// Commits it together with `transaction`. A change that changes nothing writes nothing of its own.
    pub async fn commit(self, transaction: Transaction) -> ApiResult<Saved<T>> {
        let Self { runtime, author, editor, read, checked, item_changes, output } = self;
        let now = editor.now;
        let (transaction, mut snapshot) =
            rows::write(checked, item_changes, &read, &author, now, transaction);
        if !transaction.is_empty() {
            for status in transaction.commit(&runtime).await? {
                let raised =
                    snapshot.environments.iter_mut().find(|e| Topic::Environment(e.id) == status.topic);
                if let (Some(environment), Some(version)) = (raised, status.version) {
                    (environment.version, environment.updated_at) = (version, now);
                }
            }
        }
        Ok(Saved { snapshot, output })
    }
}
