use crate::{
    change::{Checked, Draft, Editor},
    error::ApiResult,
    model::Snapshot,
    selection::{Editable, Selection},
};

pub trait Operation {
    /// What it reads, and so which edits its draft offers.
    type Scope: Editable;
    /// What it has to report besides the change.
    type Output;

    /// Its name in the audit trail.
    fn action(&self) -> &str;

    fn selection(&self) -> Selection<Self::Scope>;

    fn run(self, draft: &mut Draft<Self::Scope>) -> ApiResult<Self::Output>;
}

/// Runs an operation on a `snapshot` of its selection.
pub fn perform<O: Operation>(
    operation: O,
    snapshot: Snapshot,
    editor: Editor,
) -> ApiResult<(Checked, O::Output)> {
    let mut draft = Draft::new(operation.action(), snapshot, editor);
    let output = operation.run(&mut draft)?;
    Ok((draft.finish()?, output))
}
