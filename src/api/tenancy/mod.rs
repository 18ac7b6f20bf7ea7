//! Workspaces, projects and environments.

pub mod environments;
pub mod projects;
pub mod workspaces;
