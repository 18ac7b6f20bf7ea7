//! Workspaces, projects and environments.

pub mod environments;
pub mod projects;
pub mod storage;
pub mod workspaces;
