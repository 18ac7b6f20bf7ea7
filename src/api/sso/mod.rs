//! Single sign-on: the addresses that a browser visits, and moving between a person's workspaces.

mod entering;
mod switching;
mod visits;

use super::http::Route;

pub fn routes() -> Vec<Route> {
    visits::routes().into_iter().chain(switching::routes()).collect()
}
