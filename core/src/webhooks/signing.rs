//! Signatures as Standard Webhooks defines them.

use base64::{Engine, engine::general_purpose::STANDARD};
use hmac::{Hmac, Mac};
use serde::{Deserialize, Serialize};
use sha2::Sha256;

use crate::{
    error::{ApiError, ApiResult},
    limits::{SECRET_GRACE_SECONDS, SECRETS_PER_WEBHOOK},
    model::Timestamp,
};

const PREFIX: &str = "whsec_";

/// The field names are stored.
#[derive(Clone, Serialize, Deserialize)]
pub struct SigningSecrets {
    current: String,
    retired: Vec<RetiredSecret>,
}

#[derive(Clone, Serialize, Deserialize)]
struct RetiredSecret {
    secret: String,
    signs_until: Timestamp,
}

fn secret_of(key: [u8; 32]) -> String {
    format!("{PREFIX}{}", STANDARD.encode(key))
}

impl SigningSecrets {
    pub fn new(key: [u8; 32]) -> Self {
        Self { current: secret_of(key), retired: Vec::new() }
    }

    pub fn current(&self) -> &str {
        &self.current
    }

    /// Every earlier secret goes on signing for at most `grace_seconds`. They are all kept, so that repeating a
    /// rotation whose answer was lost does not end the secret that the receiver still has.
    pub fn rotate(&mut self, key: [u8; 32], grace_seconds: u32, now: Timestamp) -> ApiResult<()> {
        if grace_seconds > SECRET_GRACE_SECONDS {
            return Err(ApiError::invalid("graceSeconds", format!("is at most {SECRET_GRACE_SECONDS}")));
        }
        let end = now.plus_seconds(grace_seconds);
        let mut retired = self.retired.clone();
        retired.push(RetiredSecret { secret: self.current.clone(), signs_until: end });
        for old in &mut retired {
            old.signs_until = old.signs_until.min(end);
        }
        retired.retain(|old| now < old.signs_until);
        if retired.len() >= SECRETS_PER_WEBHOOK {
            return Err(ApiError::invalid(
                "graceSeconds",
                format!(
                    "{SECRETS_PER_WEBHOOK} secrets sign already; wait for one to end, or send 0 to end them all"
                ),
            ));
        }
        *self = Self { current: secret_of(key), retired };
        Ok(())
    }

    fn still_signing(&self, now: Timestamp) -> impl Iterator<Item = &RetiredSecret> {
        self.retired.iter().filter(move |old| now < old.signs_until)
    }

    /// When the last of the earlier secrets stops signing.
    pub fn grace_ends_at(&self, now: Timestamp) -> Option<Timestamp> {
        self.still_signing(now).map(|old| old.signs_until).max()
    }

    /// The headers of an attempt that is made `now`.
    pub fn headers(&self, id: &str, body: &str, now: Timestamp) -> [(&'static str, String); 3] {
        let seconds = now.ms() / 1000;
        let content = format!("{id}.{seconds}.{body}");
        let secrets = [&self.current].into_iter().chain(self.still_signing(now).map(|old| &old.secret));
        let signatures: Vec<_> = secrets.filter_map(|secret| signature(secret, &content)).collect();
        [
            ("webhook-id", id.into()),
            ("webhook-timestamp", seconds.to_string()),
            ("webhook-signature", signatures.join(" ")),
        ]
    }
}

fn signature(secret: &str, content: &str) -> Option<String> {
    let key = STANDARD.decode(secret.strip_prefix(PREFIX)?).ok()?;
    let mac = Hmac::<Sha256>::new_from_slice(&key).ok()?.chain_update(content);
    Some(format!("v1,{}", STANDARD.encode(mac.finalize().into_bytes())))
}
