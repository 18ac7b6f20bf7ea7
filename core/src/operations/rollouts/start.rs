//! Checks a plan, and starts its first step.

use std::ops::RangeInclusive;

use burgee_engine::{BUCKETS, Key, Packed, buckets};
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::json;

use super::record_event;
use crate::{
    access::may_change,
    change::{Draft, Transition},
    error::{ApiError, ApiResult, Code},
    limits::{LIVE_ROLLOUTS_PER_PROJECT, ROLLOUT_STEPS},
    model::{
        FlagDefinition, FlagItem, Id, ItemRef, RolloutEventKind, RolloutRecord, RolloutStatus, RolloutStep,
        noted,
    },
    operations::{Operation, flags::FlagRef, metrics},
    selection::{ChosenStates, Editable, Selection},
};

const HOLD_SECONDS: RangeInclusive<u32> = 5..=30 * 24 * 60 * 60;

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct RolloutPlan {
    /// What is rolled out.
    #[serde(deserialize_with = "Packed::deserialize")]
    value: Packed,
    /// A rule's condition. With none, the value is for everyone.
    #[serde(rename = "if")]
    condition: Option<Packed>,
    /// Each larger than the one before. After the last, the value goes to everyone that `if` matches.
    steps: Vec<RolloutStep>,
    /// The keys of the metrics that must not get worse.
    guards: Vec<Key>,
}

impl RolloutPlan {
    fn segments(&self) -> Vec<ItemRef> {
        self.condition.as_ref().map(ItemRef::segments_in_condition).unwrap_or_default()
    }

    /// The value and the condition's form are checked with the setting that holds them.
    fn check(&self) -> ApiResult<()> {
        if !(1..=ROLLOUT_STEPS).contains(&self.steps.len()) {
            let message = format!("needs 1 to {ROLLOUT_STEPS} steps, not {}", self.steps.len());
            return Err(ApiError::invalid("steps", message));
        }
        let mut earlier_size = 0;
        for (index, step) in self.steps.iter().enumerate() {
            earlier_size = check_step(step, earlier_size).map_err(|(member, message)| {
                ApiError::invalid(format!("steps[{index}].{member}"), message)
            })?;
        }
        if self.guards.is_empty() {
            let message =
                "needs at least one metric; for a rollout that nothing guards, use a rule with a ramp";
            return Err(ApiError::invalid("guards", message));
        }
        Ok(())
    }
}

/// Gives its size in buckets, or else the member at fault and what is wrong with it.
fn check_step(step: &RolloutStep, earlier_size: u32) -> Result<u32, (&'static str, String)> {
    if !HOLD_SECONDS.contains(&step.hold_seconds) {
        let (least, most) = HOLD_SECONDS.into_inner();
        return Err((
            "holdSeconds",
            format!("must be from {least} to {most} (30 days), not {}", step.hold_seconds),
        ));
    }
    let fault = match buckets(&step.percent) {
        Ok(size) if size > earlier_size && size <= BUCKETS / 2 => return Ok(size),
        _ if step.percent.as_f64().is_some_and(|percent| percent > 50.0) => {
            "must be at most 50, to leave a control group of the same size. After the last step the value goes to everyone"
        }
        _ if step.percent.as_f64().is_some_and(|percent| percent <= 0.0) => "must be above 0",
        Ok(_) => "must be above that of the step before",
        Err(problem) => return Err(("percent", problem.message)),
    };
    Err(("percent", fault.into()))
}

/// Refuses another rollout in a project that has `live_rollouts` running or paused, if that is its limit.
pub fn require_room(live_rollouts: usize) -> ApiResult<()> {
    if live_rollouts >= LIVE_ROLLOUTS_PER_PROJECT {
        return Err(Code::InvalidRequest.because(format!(
            "A project has at most {LIVE_ROLLOUTS_PER_PROJECT} rollouts that are running or paused. End one first."
        )));
    }
    Ok(())
}

pub struct StartRollout {
    pub flag: FlagRef,
    pub env_id: Id,
    pub plan: RolloutPlan,
    /// How many of the project's rollouts are running or paused.
    pub live_rollouts: usize,
}

impl Operation for StartRollout {
    type Scope = ChosenStates;
    type Output = RolloutRecord;

    fn action(&self) -> &'static str {
        RolloutEventKind::Started.action()
    }

    fn selection(&self) -> Selection<ChosenStates> {
        self.flag.selection().linking(self.plan.segments()).states_in(&[self.env_id]).with_metrics()
    }

    fn run(self, draft: &mut Draft<ChosenStates>) -> ApiResult<RolloutRecord> {
        let Self { flag, env_id, plan, live_rollouts } = self;
        let flag = flag.find(draft.snapshot())?;
        may_change::item(draft.principal(), &flag.key, Some(env_id))?;
        draft.require_etag(&flag, Some(env_id))?;
        plan.check()?;
        require_room(live_rollouts)?;
        let planned = RolloutRecord {
            id: draft.new_id(),
            flag_id: flag.id,
            flag_key: flag.key.clone(),
            env_id,
            environment: draft.snapshot().find_environment(env_id)?.key.clone(),
            guards: metrics::chosen(draft.snapshot(), "guards", &plan.guards)?,
            value: plan.value,
            condition: plan.condition,
            steps: plan.steps,
            status: RolloutStatus::Running,
            step: 0,
            step_ends_at: draft.now(),
            paused_at: None,
            targeting_hash: String::new(),
            reason: None,
            final_evidence: None,
            timeline: Vec::new(),
            revision: 0,
            created_at: draft.now(),
            ended_at: None,
        };
        start(draft, &flag, planned)
    }
}

/// For a proposal that is applied: its first step begins now.
pub(crate) fn restart_as_planned<Scope: Editable>(
    draft: &mut Draft<Scope>,
    proposed: &RolloutRecord,
) -> ApiResult<()> {
    let flag = FlagRef::Id(proposed.flag_id).find(draft.snapshot())?;
    let planned = RolloutRecord {
        flag_key: flag.key.clone(),
        guards: metrics::chosen(draft.snapshot(), "guards", &proposed.guard_keys())?,
        timeline: Vec::new(),
        created_at: draft.now(),
        ..proposed.clone()
    };
    start(draft, &flag, planned).map(drop)
}

fn start<Scope: Editable>(
    draft: &mut Draft<Scope>,
    flag: &FlagItem,
    mut rollout: RolloutRecord,
) -> ApiResult<RolloutRecord> {
    let mut setting = draft.setting::<FlagDefinition>(&flag.key, rollout.env_id)?;
    let environment = &rollout.environment;
    // A request that is repeated with its Idempotency-Key finds its own rollout there.
    if let Some(other) = setting.rollout.as_ref().filter(|other| other.id != rollout.id.to_string()) {
        return Err(Code::InUse.because(format!(
            "The rollout {} is under way on this flag in {environment}. Roll it back first, or let it complete.",
            other.id
        )));
    }
    if !flag.definition.serves(&setting.state) {
        return Err(Code::WrongStatus.because(format!(
            "This flag is off or archived in {environment}, so a rollout would reach nobody. Switch it on first."
        )));
    }
    rollout.targeting_hash = flag.definition.targeting_hash(&setting.state);
    rollout.step_ends_at =
        draft.now().plus_seconds(rollout.present_step().map_or(0, |step| step.hold_seconds));
    setting.rollout = rollout.served();
    if let Some(missing) =
        setting.rollout_segments().iter().find(|used| draft.snapshot().id_of(used).is_none())
    {
        return Err(ApiError::invalid("if", format!("there is no segment {:?}", missing.key)));
    }
    draft.set::<FlagDefinition>(&flag.key, rollout.env_id, setting)?;
    record_event(draft, &mut rollout, RolloutEventKind::Started);
    draft.note(noted(&json!({ "steps": rollout.steps, "guards": rollout.guard_keys() })));
    draft.change_rollout(Transition::Created(rollout.clone()));
    Ok(rollout)
}
