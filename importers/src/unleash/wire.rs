//! Unleash's shapes. The harmless members come from its OpenAPI schemas and from what its SDKs save.

use std::{collections::BTreeMap, ops::Deref};

use serde_json::{Map, Value};

use crate::{
    member::{FromMember, Member, Object, Shape, UnknownMembers},
    quoting::shorten,
};

/// A string, or a number or boolean that stands for one, as older versions wrote parameters.
#[derive(Default)]
pub struct Text(String);

impl Text {
    fn of(value: Value) -> Option<Self> {
        match value {
            Value::String(text) => Some(Self(text)),
            Value::Number(_) | Value::Bool(_) => Some(Self(value.to_string().trim_end_matches(".0").into())),
            _ => None,
        }
    }
}

impl FromMember for Text {
    fn from_member(member: &Member<'_>, unknown: &mut UnknownMembers) -> Result<Self, String> {
        Self::of(member.read(unknown)?).ok_or_else(|| member.is_not("a string"))
    }
}

impl Deref for Text {
    type Target = str;

    fn deref(&self) -> &str {
        let Self(text) = self;
        text
    }
}

pub struct Feature {
    pub description: Option<String>,
    pub tags: Vec<Tag>,
    pub archived: bool,
    pub enabled: Option<bool>,
    pub strategies: Vec<Strategy>,
    pub variants: Vec<Variant>,
    pub dependencies: Vec<Dependency>,
}

impl Shape for Feature {
    /// `source` reads `name` and `environments`.
    const HARMLESS: &[&str] = &[
        "name",
        "environments",
        "type",
        "project",
        "stale",
        "favorite",
        "impressionData",
        "createdAt",
        "createdBy",
        "createdByUserId",
        "archivedAt",
        "lastSeenAt",
        "children",
        "lifecycle",
        "collaborators",
        "links",
    ];

    fn read(feature: &mut Object<'_, '_>) -> Result<Self, String> {
        let mut strategies: Vec<Strategy> = feature.or_default("strategies")?;
        // The first versions had one strategy for each feature. Later ones repeat the first of the list here.
        let single = feature.optional::<String>("strategy")?.filter(|name| !name.is_empty());
        if single.is_none() && strategies.is_empty() {
            feature.allow_empty("parameters");
        } else {
            let parameters = Parameters::read(feature, single.as_deref())?;
            if let Some(name) = single.filter(|_| strategies.is_empty()) {
                strategies.push(Strategy {
                    path: "strategy".into(),
                    name,
                    parameters,
                    ..Strategy::default()
                });
            }
        }
        Ok(Self {
            description: Some(feature.label::<String>("description")?).filter(|text| !text.is_empty()),
            tags: feature.label("tags")?,
            archived: feature.or_default("archived")?,
            enabled: feature.optional("enabled")?,
            strategies,
            variants: feature.or_default("variants")?,
            dependencies: feature.or_default("dependencies")?,
        })
    }
}

/// A feature in one environment: a row of an export, or an entry of the feature's own `environments`.
#[derive(Default)]
pub struct FeatureEnvironment {
    pub path: String,
    pub enabled: Option<bool>,
    pub strategies: Option<Vec<Strategy>>,
    /// An overview gives this in place of the strategies.
    pub has_strategies: Option<bool>,
    pub variants: Option<Vec<Variant>>,
}

impl Shape for FeatureEnvironment {
    /// `source` reads the first three.
    const HARMLESS: &[&str] = &[
        "name",
        "featureName",
        "environment",
        "type",
        "displayName",
        "sortOrder",
        "variantCount",
        "lastSeenAt",
        "hasEnabledStrategies",
        "changeRequestIds",
        "yes",
        "no",
    ];

    fn read(environment: &mut Object<'_, '_>) -> Result<Self, String> {
        environment.allow_empty("releasePlans");
        environment.allow_empty("safeguards");
        Ok(Self {
            path: environment.path.clone(),
            enabled: environment.optional("enabled")?,
            strategies: environment.optional("strategies")?,
            has_strategies: environment.optional("hasStrategies")?,
            variants: environment.optional("variants")?,
        })
    }
}

#[derive(Default)]
pub struct Strategy {
    pub path: String,
    pub id: Option<Text>,
    pub name: String,
    pub title: String,
    pub disabled: bool,
    pub sort_order: Option<i64>,
    pub parameters: Parameters,
    pub constraints: Vec<Constraint>,
    pub segments: Vec<i64>,
    pub variants: Vec<Variant>,
}

impl Shape for Strategy {
    /// `source` reads the first two.
    const HARMLESS: &[&str] = &["featureName", "environment", "projectId", "createdAt", "createdByUserId"];

    fn read(strategy: &mut Object<'_, '_>) -> Result<Self, String> {
        let name: String = match strategy.optional("strategyName")? {
            Some(name) => strategy.take("name").map(|_| name)?,
            None => strategy.required("name")?,
        };
        strategy.allow_empty("milestoneId");
        Ok(Self {
            path: strategy.path.clone(),
            id: strategy.optional("id")?,
            title: strategy.label("title")?,
            disabled: strategy.or_default("disabled")?,
            sort_order: strategy.optional("sortOrder")?,
            parameters: Parameters::read(strategy, Some(&name))?,
            constraints: strategy.or_default("constraints")?,
            segments: strategy.or_default("segments")?,
            variants: strategy.or_default("variants")?,
            name,
        })
    }
}

const BUILT_IN_STRATEGIES: [&str; 8] = [
    "default",
    "flexibleRollout",
    "gradualRolloutUserId",
    "gradualRolloutSessionId",
    "gradualRolloutRandom",
    "userWithId",
    "remoteAddress",
    "applicationHostname",
];

#[derive(Default)]
pub struct Parameters {
    pub path: String,
    pub values: BTreeMap<String, Value>,
}

impl Parameters {
    /// A custom strategy may have any parameters, and all of them are kept.
    fn read(owner: &mut Object<'_, '_>, strategy: Option<&str>) -> Result<Self, String> {
        let path = owner.path_of("parameters");
        let values = if strategy.is_none_or(|name| BUILT_IN_STRATEGIES.contains(&name)) {
            owner.or_default::<BuiltInParameters>("parameters")?.values
        } else {
            owner.take("parameters")?.map(|member| member.parse("an object")).transpose()?.unwrap_or_default()
        };
        Ok(Self { path, values })
    }

    pub fn get(&self, name: &str) -> Option<String> {
        Text::of(self.values.get(name)?.clone()).map(|Text(text)| text)
    }

    /// Such as `strategies[0].parameters.rollout is "half"`.
    pub fn describe(&self, name: &str) -> String {
        let value =
            self.values.get(name).map_or_else(|| "missing".into(), |value| shorten(&value.to_string()));
        format!("{}.{name} is {value}", self.path)
    }
}

/// A strategy keeps the parameters of the kind that it was before, so each built-in one may have any of these.
#[derive(Default)]
struct BuiltInParameters {
    values: BTreeMap<String, Value>,
}

impl Shape for BuiltInParameters {
    fn read(parameters: &mut Object<'_, '_>) -> Result<Self, String> {
        let mut values = BTreeMap::new();
        for name in ["rollout", "percentage", "stickiness", "groupId", "userIds", "IPs", "hostNames"] {
            values.extend(parameters.optional(name)?.map(|value| (name.into(), value)));
        }
        Ok(Self { values })
    }
}

pub struct Constraint {
    pub path: String,
    pub context_name: String,
    pub operator: String,
    pub case_insensitive: bool,
    pub inverted: bool,
    pub values: Vec<Text>,
    pub value: Text,
}

impl Shape for Constraint {
    fn read(constraint: &mut Object<'_, '_>) -> Result<Self, String> {
        Ok(Self {
            path: constraint.path.clone(),
            context_name: constraint.required("contextName")?,
            operator: constraint.required("operator")?,
            case_insensitive: constraint.or_default("caseInsensitive")?,
            inverted: constraint.or_default("inverted")?,
            values: constraint.or_default("values")?,
            value: constraint.or_default("value")?,
        })
    }
}

pub struct Variant {
    pub path: String,
    pub name: String,
    pub weight: u32,
    pub stickiness: String,
    /// `null` if it has none.
    pub payload: Value,
    pub overrides: Vec<VariantOverride>,
}

impl Shape for Variant {
    /// The Go SDK's backups have the last three, which it fills in only when it evaluates.
    const HARMLESS: &[&str] = &["weightType", "enabled", "featureEnabled", "feature_enabled"];

    fn read(variant: &mut Object<'_, '_>) -> Result<Self, String> {
        Ok(Self {
            path: variant.path.clone(),
            name: variant.required("name")?,
            weight: variant.required("weight")?,
            stickiness: variant.or_default("stickiness")?,
            payload: variant.or_default::<Payload>("payload")?.served,
            overrides: variant.or_default("overrides")?,
        })
    }
}

#[derive(Default)]
struct Payload {
    served: Value,
}

impl FromMember for Payload {
    fn from_member(member: &Member<'_>, unknown: &mut UnknownMembers) -> Result<Self, String> {
        if let Ok(payload) = Object::open(member, unknown) {
            payload.finish(&["type", "value"], |_| false);
        }
        let served: Value = member.read(unknown)?;
        // The Go SDK writes "no payload" as one with empty strings.
        let is_blank =
            served.as_object().map(Map::values).is_some_and(|mut values| values.all(|value| value == ""));
        Ok(Self { served: if is_blank { Value::Null } else { served } })
    }
}

pub struct VariantOverride {
    pub context_name: String,
    pub values: Vec<Text>,
}

impl Shape for VariantOverride {
    fn read(entry: &mut Object<'_, '_>) -> Result<Self, String> {
        Ok(Self { context_name: entry.required("contextName")?, values: entry.or_default("values")? })
    }
}

pub struct Dependency {
    pub path: String,
    pub feature: String,
    pub enabled: Option<bool>,
    pub variants: Vec<String>,
}

impl Shape for Dependency {
    fn read(dependency: &mut Object<'_, '_>) -> Result<Self, String> {
        Ok(Self {
            path: dependency.path.clone(),
            feature: dependency.required("feature")?,
            enabled: dependency.optional("enabled")?,
            variants: dependency.or_default("variants")?,
        })
    }
}

/// A row of an export's `dependencies`.
pub struct DependencyRow {
    pub dependencies: Vec<Dependency>,
}

impl Shape for DependencyRow {
    const HARMLESS: &[&str] = &["feature"];

    fn read(row: &mut Object<'_, '_>) -> Result<Self, String> {
        Ok(Self { dependencies: row.or_default("dependencies")? })
    }
}

/// A row of an export's `featureStrategySegments`.
pub struct SegmentLink {
    pub segment_id: i64,
}

impl Shape for SegmentLink {
    const HARMLESS: &[&str] = &["featureStrategyId", "createdAt"];

    fn read(row: &mut Object<'_, '_>) -> Result<Self, String> {
        Ok(Self { segment_id: row.required("segmentId")? })
    }
}

pub struct SharedConstraints {
    pub description: String,
    /// A feature export names its segments without defining them.
    pub constraints: Option<Vec<Constraint>>,
}

impl Shape for SharedConstraints {
    /// `segments` reads the first two.
    const HARMLESS: &[&str] =
        &["id", "name", "project", "createdAt", "createdBy", "usedInFeatures", "usedInProjects"];

    fn read(segment: &mut Object<'_, '_>) -> Result<Self, String> {
        Ok(Self { description: segment.label("description")?, constraints: segment.optional("constraints")? })
    }
}

pub struct Tag {
    /// `type:value`, or the value alone for Unleash's plain type of tag.
    pub text: String,
}

impl Shape for Tag {
    const HARMLESS: &[&str] = &["featureName", "color", "createdByUserId"];
    const COULD_NARROW: bool = false;

    fn read(tag: &mut Object<'_, '_>) -> Result<Self, String> {
        let kind = tag.optional::<String>("tagType")?.or(tag.optional("type")?);
        let value: String = match tag.optional("value")? {
            Some(value) => tag.optional("tagValue")?.unwrap_or(value),
            None => tag.required("tagValue")?,
        };
        let prefix = kind.filter(|kind| kind != "simple").map(|kind| kind + ":").unwrap_or_default();
        Ok(Self { text: prefix + &value })
    }
}
