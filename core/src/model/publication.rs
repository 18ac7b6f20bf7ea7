//! What the edge reads from KV. Every release must open what an earlier one wrote.

use std::{collections::BTreeMap, fmt};

use burgee_engine::{Key, RolloutGroup};
use serde::{Deserialize, Serialize};

use super::{Credential, ExperimentRecord, ExperimentStatus, Id, KeyKind, Metric, Project, Timestamp};

pub const FORMAT: u32 = 1;

/// One KV key, and the hub that writes it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub enum Topic {
    Environment(Id),
    Project(Id),
    Workspace(Id),
}

impl Topic {
    /// The workspace is among them, since the tokens that were limited to what is deleted go with it.
    pub fn of_deleting(project: &Project, environments: impl IntoIterator<Item = Id>) -> Vec<Self> {
        let topics = environments.into_iter().map(Self::Environment);
        topics.chain([Self::Project(project.id)]).chain(project.workspace_id.map(Self::Workspace)).collect()
    }
}

impl fmt::Display for Topic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Environment(id) => write!(f, "environment:{id}"),
            Self::Project(id) => write!(f, "project:{id}"),
            Self::Workspace(id) => write!(f, "workspace:{id}"),
        }
    }
}

impl From<Topic> for String {
    fn from(topic: Topic) -> Self {
        topic.to_string()
    }
}

impl TryFrom<String> for Topic {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        match text.split_once(':').map(|(kind, id)| (kind, id.parse())) {
            Some(("environment", Ok(id))) => Ok(Self::Environment(id)),
            Some(("project", Ok(id))) => Ok(Self::Project(id)),
            Some(("workspace", Ok(id))) => Ok(Self::Workspace(id)),
            _ => Err(format!("{text:?} is not a topic")),
        }
    }
}

/// A KV value. `R` is the ruleset: text when writing, compiled when reading.
#[derive(Serialize, Deserialize)]
pub struct Publication<R> {
    pub format: u32,
    /// Orders a topic's publications. Unlike a version, it also rises when only credentials change.
    pub serial: u64,
    pub content: Content<R>,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Content<R> {
    Environment(EnvironmentContent<R>),
    Project(ProjectContent),
    Workspace(WorkspaceContent),
    Deleted,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct EnvironmentContent<R> {
    pub id: Id,
    pub key: String,
    pub project_id: Id,
    pub workspace_id: Option<Id>,
    pub version: u64,
    pub keys: Vec<PublishedKey>,
    #[serde(default)]
    pub experiments: Vec<PublishedExperiment>,
    /// All of the project's.
    #[serde(default)]
    pub metrics: Vec<Metric>,
    #[serde(default)]
    pub studies: Vec<PublishedStudy>,
    pub ruleset: R,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct PublishedKey {
    pub id: Id,
    pub hash: String,
    /// See [`KeyKind::stored`].
    pub kind: KeyKind,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct ProjectContent {
    pub workspace_id: Option<Id>,
    /// By key.
    pub environments: BTreeMap<String, Id>,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct WorkspaceContent {
    pub strict_rate_limit: u32,
    /// Members and API tokens.
    pub credentials: Vec<Credential>,
}

/// What the edge needs to accept a conversion.
#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct PublishedExperiment {
    pub id: Id,
    pub flag_key: Key,
    pub status: ExperimentStatus,
    pub variants: Vec<Key>,
}

impl From<ExperimentRecord> for PublishedExperiment {
    fn from(ExperimentRecord { id, flag_key, status, variants, .. }: ExperimentRecord) -> Self {
        Self { id, flag_key, status, variants: variants.into_iter().map(|variant| variant.key).collect() }
    }
}

/// An experiment or a guarded rollout that takes events.
#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct PublishedStudy {
    pub id: Id,
    /// Its variants or groups.
    pub groups: Vec<String>,
    /// Their keys.
    pub metrics: Vec<Key>,
    pub ended_at: Option<Timestamp>,
}

impl PublishedStudy {
    /// For how long after its end it takes the events that happened before that, which an SDK may still hold.
    pub const LATE_MS: i64 = 10 * 60 * 1_000;

    /// `None` unless it has started, and has metrics.
    pub fn of_experiment(experiment: &ExperimentRecord) -> Option<Self> {
        (experiment.started_at.is_some() && !experiment.metrics.is_empty()).then(|| Self {
            id: experiment.id,
            groups: experiment.variants.iter().map(|variant| variant.key.to_string()).collect(),
            metrics: experiment.metrics.clone(),
            ended_at: experiment.stopped_at,
        })
    }

    pub fn of_rollout(id: Id, guards: Vec<Key>, ended_at: Option<Timestamp>) -> Self {
        Self { id, groups: RolloutGroup::NAMES.map(String::from).into(), metrics: guards, ended_at }
    }

    pub fn takes_events(&self, now_ms: i64) -> bool {
        self.ended_at.is_none_or(|ended_at| now_ms < ended_at.ms() + Self::LATE_MS)
    }
}
