//! The write path's decisions, on a project that is held in memory.

mod access;
#[path = "../common/mod.rs"]
mod common;
mod copying;
mod documents;
mod flags;
mod proposals;
mod protection;
mod support;
