//! Moving flags in and out: another vendor's file, and a whole project as one document.

mod apply;
mod export;
mod import;
mod layout;
mod report;

use super::http::{Route, get, post, put};
use crate::auth::Need;

pub fn routes() -> Vec<Route> {
    let document = "/api/v1/projects/{projectId}/export";
    vec![
        post(
            "/api/v1/envs/{envId}/import",
            Need::Write,
            "Import from Unleash or LaunchDarkly",
            import::import,
        )
        .with_large_body()
        .showing_without_read(&["imported", "segments", "skipped", "warnings", "created", "updated"]),
        get(document, Need::ReadAll, "Export a project as one document", export::export),
        put(document, Need::Manage, "Make a project match a document", apply::apply)
            .conditional()
            .with_large_body()
            .showing_without_read(&["created", "updated"]),
    ]
}
