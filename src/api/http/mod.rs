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
mod parameters;
mod receipt;
pub mod repeats;
mod reply;
mod route;
mod spec;
mod writing;

pub use address::Address;
pub use admit::refuse_other_origins;
pub use body::{check_names, check_tree};
pub use burgee_core::change::lists_etag;
pub use call::{Call, geo_of};
pub use dispatch::{Router, open_json_headers, router, serve};
pub use input::{Body, Documented, Query, parse_object, read_object};
pub use parameters::{BoolParameter, Limit};
#[cfg(test)]
pub use receipt::Receipt;
pub use reply::{Accepted, Created, Data, Either, Json, JsonStream, JsonText, NoContent, NotModified, Raw};
#[cfg(test)]
pub use route::parameter_names;
pub use route::{Route, delete, get, patch, post, put};
pub use spec::{RouteSpec, Source};

type Headers = Vec<(&'static str, String)>;
