//! The write path's decisions, on a project that is held in memory.

mod access;
mod copying;
mod documents;
mod flags;
mod proposals;
mod protection;
mod support;
