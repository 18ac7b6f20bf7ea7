//! Whether a rollout does harm: a one-sided sequential test of the difference between two equal groups.

use crate::{Arm, Sample, experiment::has_mismatch, sequential::one_sided_boundary};

/// The chance of ever taking back a harmless rollout, shared evenly among its guards.
const ALPHA: f64 = 0.05;
/// The harm that shows soonest, as a part of the mean. Guards are for larger effects than experiments look for.
const HARM_SCALE: f64 = 0.5;
/// In standard deviations of one person's total. It stands in where the mean is near zero.
const LEAST_SCALE: f64 = 0.05;
/// In each group. With fewer, chance alone can make the groups far from equal.
const MIN_GUARDED_PEOPLE: u64 = 10;

/// The treatment's mean less the control's.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct GuardTest {
    pub difference: f64,
    /// A difference beyond this, on the bad side, is harm.
    pub margin: f64,
}

impl GuardTest {
    pub fn is_harm(self, is_lower_better: bool) -> bool {
        self.margin < if is_lower_better { self.difference } else { -self.difference }
    }
}

/// Tests one of a rollout's `guard_count` guards. `None` while there are too few people, or all have the same total.
///
/// The variance is that of both groups together, as it would be with no effect. It is then never zero where the
/// groups differ, and a rare large value widens the margin by as much as it moves the difference.
pub fn test_guard(control: Sample, treatment: Sample, guard_count: usize) -> Option<GuardTest> {
    if control.people.min(treatment.people) < MIN_GUARDED_PEOPLE {
        return None;
    }
    let everyone = control.with(treatment);
    let of_one_person = everyone.variance_of_mean() * everyone.people as f64;
    let variance = of_one_person * (1.0 / control.people as f64 + 1.0 / treatment.people as f64);
    let scale = (HARM_SCALE * everyone.mean()?.abs()).max(LEAST_SCALE * of_one_person.sqrt());
    let margin = one_sided_boundary(variance, scale, ALPHA / guard_count as f64) * variance.sqrt();
    let difference = treatment.mean()? - control.mean()?;
    // Equal totals such as 0.1 leave a variance and a difference that are only rounding errors.
    let varies = of_one_person > 1e-9 * everyone.squares / everyone.people as f64;
    (varies && margin.is_finite()).then_some(GuardTest { difference, margin })
}

/// Whether two groups that should be equal differ by more than chance allows.
pub fn are_uneven(people: [u64; 2]) -> bool {
    has_mismatch(&people.map(|exposures| Arm { share: 0.5, exposures, conversions: 0 }))
}
