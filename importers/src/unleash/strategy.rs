//! Whom a strategy lets in.

use burgee_engine::limits;
use serde_json::Value;

use super::{
    constraint::{self, field},
    segments::Segments,
    wire::{Parameters, Strategy},
};
use crate::{
    condition::{Condition, object},
    log::ItemLog,
    quoting::{quote, shorten},
    rule::{RuleMembers, description},
};

pub struct StrategyAudience {
    /// The members of a rule that come before its condition.
    pub head: RuleMembers,
    pub condition: Condition,
    /// The members of a rule that take a share.
    pub share: RuleMembers,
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
pub fn hash(group: &str, stickiness: &str) -> RuleMembers {
    let by = sticky_field(stickiness)
        .map_or_else(|| vec![field("userId"), field("sessionId")], |field| vec![field]);
    vec![("scheme", "murmur3".into()), ("salt", group.into()), ("by", by.into())]
}

pub fn audience(
    strategy: &Strategy,
    feature: &str,
    segments: &Segments,
    log: &mut ItemLog,
) -> Result<StrategyAudience, Failure> {
    log.check_room_for(strategy.constraints.len() * 5 + strategy.segments.len()).map_err(Failure::Skip)?;
    let mut audience = StrategyAudience {
        head: description(&strategy.title),
        condition: Condition::Always,
        share: Vec::new(),
        is_enabled: !strategy.disabled,
    };
    let own = audience.own_condition(strategy, feature, log)?;
    let mut parts = vec![own, constraint::all(&strategy.constraints, log).map_err(Failure::KeepsItOff)?];
    for id in &strategy.segments {
        let absent = || format!("{} uses segment {id}, which is not in the file", strategy.path);
        let segment = segments.get(id).ok_or_else(|| Failure::KeepsItOff(absent()))?;
        parts.push(segment.condition(&strategy.path, log).map_err(Failure::Skip)?);
    }
    audience.condition = Condition::all(parts);
    audience.head.extend((!audience.is_enabled).then(|| ("enabled", false.into())));
    Ok(audience)
}

/// The items of a parameter that lists them with commas.
fn listed(parameters: &Parameters, name: &str, log: &mut ItemLog) -> Vec<Value> {
    let list = parameters.get(name).unwrap_or_default();
    let items = list.split(',').map(str::trim).filter(|item| !item.is_empty());
    let items: Vec<_> = items.take(limits::LIST_ITEMS + 1).map(Value::from).collect();
    if items.is_empty() {
        log.warn(format!("{}, which lists nobody.", parameters.describe(name)));
    }
    items
}

/// How one kind of rollout strategy places people.
struct GradualRollout<'a> {
    /// The parameter that holds the percentage.
    parameter: &'static str,
    group: Option<&'a str>,
    stickiness: &'a str,
}

impl StrategyAudience {
    /// What the kind of strategy asks of a context, apart from constraints and segments.
    fn own_condition(
        &mut self,
        strategy: &Strategy,
        feature: &str,
        log: &mut ItemLog,
    ) -> Result<Condition, Failure> {
        let (path, parameters) = (&strategy.path, &strategy.parameters);
        let (group, stickiness) =
            (parameters.get("groupId"), parameters.get("stickiness").unwrap_or_default());
        let gradual = |group, stickiness| GradualRollout { parameter: "percentage", group, stickiness };
        let rollout = match strategy.name.as_str() {
            "flexibleRollout" => GradualRollout {
                parameter: "rollout",
                group: group.as_deref().or(Some(feature)),
                stickiness: &stickiness,
            },
            "gradualRolloutUserId" => gradual(group.as_deref(), "userId"),
            "gradualRolloutSessionId" => gradual(group.as_deref(), "sessionId"),
            "gradualRolloutRandom" => gradual(Some(feature), "random"),
            "default" => return Ok(Condition::Always),
            "userWithId" => return Ok(constraint::one_of("userId", listed(parameters, "userIds", log))),
            "remoteAddress" => {
                let member = format!("{}.IPs", parameters.path);
                return Ok(constraint::in_ranges(
                    "remoteAddress",
                    listed(parameters, "IPs", log),
                    &member,
                    log,
                ));
            }
            "applicationHostname" => {
                log.warn(format!(
                    "{path} is \"applicationHostname\", for which Unleash's SDKs read their own host's name. \
                     Here the context must carry it as \"hostname\"."
                ));
                let hosts = listed(parameters, "hostNames", log);
                return Ok(
                    Condition::any_of(&field("hostname"), "$in", hosts).with("ignoreCase", true.into())
                );
            }
            _ => {
                self.disable_custom(strategy, log);
                return Ok(Condition::Always);
            }
        };
        self.roll_out(&rollout, strategy, log)
    }

    fn disable_custom(&mut self, strategy: &Strategy, log: &mut ItemLog) {
        let parameters = Value::from_iter(strategy.parameters.values.clone()).to_string();
        let warning = format!(
            "{} is the custom strategy {}, with the parameters {}. It runs in your own code, so its rule is disabled. \
             Add its test to that rule.",
            strategy.path,
            quote(&strategy.name),
            shorten(&parameters)
        );
        if self.is_enabled {
            log.leave_out(warning);
        } else {
            log.warn(warning);
        }
        self.head = description(&format!("Custom strategy {}: {parameters}", strategy.name));
        self.is_enabled = false;
    }

    /// Sets the share, and gives what else a context needs to be in it.
    fn roll_out(
        &mut self,
        rollout: &GradualRollout<'_>,
        strategy: &Strategy,
        log: &mut ItemLog,
    ) -> Result<Condition, Failure> {
        let (path, parameters, stickiness) = (&strategy.path, &strategy.parameters, rollout.stickiness);
        let Some(percent) = parameters.get(rollout.parameter).and_then(|percent| percent.parse::<u32>().ok())
        else {
            log.warn(format!("{}, and must be a whole percentage.", parameters.describe(rollout.parameter)));
            return Ok(Condition::Never);
        };
        let Some(group) = rollout.group else {
            log.warn(format!("{}, and this kind of rollout needs one.", parameters.describe("groupId")));
            return Ok(Condition::Never);
        };
        if percent > 100 {
            return Err(Failure::KeepsItOff(format!(
                "{}, which is over 100%",
                parameters.describe(rollout.parameter)
            )));
        }
        // Kept at 100% too, so that lowering the share later drops whom Unleash would have.
        self.share = vec![("rolloutPercent", percent.into()), ("shareHash", object(hash(group, stickiness)))];
        match (sticky_field(stickiness), percent) {
            (Some(field), 100) => return Ok(Condition::exists(&field)),
            (None, 1..100) if stickiness == "random" => log.warn(format!(
                "The stickiness of {path} is random. Here its rollout sticks to userId, else the key, else sessionId, \
                 and leaves out a context with none of them."
            )),
            (None, 1..100) => log.warn(format!(
                "The stickiness of {path} is \"default\". A context with no userId, key or sessionId gets a random \
                 chance at its rollout in Unleash. Here it is left out."
            )),
            _ => {}
        }
        Ok(Condition::Always)
    }
}
