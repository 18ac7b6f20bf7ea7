//! The types of event. Any audit entry of a project is delivered; this list is what a filter may name.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::summary::SCHEDULED_TOGGLE;

/// Each family with its verbs.
const EVENT_TYPES: [(&str, &[&str]); 11] = [
    (
        "flag",
        &[
            "created",
            "updated",
            "state_updated",
            "toggled",
            "switched_on",
            "switched_off",
            "scheduled_toggle",
            "schedule_failed",
            "deleted",
        ],
    ),
    ("segment", &["created", "updated", "state_updated", "deleted"]),
    (
        "proposal",
        &["created", "approved", "applied", "bypassed", "rejected", "cancelled", "expired", "failed"],
    ),
    ("experiment", &["created", "updated", "started", "stopped", "shipped", "decided", "deleted"]),
    ("rollout", &["started", "advanced", "held", "paused", "resumed", "rolled_back", "completed"]),
    ("metric", &["created", "updated", "deleted"]),
    (
        "environment",
        &[
            "created",
            "updated",
            "promoted",
            "rolled_back",
            "imported",
            "protected",
            "protection_lowered",
            "unprotected",
            "deleted",
        ],
    ),
    ("project", &["updated", "applied", "deleted"]),
    ("key", &["created", "updated", "deleted"]),
    ("webhook", &["created", "updated", "secret_rotated", "skipped", "disabled", "deleted"]),
    ("feature_flag", &["created", "updated", "override_set", "override_cleared", "deleted"]),
];

/// An event's type is its audit entry's action, except for the one action that has no family.
pub fn event_type(action: &str) -> &str {
    if action == SCHEDULED_TOGGLE { "flag.scheduled_toggle" } else { action }
}

/// An event type such as `proposal.bypassed`, or a family such as `proposal`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[schemars(inline)]
pub struct EventFilter(String);

impl EventFilter {
    /// Refuses a name that would never match. What is stored is not checked again, so any release can read it.
    pub fn checked(self) -> Result<Self, String> {
        let name = self.0.strip_suffix(".*").unwrap_or(&self.0);
        let (family, verb) = name.split_once('.').map_or((name, None), |(family, verb)| (family, Some(verb)));
        let Some((_, verbs)) = EVENT_TYPES.iter().find(|(known, _)| *known == family) else {
            let families = EVENT_TYPES.map(|(family, _)| family).join(", ");
            return Err(format!("\"{name:.64}\" is not an event type; the families are {families}"));
        };
        if verb.is_some_and(|verb| !verbs.contains(&verb)) {
            return Err(format!(
                "\"{name:.64}\" is not an event type; after \"{family}.\" comes one of {}",
                verbs.join(", ")
            ));
        }
        Ok(Self(name.into()))
    }
}
