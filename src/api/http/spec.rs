//! What a route declares about itself, which its handler and the dispatcher both read.

use http::Method;

use crate::{auth::Need, model::FlagKind, platform::memory::Priority, store::tenancy::Resource};

/// Where a request names the thing that it is about.
#[derive(Clone, Copy, Debug)]
pub enum Source {
    Path(&'static str),
    Query(&'static str),
    OptionalQuery(&'static str),
    Body(&'static str),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum RouteEffect {
    Read,
    /// It takes `comment`, and refuses `dryRun`, `propose` and `applyAt`.
    DirectWrite,
    /// It honours all four.
    ReviewableWrite,
}

pub struct RouteSpec {
    pub method: Method,
    /// With parameters in braces.
    pub path: &'static str,
    pub need: Need,
    /// The first that a request has gives its place, which the policy is asked about before the handler runs.
    pub locators: Vec<(Source, Resource)>,
    pub body_limit: usize,
    /// Whether its body is an object of known members, each of which sets something.
    pub reads_body: bool,
    /// Members of the body that are ignored, so that a fetched object can be sent back.
    pub read_only: &'static [&'static str],
    /// Members of the answer that a token without `read` gets although it did not send them.
    pub shown_without_read: &'static [&'static str],
    /// Of the two sets of routes by key, which are alike but for this.
    pub flag_kind: FlagKind,
    pub effect: RouteEffect,
    pub is_strict: bool,
    pub takes_stream_tokens: bool,
}

impl RouteSpec {
    fn evaluates(&self) -> bool {
        self.need.is_evaluation() && self.effect == RouteEffect::Read
    }

    /// Whether it can hold much memory while it waits for storage.
    pub(super) fn may_be_heavy(&self) -> bool {
        !self.evaluates() && self.need != Need::Public
    }

    /// Neither an evaluation nor a switch-off is ever refused for want of memory.
    pub(super) fn memory_priority(&self) -> Priority {
        if self.evaluates() || self.need == Need::SwitchOff {
            Priority::Essential
        } else {
            Priority::Refusable
        }
    }
}
