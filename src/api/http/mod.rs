//! Carries a request to its handler: routing, credentials, bodies and replies.

mod address;
mod admit;
mod body;
mod call;
mod cors;
mod dispatch;
#[cfg(test)]
pub mod documentation;
mod input;
mod json_stream;
mod parameters;
mod proposal_view;
mod receipt;
pub mod repeats;
mod reply;
mod route;
mod spec;
mod write_query;
mod writing;

pub use address::Address;
pub use admit::refuse_other_origins;
pub use body::{check_names, check_tree};
pub use burgee_core::change::lists_etag;
pub use call::{Call, geo_of};
pub use dispatch::{Router, open_json_headers, router, serve};
pub use input::{Body, Documented, Query, parse_object, read_object};
pub use json_stream::JsonStream;
pub use parameters::{BoolParameter, Limit, Moment};
pub use proposal_view::ProposalView;
#[cfg(test)]
pub use receipt::Receipt;
pub use reply::{
    Accepted, Created, Data, Either, Json, JsonText, NoContent, NotModified, Raw, Redirect, Writing,
};
#[cfg(test)]
pub use route::parameter_names;
pub use route::{Route, delete, get, patch, post, put};
#[cfg(test)]
pub use spec::RouteEffect;
pub use spec::{RouteSpec, Source};
#[cfg(test)]
pub use write_query::WriteQuery;
#[cfg(test)]
pub use writing::DryRunReport;
pub use writing::{Finished, Trial};

type Headers = Vec<(&'static str, String)>;
