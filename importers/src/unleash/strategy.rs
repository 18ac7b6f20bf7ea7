//! Whom a strategy lets in.

use burgee_engine::limits;
use serde_json::Value;

use super::{
    constraint::{self, field},
    segments::Segments,
    wire::Strategy,
};
use crate::{
    condition::{Condition, object},
    file::Whole,
    rule::Members,
    work::{Work, quote},
};

pub struct Audience {
    pub head: Members,
    pub condition: Condition,
    /// The members of a rule that take a share.
    pub share: Members,
    pub is_enabled: bool,
}

pub enum Failure {
    /// A fault for which Unleash keeps the whole feature off.
    KeepsItOff(String),
    Skip(String),
}

/// The field that a stickiness names, or `None` for the default: the user, else the session.
fn sticky_field(stickiness: &str) -> Option<Value> {
    (!matches!(stickiness, "default" | "random" | "")).then(|| field(stickiness))
}

/// The members of a named hash that place people as Unleash does.
pub fn hash(group: &str, stickiness: &str) -> Members {
    let by = sticky_field(stickiness)
        .map_or_else(|| vec!["userId".into(), "sessionId".into()], |field| vec![field]);
    vec![("scheme", "murmur3".into()), ("salt", group.into()), ("by", by.into())]
}

pub fn audience(
    strategy: &Strategy,
    feature: &str,
    segments: &Segments,
    work: &mut Work,
) -> Result<Audience, Failure> {
    work.expect_comparisons(strategy.constraints.len() * 3 + strategy.segments.len())
        .map_err(Failure::Skip)?;
    let mut audience = Audience {
        head: Vec::new(),
        condition: Condition::Always,
        share: Vec::new(),
        is_enabled: strategy.disabled != Some(true),
    };
    let mut title = strategy.title.clone().filter(|title| !title.is_empty());
    let listed = |name| -> Vec<Value> {
        let list = strategy.parameter(name).unwrap_or_default();
        list.split(',')
            .map(str::trim)
            .filter(|item| !item.is_empty())
            .take(limits::LIST_ITEMS + 1)
            .map(Value::from)
            .collect()
    };
    let group = strategy.parameter("groupId");
    let stickiness = strategy.parameter("stickiness").unwrap_or_default();
    let mut rollout = |parameter, group: Option<&str>, stickiness| {
        let percent = strategy.parameter(parameter).and_then(|percent| percent.parse().ok());
        let Some((percent, group)) = percent.zip(group) else { return Ok(Condition::Never) };
        audience.roll_out(percent, group, stickiness, work)
    };
    let own = match strategy.strategy_name.as_deref().or(strategy.name.as_deref()) {
        Some("default") => Condition::Always,
        Some("flexibleRollout") => rollout("rollout", group.as_deref().or(Some(feature)), &stickiness)?,
        Some("gradualRolloutUserId") => rollout("percentage", group.as_deref(), "userId")?,
        Some("gradualRolloutSessionId") => rollout("percentage", group.as_deref(), "sessionId")?,
        Some("gradualRolloutRandom") => rollout("percentage", Some(feature), "random")?,
        Some("userWithId") => constraint::one_of("userId", listed("userIds")),
        Some("remoteAddress") => constraint::in_ranges("remoteAddress", listed("IPs"), work),
        Some("applicationHostname") => {
            work.warn(
                "Unleash's SDKs read their own host's name. Here the context must carry it as \"hostname\".",
            );
            Condition::any_of(&field("hostname"), "$in", listed("hostNames")).with("ignoreCase", true.into())
        }
        Some(custom) => {
            work.warn(format!(
                "The custom strategy {} runs in your own code, so its rule is switched off. Add its test to that rule.",
                quote(custom)
            ));
            let parameters =
                strategy.parameters.iter().flatten().map(|(name, value)| (name.as_str(), value.clone()));
            title = Some(format!("Custom strategy {custom}: {}", object(parameters.collect())));
            audience.is_enabled = false;
            Condition::Always
        }
        None => return Err(Failure::Skip("It is malformed: a strategy has no name.".into())),
    };
    let mut parts = vec![own, constraint::all(&strategy.constraints, work).map_err(Failure::KeepsItOff)?];
    for Whole(id) in &*strategy.segments {
        let segment = segments
            .get(id)
            .ok_or_else(|| Failure::KeepsItOff(format!("segment {id} is not in the file")))?;
        parts.push(segment.condition(work).map_err(Failure::Skip)?);
    }
    audience.condition = Condition::all(parts);
    let title = title.map(|title| title.chars().take(limits::DESCRIPTION_BYTES / 4).collect::<String>());
    audience.head.extend(title.map(|title| ("description", title.into())));
    audience.head.extend((!audience.is_enabled).then(|| ("enabled", false.into())));
    Ok(audience)
}

impl Audience {
    /// Sets the share, and gives what else a context needs to be in it.
    fn roll_out(
        &mut self,
        percent: u32,
        group: &str,
        stickiness: &str,
        work: &mut Work,
    ) -> Result<Condition, Failure> {
        if percent > 100 {
            return Err(Failure::KeepsItOff(format!("it rolls out to {percent}%")));
        }
        // Kept at 100% too, so that lowering the share later drops whom Unleash would have.
        self.share = vec![("rolloutPercent", percent.into()), ("shareHash", object(hash(group, stickiness)))];
        match (sticky_field(stickiness), percent) {
            (Some(field), 100) => return Ok(Condition::exists(&field)),
            (None, 1..100) if stickiness == "random" => work.warn(
                "Its rollout is random in Unleash. Here it sticks to userId, else sessionId, and leaves out a context with neither.",
            ),
            (None, 1..100) => work.warn(
                "A context with no userId or sessionId gets a random chance at its rollout in Unleash. Here it is left out.",
            ),
            _ => {}
        }
        Ok(Condition::Always)
    }
}
