//! An event as the body of a request.

use super::{WebhookEvent, WebhookFormat, slack};
use crate::model::to_json;

impl WebhookFormat {
    pub fn body(self, event: &WebhookEvent) -> String {
        match self {
            Self::Json => to_json(event),
            Self::Slack => to_json(&slack::message(event)),
        }
    }
}
