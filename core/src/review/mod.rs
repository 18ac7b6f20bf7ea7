//! Changes that wait: for approvals, for a set time, or both.

mod drift;
mod findings;
mod merge;
mod proposal;
mod proposed;
mod protection;
mod replay;
pub mod rights;

pub use drift::Present;
pub use findings::{Explanation, Findings};
pub use proposal::{Approval, Proposal, ProposalContent, ProposalRecord, ProposalStatus};
pub use proposed::{Proposed, RuleChange};
pub use protection::ReviewRequirement;
pub use replay::Replay;
