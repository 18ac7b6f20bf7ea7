//! The importers' tests, through the crate's public API. One binary, because each costs a link.
#![cfg(test)]

mod files;
mod support;
mod translation;
mod widening;
