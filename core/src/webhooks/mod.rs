//! Webhooks: where they may point, what they say, how that is signed, and when it is sent again.

pub mod address;
mod body;
mod delivery;
mod event;
mod event_types;
mod signing;
mod slack;
mod webhook;

pub use delivery::{Attempt, Delivery, DeliveryStatus, NextStep};
pub use event::{EventContext, WebhookEvent};
pub use event_types::EventFilter;
pub use signing::SigningSecrets;
pub use webhook::{Webhook, WebhookFormat};
