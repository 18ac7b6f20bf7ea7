//! An experiment goes from draft to running to stopped, and never back.

use burgee_engine::{Experiment, ExperimentVariant, Key, Packed, check_experiment};
use serde_json::json;

use super::{Operation, flags::FlagRef, metrics, patching::assign};
use crate::{
    access::may_change,
    change::{Draft, Transition, Validated},
    error::{ApiError, ApiResult, Code},
    limits::{EXPERIMENTS_PER_FLAG, EXPERIMENTS_PER_METRIC, STATE_BYTES},
    model::{
        ExperimentRecord, ExperimentStatus, FlagDefinition, FlagItem, FlagSetting, Id, Metric, Name,
        Snapshot, Status, differences_of, noted, to_json,
    },
    selection::{ChosenStates, Selection},
};

pub(crate) fn check_variants(flag: &FlagItem, variants: &[ExperimentVariant]) -> ApiResult<()> {
    check_experiment(variants, &flag.definition.checker()?)?;
    if to_json(variants).len() > STATE_BYTES {
        let message = format!("take at most {} KiB together; shorten their values", STATE_BYTES >> 10);
        return Err(ApiError::invalid("variants", message));
    }
    Ok(())
}

/// For an experiment that starts now.
pub(crate) fn metrics_to_measure(
    snapshot: &Snapshot,
    experiment: &ExperimentRecord,
) -> ApiResult<Vec<Metric>> {
    for record in experiment.metrics.iter().filter_map(|key| snapshot.metrics.get(key)) {
        let users = record.used_by.iter().filter(|user| user.environment == experiment.environment);
        if users.count() >= EXPERIMENTS_PER_METRIC {
            return Err(Code::InUse.because(format!(
                "At most {EXPERIMENTS_PER_METRIC} experiments and rollouts in an environment measure {:?} at once. Stop one first.",
                record.metric.key.as_str()
            )));
        }
    }
    metrics::chosen(snapshot, "metrics", &experiment.metrics)
}

fn record(draft: &mut Draft<ChosenStates>, transition: Transition<ExperimentRecord>) -> ExperimentRecord {
    let latest = transition.latest().clone();
    draft.note(differences_of(transition.before(), transition.after()));
    draft.change_experiment(transition);
    latest
}

/// As a draft.
pub struct CreateExperiment {
    pub flag_id: Id,
    /// The environment's key.
    pub environment: String,
    pub name: Name,
    pub variants: Vec<ExperimentVariant>,
    pub metrics: Vec<Key>,
    /// How many the flag has already.
    pub existing: usize,
}

impl Operation for CreateExperiment {
    type Scope = ChosenStates;
    type Output = ExperimentRecord;

    fn action(&self) -> &'static str {
        "experiment.created"
    }

    fn selection(&self) -> Selection<ChosenStates> {
        Selection::ids(vec![self.flag_id]).states_in(&[]).with_metrics()
    }

    fn run(self, draft: &mut Draft<ChosenStates>) -> ApiResult<ExperimentRecord> {
        let flag = FlagRef::Id(self.flag_id).find(draft.snapshot())?;
        let environment =
            draft.snapshot().environments.iter().find(|found| found.key.as_str() == self.environment);
        let environment = environment
            .cloned()
            .ok_or_else(|| ApiError::not_found(format_args!("The environment {:?}", self.environment)))?;
        may_change::item(draft.principal(), &flag.key, Some(environment.id))?;
        if self.existing >= EXPERIMENTS_PER_FLAG {
            let sentence =
                format!("A flag has at most {EXPERIMENTS_PER_FLAG} experiments. Delete an old one first.");
            return Err(Code::InvalidRequest.because(sentence));
        }
        check_variants(&flag, &self.variants)?;
        metrics::chosen(draft.snapshot(), "metrics", &self.metrics)?;
        let experiment = ExperimentRecord {
            id: draft.new_id(),
            flag_id: flag.id,
            flag_key: flag.key.clone(),
            env_id: environment.id,
            environment: environment.key,
            name: self.name,
            variants: self.variants,
            metrics: self.metrics,
            measured: Vec::new(),
            status: ExperimentStatus::Draft,
            revision: 0,
            started_at: None,
            stopped_at: None,
            created_at: draft.now(),
            updated_at: draft.now(),
        };
        Ok(record(draft, Transition::Created(experiment)))
    }
}

pub enum ExperimentStep {
    Update {
        name: Option<Name>,
        variants: Option<Vec<ExperimentVariant>>,
        metrics: Option<Vec<Key>>,
    },
    Start,
    Stop,
    /// Stops it if it is running, and makes this variant's value the state's default.
    Ship(Key),
    Delete,
}

/// Gives the experiment as it is afterwards.
pub struct ChangeExperiment {
    pub experiment: ExperimentRecord,
    pub step: ExperimentStep,
}

fn require_status(experiment: &ExperimentRecord, holds: bool, consequence: &str) -> ApiResult<()> {
    let status =
        if experiment.status == ExperimentStatus::Draft { "a draft" } else { experiment.status.as_str() };
    if holds {
        Ok(())
    } else {
        Err(Code::WrongStatus.because(format!("This experiment is {status}, so {consequence}.")))
    }
}

fn require_no_other(experiment: &ExperimentRecord, setting: &FlagSetting) -> ApiResult<()> {
    let other = setting.experiment.as_ref().filter(|running| running.id != experiment.id.to_string());
    let Some(other) = other else { return Ok(()) };
    Err(Code::InUse.because(format!(
        "The experiment {} is running on this flag in {}. Stop it first.",
        other.id, experiment.environment
    )))
}

fn value_of(experiment: &ExperimentRecord, key: &Key) -> ApiResult<Packed> {
    let variant = experiment.variants.iter().find(|variant| variant.key == *key).ok_or_else(|| {
        let keys: Vec<_> = experiment.variants.iter().map(|variant| variant.key.as_str()).collect();
        ApiError::invalid("variant", format!("this experiment's variants are {}", keys.join(", ")))
    })?;
    Ok(variant.value.clone())
}

impl Operation for ChangeExperiment {
    type Scope = ChosenStates;
    type Output = ExperimentRecord;

    fn action(&self) -> &'static str {
        match self.step {
            ExperimentStep::Update { .. } => "experiment.updated",
            ExperimentStep::Start => "experiment.started",
            ExperimentStep::Stop => "experiment.stopped",
            ExperimentStep::Ship(_) => "experiment.shipped",
            ExperimentStep::Delete => "experiment.deleted",
        }
    }

    /// Its flag, so that the write is guarded against a change of that flag's type or schema.
    fn selection(&self) -> Selection<ChosenStates> {
        Selection::ids(vec![self.experiment.flag_id]).states_in(&[self.experiment.env_id]).with_metrics()
    }

    fn run(self, draft: &mut Draft<ChosenStates>) -> ApiResult<ExperimentRecord> {
        let (before, now) = (self.experiment, draft.now());
        let flag = FlagRef::Id(before.flag_id).find(draft.snapshot())?;
        let mut setting = draft.setting::<FlagDefinition>(&flag.key, before.env_id)?;
        let mut after = ExperimentRecord { updated_at: now, ..before.clone() };
        let [is_draft, is_running] =
            [ExperimentStatus::Draft, ExperimentStatus::Running].map(|s| s == before.status);
        match self.step {
            ExperimentStep::Update { name, variants, metrics } => {
                assign(&mut after.name, name);
                assign(&mut after.variants, variants.filter(|sent| *sent != before.variants));
                assign(&mut after.metrics, metrics);
                if after.metrics != before.metrics {
                    require_status(
                        &before,
                        is_draft,
                        "its metrics cannot be edited; create another experiment",
                    )?;
                    metrics::chosen(draft.snapshot(), "metrics", &after.metrics)?;
                }
                if after.variants != before.variants {
                    require_status(
                        &before,
                        is_draft,
                        "its variants cannot be edited; create another experiment",
                    )?;
                    check_variants(&flag, &after.variants)?;
                } else if after.name == before.name && after.metrics == before.metrics {
                    return Ok(before);
                }
            }
            ExperimentStep::Start => {
                require_status(&before, is_draft, "it cannot be started; only a draft can")?;
                if flag.definition.status == Status::Archived {
                    return Err(Code::WrongStatus
                        .because("This experiment's flag is archived. Make it active first."));
                }
                require_no_other(&before, &setting)?;
                after.measured = metrics_to_measure(draft.snapshot(), &before)?;
                setting.experiment =
                    Some(Experiment { id: before.id.to_string(), variants: before.variants.clone() });
                (after.status, after.started_at) = (ExperimentStatus::Running, Some(now));
            }
            ExperimentStep::Stop => {
                require_status(&before, is_running, "there is nothing to stop")?;
                setting.experiment = None;
                (after.status, after.stopped_at) = (ExperimentStatus::Stopped, Some(now));
            }
            ExperimentStep::Ship(variant) => {
                require_status(&before, !is_draft, "it has no result to ship")?;
                require_no_other(&before, &setting)?;
                setting.state.default_value = Some(value_of(&before, &variant)?);
                setting.experiment = None;
                draft.note(noted(&json!({ "shippedVariant": variant })));
                if !is_running {
                    draft.set::<FlagDefinition>(&flag.key, before.env_id, setting)?;
                    return Ok(before);
                }
                (after.status, after.stopped_at) = (ExperimentStatus::Stopped, Some(now));
            }
            ExperimentStep::Delete => {
                require_status(&before, !is_running, "it cannot be deleted; stop it first")?;
                return Ok(record(draft, Transition::Deleted(before)));
            }
        }
        draft.set::<FlagDefinition>(&flag.key, before.env_id, setting)?;
        Ok(record(draft, Transition::Updated { before, after }))
    }
}
