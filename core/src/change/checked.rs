//! What a finished draft hands to the write path.

use std::collections::BTreeSet;

use burgee_engine::Key;

use super::{edits::undo, etags::Part, value::Change};
use crate::model::{Items, Snapshot, Timestamp};

/// How a change is written, where that is not simply "replace what was read, unless it has moved".
#[derive(Clone, Default)]
#[expect(clippy::struct_excessive_bools, reason = "they are independent")]
pub struct WriteOptions {
    /// These ETags move even if nothing else does, so that of the writers who hold one only one succeeds.
    pub used_etags: BTreeSet<Part>,
    /// The change only sets one state's switch. It can be laid over any write that got in first.
    pub sets_only_a_switch: bool,
    /// The states' `updatedAt` stays as it is.
    pub keeps_updated_at: bool,
    /// The items' edits are unrelated and batched only for speed, so each gets an audit entry of its own.
    pub audits_each_item: bool,
    /// The request holds many items, so an error names its item even if only that one changes.
    pub names_items_in_errors: bool,
    /// A switch that was asked to be off. If it is so already, that still overrules any proposal to switch it on.
    pub switched_off: Option<Part>,
    /// Flags for which a document has a future time that was cancelled here, and is not set again.
    pub unrevived_schedules: Vec<(Key, Timestamp)>,
}

/// A change that is valid and within its editor's limits. Only a draft can make one.
#[non_exhaustive]
pub struct Checked {
    pub change: Change,
    /// What was read, with the change applied.
    pub after: Snapshot,
    pub options: WriteOptions,
    pub(super) has_all_items: bool,
}

impl Checked {
    /// The project and its environments alone, which frees the memory of a large change.
    pub fn into_project(self) -> Snapshot {
        Snapshot { flags: Items::new(), segments: Items::new(), ..self.after }
    }

    /// Leaves a change that changes nothing, and the items as they were.
    pub fn discard(&mut self) {
        let change = std::mem::take(&mut self.change);
        undo(&change.flags, &mut self.after);
        undo(&change.segments, &mut self.after);
        self.options = WriteOptions::default();
    }
}
