//! What can be wrong with a reference, as data, so that a caller can leave out keys that must stay hidden.

use crate::{Key, Problem, problem::quote};

/// The most keys named in a cycle's message.
const KEYS_SHOWN: usize = 12;

/// The flag or segment that a problem's path starts from.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Owner {
    Flag(Key),
    Segment(Key),
}

#[derive(Clone, Debug)]
pub struct ReferenceProblem {
    pub owner: Owner,
    /// Of the reference, within its owner.
    pub path: String,
    pub fault: ReferenceFault,
}

#[derive(Clone, Debug)]
pub enum ReferenceFault {
    /// `noun` is `flag` or `segment`.
    Unknown {
        noun: &'static str,
        key: String,
        probably_meant: Option<String>,
    },
    /// A prerequisite's value does not suit its flag.
    WrongType {
        message: String,
    },
    /// The members of the cycle in order, starting with the owner.
    Cycle {
        keys: Vec<String>,
    },
    ChainTooLong {
        noun: &'static str,
        limit: usize,
    },
}

impl ReferenceProblem {
    /// The keys that [`Self::in_full`] names besides those that the owner itself refers to.
    pub fn other_keys(&self) -> &[String] {
        match &self.fault {
            ReferenceFault::Unknown { probably_meant, .. } => probably_meant.as_slice(),
            ReferenceFault::Cycle { keys } => keys,
            ReferenceFault::WrongType { .. } | ReferenceFault::ChainTooLong { .. } => &[],
        }
    }

    pub fn in_full(&self) -> Problem {
        let message = match &self.fault {
            ReferenceFault::Unknown { noun, key, probably_meant: Some(meant) } => {
                format!("unknown {noun} {}; did you mean {meant:?}?", quote(key))
            }
            ReferenceFault::Cycle { keys } => {
                let mut names: Vec<&str> = keys.iter().take(KEYS_SHOWN).map(String::as_str).collect();
                names.extend((keys.len() > KEYS_SHOWN).then_some("…"));
                names.extend(keys.first().map(String::as_str));
                format!("makes a cycle: {}; remove one link", names.join(" → "))
            }
            _ => return self.without_other_keys(),
        };
        Problem::at(&self.path, message)
    }

    pub fn without_other_keys(&self) -> Problem {
        let message = match &self.fault {
            ReferenceFault::Unknown { noun, key, .. } => {
                format!("unknown {noun} {}; create it first", quote(key))
            }
            ReferenceFault::WrongType { message } => message.clone(),
            ReferenceFault::Cycle { .. } => "makes a cycle; remove one link".into(),
            ReferenceFault::ChainTooLong { noun, limit } => {
                format!("makes a chain of more than {limit} links between {noun}s; shorten it")
            }
        };
        Problem::at(&self.path, message)
    }
}
