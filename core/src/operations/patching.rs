//! Applies the members of a body to what is held.

use crate::{
    error::{ApiError, ApiResult},
    model::Name,
};

/// For a member that may be sent back but not changed.
pub fn require_unchanged<T: PartialEq>(member: &str, sent: Option<&T>, held: &T) -> ApiResult<()> {
    if sent.is_some_and(|sent| sent != held) {
        return Err(ApiError::invalid(member, "cannot be changed on this route"));
    }
    Ok(())
}

/// Sets `field` if a value was sent.
pub fn assign<T>(field: &mut T, sent: Option<T>) {
    if let Some(value) = sent {
        *field = value;
    }
}

/// In the order given, without repeats.
pub fn distinct(tags: Vec<Name>) -> Vec<Name> {
    let mut seen = std::collections::BTreeSet::new();
    tags.into_iter().filter(|tag| seen.insert(tag.as_str().to_owned())).collect()
}
