//! An environment as an isolate holds it: its flags, ready to serve, and who may ask for them.

use burgee_engine::Ruleset;
use burgee_serving::LoadedEnvironment;

use super::outboxes::with_outbox;
use crate::model::{
    Access, Credential, EnvironmentContent, Id, Name, Place, PublishedExperiment, PublishedKey, Timestamp,
};

pub struct LiveEnvironment {
    pub id: Id,
    pub key: String,
    project_id: Id,
    workspace_id: Option<Id>,
    pub(super) keys: Vec<PublishedKey>,
    pub(super) experiments: Vec<PublishedExperiment>,
    pub loaded: LoadedEnvironment,
}

/// A request may still be counting after a newer version has replaced this one in the cache.
impl Drop for LiveEnvironment {
    fn drop(&mut self) {
        self.move_counts_to_outbox();
    }
}

impl LiveEnvironment {
    pub fn new(content: EnvironmentContent<Ruleset>) -> Self {
        let EnvironmentContent { id, key, project_id, workspace_id, version, keys, experiments, ruleset } =
            content;
        let loaded = LoadedEnvironment::new(ruleset, version, project_id.seed());
        Self { id, key, project_id, workspace_id, keys, experiments, loaded }
    }

    pub fn version(&self) -> u64 {
        self.loaded.version()
    }

    pub(super) fn move_counts_to_outbox(&self) {
        with_outbox(self.id, |outbox| self.loaded.move_counts_to(outbox));
    }

    pub fn place(&self) -> Place {
        Place {
            workspace_id: self.workspace_id,
            project_id: Some(self.project_id),
            env_id: Some(self.id),
            key: None,
        }
    }

    pub(super) fn key_with(&self, hash: &str) -> Option<&PublishedKey> {
        self.keys.iter().find(|key| key.hash == hash)
    }

    /// The SDK key with this hash. Its name and age are not published.
    pub fn credential(&self, hash: &str) -> Option<Credential> {
        let key = self.key_with(hash)?;
        Some(Credential {
            id: key.id,
            workspace_id: self.workspace_id,
            name: Name::try_from("SDK key".to_owned()).ok()?,
            access: Access::Sdk { env_id: self.id, kind: key.kind },
            hash: key.hash.clone(),
            hint: String::new(),
            expires_at: None,
            created_at: Timestamp::from_ms(0),
        })
    }
}
