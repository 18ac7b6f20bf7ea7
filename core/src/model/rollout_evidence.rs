//! What a rollout's guards show, and what follows from that.

use burgee_engine::{Key, RolloutGroup};
use burgee_stats::{are_uneven, test_guard};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Better, Metric, MetricKind, RolloutCause, RolloutReason, StudyTotals, three_digits};

#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
pub struct GroupSizes {
    pub control: u64,
    /// Those who were served the rollout's value.
    pub treatment: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum GuardVerdict {
    /// The metric has had no event since the start, from anyone.
    NoEvents,
    /// There are too few people to test, or all have the same total.
    NotEnoughData,
    NoHarmShown,
    Worse,
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct GuardEvidence {
    /// The metric's key.
    pub key: Key,
    pub kind: MetricKind,
    pub better: Better,
    pub verdict: GuardVerdict,
    /// For each person. Null while the group is empty.
    pub control_mean: Option<f64>,
    pub treatment_mean: Option<f64>,
    /// The treatment's mean less the control's.
    pub difference: Option<f64>,
    /// The difference beyond which the guard is worse. It narrows as people come.
    pub threshold: Option<f64>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RolloutEvidence {
    pub people: GroupSizes,
    pub guards: Vec<GuardEvidence>,
    pub is_storage_full: bool,
}

impl GuardEvidence {
    fn of(metric: &Metric, guard_count: usize, totals: &StudyTotals) -> Self {
        let [control, treatment] = RolloutGroup::NAMES.map(|group| totals.sample(group, &metric.key));
        let test = test_guard(control, treatment, guard_count);
        let is_lower_better = metric.better == Better::Lower;
        let verdict = match test {
            Some(test) if test.is_harm(is_lower_better) => GuardVerdict::Worse,
            Some(_) => GuardVerdict::NoHarmShown,
            None if totals.has_events(&metric.key) => GuardVerdict::NotEnoughData,
            None => GuardVerdict::NoEvents,
        };
        let (control_mean, treatment_mean) = (control.mean(), treatment.mean());
        Self {
            key: metric.key.clone(),
            kind: metric.kind,
            better: metric.better,
            verdict,
            control_mean,
            treatment_mean,
            difference: treatment_mean.zip(control_mean).map(|(treatment, control)| treatment - control),
            threshold: test.map(|test| if is_lower_better { test.margin } else { -test.margin }),
        }
    }

    fn comparison(&self) -> String {
        let [treatment, control] = [self.treatment_mean, self.control_mean].map(Option::unwrap_or_default);
        let means = match self.kind {
            MetricKind::Conversion => {
                format!(
                    "{}% of people with the new value, against {}%",
                    three_digits(treatment * 100.0),
                    three_digits(control * 100.0)
                )
            }
            _ => format!(
                "{} a person with the new value, against {}",
                three_digits(treatment),
                three_digits(control)
            ),
        };
        format!("The guard {} is worse: {means} without it.", self.key)
    }
}

impl RolloutEvidence {
    pub fn of(guards: &[Metric], totals: &StudyTotals) -> Self {
        let [control, treatment] = RolloutGroup::NAMES.map(|group| totals.people(group));
        Self {
            people: GroupSizes { control, treatment },
            guards: guards.iter().map(|metric| GuardEvidence::of(metric, guards.len(), totals)).collect(),
            is_storage_full: totals.is_full,
        }
    }

    fn guards_with(&self, verdict: GuardVerdict) -> impl Iterator<Item = &GuardEvidence> {
        self.guards.iter().filter(move |guard| guard.verdict == verdict)
    }

    /// Why the rollout must be taken back, if it must.
    pub fn harm(&self) -> Option<RolloutReason> {
        let worse: Vec<_> = self.guards_with(GuardVerdict::Worse).map(GuardEvidence::comparison).collect();
        let GroupSizes { control, treatment } = self.people;
        (!worse.is_empty()).then(|| {
            let comparisons = worse.join(" ");
            RolloutCause::Harm
                .because(format!("{comparisons} The groups had {treatment} and {control} people."))
        })
    }

    /// Why a step cannot end, if it cannot. The cause is the first of those that the message gives.
    pub fn hold(&self, min_people: u32) -> Option<RolloutReason> {
        let GroupSizes { control, treatment } = self.people;
        let sizes = format!("{treatment} have had the new value and {control} are in the control group");
        let mut holds = Vec::new();
        if self.is_storage_full {
            holds.push(RolloutCause::StorageFull.because(
                "This environment's storage for people is full, so the guards no longer see everyone.",
            ));
        }
        if are_uneven([control, treatment]) {
            holds.push(RolloutCause::UnevenGroups.because(format!(
                "The groups are uneven: {sizes}. Something loses one group's exposures, as a crash would."
            )));
        }
        if control.min(treatment) < min_people.into() {
            holds.push(RolloutCause::TooFewPeople.because(format!(
                "Too few people so far: {sizes}, and this step needs {min_people} in each."
            )));
        }
        holds.extend(self.guards_with(GuardVerdict::NoEvents).map(|guard| {
            RolloutCause::NoEvents.because(format!(
                "The guard {} has had no event. Check that the application sends it to this environment.",
                guard.key
            ))
        }));
        let messages: Vec<_> = holds.iter().map(|hold| hold.message.as_str()).collect();
        Some(holds.first()?.cause.because(messages.join(" ")))
    }
}
