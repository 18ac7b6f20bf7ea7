//! `If-Match`, for a definition, a state and a whole project.

use crate::{
    error::{ApiResult, Code},
    model::{Definition, Id, Item, Project},
};

/// An item's definition, or its state in one environment. Each has an ETag of its own.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Part {
    pub item_id: Id,
    /// `None` for the definition.
    pub env_id: Option<Id>,
}

fn opaque(tag: &str) -> &str {
    tag.trim().trim_start_matches("W/").trim_matches('"')
}

/// Whether a conditional header's value names `etag`, compared weakly.
pub fn lists_etag(tags: &str, etag: &str) -> bool {
    tags.split(',').any(|tag| tag.trim() == "*" || opaque(tag) == opaque(etag))
}

pub(super) fn check_project(if_match: &str, project: &Project) -> ApiResult<()> {
    if lists_etag(if_match, &project.etag()) {
        return Ok(());
    }
    Err(Code::PreconditionFailed.because(format!(
        "The project has changed since, and is now at revision {}. Look at a new plan or dry run first.",
        project.revision
    )))
}

pub(super) fn check<D: Definition>(if_match: &str, item: &Item<D>, env_id: Option<Id>) -> ApiResult<()> {
    let current = env_id.map_or_else(|| item.etag(), |env_id| item.state_etag(env_id));
    if lists_etag(if_match, &current) {
        return Ok(());
    }
    // Less its revision, an ETag is the item's id, and for a state also the environment's.
    let ids = |tag| opaque(tag).rsplit_once('-').map_or_else(Vec::new, |(ids, _)| ids.split('-').collect());
    let sentence = match (ids(if_match).as_slice(), ids(&current).as_slice()) {
        ([sent, _], [held]) if sent == held => {
            "If-Match holds the ETag of a state in one environment, but this route changes the definition. \
             Send the ETag that GET on this route gives."
        }
        ([sent], [held, _]) if sent == held => {
            "If-Match holds the ETag of the definition, but this route changes a state. \
             Send the ETag that reading it in this environment gives."
        }
        ([sent, sent_env], [held, held_env]) if sent == held && sent_env != held_env => {
            "If-Match holds the ETag of another environment's state. Send the one of this environment."
        }
        _ => "This has changed since you read it. Fetch it again and repeat your edit on that.",
    };
    Err(Code::PreconditionFailed.because(sentence))
}
