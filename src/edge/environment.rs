//! An environment as an isolate holds it: its flags, ready to serve, and who may ask for them.

use burgee_engine::Ruleset;
use burgee_serving::{DOCUMENT_FORMAT, LoadedEnvironment, RulesetDocument};
use serde_json::value::RawValue;

use super::{outboxes::with_outbox, row_texts::RowTexts};
use crate::model::{
    Access, Content, Credential, EnvironmentContent, ExperimentStatus, Id, Metric, Name, Place, Publication,
    PublishedExperiment, PublishedKey, PublishedStudy, Timestamp,
};

pub struct LiveEnvironment {
    pub id: Id,
    pub key: String,
    project_id: Id,
    workspace_id: Option<Id>,
    pub(super) keys: Vec<PublishedKey>,
    pub(super) experiments: Vec<PublishedExperiment>,
    pub metrics: Vec<Metric>,
    pub studies: Vec<PublishedStudy>,
    pub loaded: LoadedEnvironment,
    /// What `GET /v1/ruleset` gives. Only an isolate that has been asked for it keeps it.
    pub document: Option<Box<str>>,
    /// For `/v1/evaluate`.
    pub sdk_texts: RowTexts,
    pub ofrep_texts: RowTexts,
}

/// A request may still be counting after a newer version has replaced this one in the cache.
impl Drop for LiveEnvironment {
    fn drop(&mut self) {
        self.move_counts_to_outbox();
    }
}

impl LiveEnvironment {
    pub fn new(content: EnvironmentContent<Ruleset>) -> Self {
        let EnvironmentContent {
            id,
            key,
            project_id,
            workspace_id,
            version,
            keys,
            experiments,
            metrics,
            studies,
            ruleset,
        } = content;
        let loaded = LoadedEnvironment::new(ruleset, version, project_id.seed());
        let (sdk_texts, ofrep_texts) = Default::default();
        Self {
            id,
            key,
            project_id,
            workspace_id,
            keys,
            experiments,
            metrics,
            studies,
            loaded,
            document: None,
            sdk_texts,
            ofrep_texts,
        }
    }

    /// `publication` is the text that this environment was loaded from.
    pub(super) fn keep_document(&mut self, publication: &str) -> serde_json::Result<()> {
        let Publication::<&RawValue> { content, .. } = serde_json::from_str(publication)?;
        if let Content::Environment(content) = content {
            let document = RulesetDocument {
                format: DOCUMENT_FORMAT,
                environment_id: self.id.to_string(),
                version: self.version(),
                context_seed: self.project_id.seed(),
                ruleset: content.ruleset,
            };
            self.document = Some(serde_json::to_string(&document)?.into());
        }
        Ok(())
    }

    /// Whether a study with this id has started, and has this variant or group.
    pub fn has_variant(&self, experiment_id: &str, variant: &str) -> bool {
        let id = experiment_id.parse().ok().filter(|id: &Id| id.to_string() == experiment_id);
        let has_group = |study: &PublishedStudy| {
            Some(study.id) == id && study.groups.iter().any(|group| group == variant)
        };
        self.studies.iter().any(has_group)
            || self.experiments.iter().any(|experiment| {
                Some(experiment.id) == id
                    && experiment.status != ExperimentStatus::Draft
                    && experiment.variants.iter().any(|key| key.as_str() == variant)
            })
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
