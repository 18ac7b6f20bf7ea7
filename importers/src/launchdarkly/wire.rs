//! LaunchDarkly's shapes, as its SDKs get them and as its REST API lists them. The harmless members come
//! from the Go SDK's data model and the REST API's schema.

use serde_json::Value;

use crate::member::{Member, Object, Shape, UnknownMembers};

#[derive(Default)]
pub struct SourceFlag {
    pub key: Option<String>,
    pub labels: Labels,
    pub client_visible: bool,
    pub variations: Vec<Value>,
    pub targeting: Targeting,
    /// The member that says that it is deleted or archived.
    pub removed_by: Option<&'static str>,
}

/// What describes a flag or segment to people. Only the REST API has it.
#[derive(Default)]
pub struct Labels {
    pub name: String,
    pub description: String,
    pub tags: Vec<String>,
}

impl Labels {
    fn read(item: &mut Object<'_, '_>) -> Result<Self, String> {
        Ok(Self {
            name: item.label("name")?,
            description: item.label("description")?,
            tags: item.label("tags")?,
        })
    }
}

/// The part of a flag that differs between environments.
#[derive(Default)]
pub struct Targeting {
    /// Where it is in the flag, with a dot at the end unless it is the flag itself.
    pub prefix: String,
    pub on: bool,
    pub archived: bool,
    pub salt: String,
    pub off_variation: Option<i64>,
    pub prerequisites: Vec<SourcePrerequisite>,
    pub targets: Vec<TargetedKeys>,
    pub context_targets: Vec<TargetedKeys>,
    pub rules: Vec<Rule>,
    pub fallthrough: Option<Serves>,
}

impl Shape for Targeting {
    const HARMLESS: &[&str] = &[
        "sel",
        "version",
        "lastModified",
        "trackEvents",
        "trackEventsFallthrough",
        "evaluation",
        "migrationSettings",
        "_site",
        "_access",
        "_environmentName",
        "_debugEventsUntilDate",
        "_summary",
    ];

    fn read(flag: &mut Object<'_, '_>) -> Result<Self, String> {
        Ok(Self {
            prefix: flag.path_of(""),
            on: flag.or_default("on")?,
            archived: flag.or_default("archived")?,
            salt: flag.or_default("salt")?,
            off_variation: flag.optional("offVariation")?,
            prerequisites: flag.or_default("prerequisites")?,
            targets: flag.or_default("targets")?,
            context_targets: flag.or_default("contextTargets")?,
            rules: flag.or_default("rules")?,
            fallthrough: flag.optional("fallthrough")?,
        })
    }
}

/// A flag as an SDK gets it.
impl Shape for SourceFlag {
    const HARMLESS: &[&str] = &[
        "sel",
        "version",
        "trackEvents",
        "trackEventsFallthrough",
        "debugEventsUntilDate",
        "samplingRatio",
        "excludeFromSummaries",
        "migration",
    ];

    fn read(flag: &mut Object<'_, '_>) -> Result<Self, String> {
        let targeting = Targeting::read(flag)?;
        let deleted = flag.or_default::<bool>("deleted")?.then_some("deleted");
        Ok(Self {
            key: flag.optional("key")?,
            labels: Labels::read(flag)?,
            client_visible: client_visible(flag, "clientSide")?,
            variations: flag.or_default("variations")?,
            removed_by: deleted.or(targeting.archived.then_some("archived")),
            targeting,
        })
    }
}

impl SourceFlag {
    /// `environments` is read one at a time.
    const HARMLESS_IN_LISTING: &[&str] = &[
        "environments",
        "kind",
        "creationDate",
        "temporary",
        "maintainerId",
        "maintainerTeamKey",
        "goalIds",
        "experiments",
        "customProperties",
        "archivedDate",
        "deprecated",
        "deprecatedDate",
        "defaults",
        "stale",
        "migrationSettings",
        "codeReferences",
        "variationJsonSchema",
        "_version",
        "_links",
        "_maintainer",
        "_maintainerTeam",
        "_purpose",
        "_access",
    ];

    /// A flag as the REST API lists it, in one of its environments.
    pub fn from_listing(
        item: &Member<'_>,
        environment: &str,
        unknown: &mut UnknownMembers,
    ) -> Result<Self, String> {
        let mut flag = Object::open(item, unknown)?;
        let variations: Vec<ListedVariation> = flag.or_default("variations")?;
        let listed = Self {
            key: flag.optional("key")?,
            labels: Labels::read(&mut flag)?,
            client_visible: client_visible(&mut flag, "includeInSnippet")?,
            variations: variations.into_iter().map(|variation| variation.value).collect(),
            removed_by: flag.or_default::<bool>("archived")?.then_some("archived"),
            targeting: Targeting::default(),
        };
        flag.finish(Self::HARMLESS_IN_LISTING, |_| true);
        let entry = item.peek("environments").and_then(|environments| environments.peek(environment));
        let entry = entry.ok_or_else(|| format!("Its \"environments\" do not have {environment:?}."))?;
        // A summary has the switch but no targets or rules, so it must never be read as a whole flag.
        if entry.peek("fallthrough").is_none()
            || entry.peek("_summary").is_some() && entry.peek("rules").is_none()
        {
            return Err(format!(
                "{} is a summary, without \"rules\" or \"fallthrough\". Download the list again with summary=0.",
                entry.path
            ));
        }
        let targeting: Targeting = entry.read(unknown)?;
        Ok(Self {
            removed_by: listed.removed_by.or(targeting.archived.then_some("archived")),
            targeting,
            ..listed
        })
    }

    /// An entry of `flagValues`: one value for everyone. Switched off, a boolean one serves false.
    pub fn constant(value: Value) -> Self {
        let variations = if value == true { vec![value, false.into()] } else { vec![value] };
        let targeting = Targeting {
            on: true,
            off_variation: Some(i64::from(variations.len() > 1)),
            fallthrough: Some(Serves { path: "flagValues".into(), variation: Some(0), rollout: None }),
            ..Targeting::default()
        };
        Self { variations, targeting, ..Self::default() }
    }
}

/// `older_name` is the member that said so before `clientSideAvailability`.
fn client_visible(flag: &mut Object<'_, '_>, older_name: &str) -> Result<bool, String> {
    let older = flag.or_default(older_name)?;
    Ok(flag.optional::<Availability>("clientSideAvailability")?.map_or(older, |newer| newer.in_browsers))
}

struct Availability {
    in_browsers: bool,
}

impl Shape for Availability {
    const HARMLESS: &[&str] = &["usingMobileKey"];
    const COULD_NARROW: bool = false;

    fn read(availability: &mut Object<'_, '_>) -> Result<Self, String> {
        Ok(Self { in_browsers: availability.label("usingEnvironmentId")? })
    }
}

struct ListedVariation {
    value: Value,
}

impl Shape for ListedVariation {
    const HARMLESS: &[&str] = &["_id", "name", "description", "valueHash"];

    fn read(variation: &mut Object<'_, '_>) -> Result<Self, String> {
        Ok(Self { value: variation.or_default("value")? })
    }
}

pub struct SourcePrerequisite {
    pub path: String,
    pub key: String,
    pub variation: i64,
}

impl Shape for SourcePrerequisite {
    fn read(needed: &mut Object<'_, '_>) -> Result<Self, String> {
        Ok(Self {
            path: needed.path.clone(),
            key: needed.required("key")?,
            variation: needed.required("variation")?,
        })
    }
}

/// Keys of one kind of context. In a segment its variation means nothing.
pub struct TargetedKeys {
    pub path: String,
    pub context_kind: Option<String>,
    pub values: Vec<String>,
    pub variation: Option<i64>,
}

impl Shape for TargetedKeys {
    fn read(target: &mut Object<'_, '_>) -> Result<Self, String> {
        Ok(Self {
            path: target.path.clone(),
            context_kind: target.optional("contextKind")?,
            values: target.or_default("values")?,
            variation: target.optional("variation")?,
        })
    }
}

pub struct Rule {
    pub id: Option<String>,
    pub description: String,
    pub disabled: bool,
    pub clauses: Vec<Clause>,
    pub serves: Serves,
}

impl Shape for Rule {
    const HARMLESS: &[&str] = &["trackEvents", "ref"];

    fn read(rule: &mut Object<'_, '_>) -> Result<Self, String> {
        Ok(Self {
            id: rule.optional("id")?.or(rule.optional("_id")?),
            description: rule.label("description")?,
            disabled: rule.or_default("disabled")?,
            clauses: rule.or_default("clauses")?,
            serves: Serves::read(rule)?,
        })
    }
}

/// What a rule or the fallthrough serves.
pub struct Serves {
    pub path: String,
    pub variation: Option<i64>,
    pub rollout: Option<Rollout>,
}

impl Shape for Serves {
    fn read(serves: &mut Object<'_, '_>) -> Result<Self, String> {
        Ok(Self {
            path: serves.path.clone(),
            variation: serves.optional("variation")?,
            rollout: serves.optional("rollout")?,
        })
    }
}

pub struct Clause {
    pub path: String,
    pub context_kind: Option<String>,
    pub attribute: String,
    pub op: String,
    pub values: Vec<Value>,
    pub negate: bool,
}

impl Shape for Clause {
    const HARMLESS: &[&str] = &["_id"];

    fn read(clause: &mut Object<'_, '_>) -> Result<Self, String> {
        Ok(Self {
            path: clause.path.clone(),
            context_kind: clause.optional("contextKind")?,
            attribute: clause.or_default("attribute")?,
            op: clause.or_default("op")?,
            values: clause.or_default("values")?,
            negate: clause.or_default("negate")?,
        })
    }
}

pub struct Rollout {
    pub is_experiment: bool,
    pub context_kind: Option<String>,
    pub bucket_by: Option<String>,
    pub seed: Option<i64>,
    pub variations: Vec<WeightedVariation>,
}

impl Shape for Rollout {
    fn read(rollout: &mut Object<'_, '_>) -> Result<Self, String> {
        // The REST API marks an experiment by its allocation, which the weights already reflect.
        let has_allocation = rollout.take("experimentAllocation")?.is_some();
        Ok(Self {
            is_experiment: rollout.or_default::<String>("kind")? == "experiment" || has_allocation,
            context_kind: rollout.optional("contextKind")?,
            bucket_by: rollout.optional("bucketBy")?,
            seed: rollout.optional("seed")?,
            variations: rollout.or_default("variations")?,
        })
    }
}

pub struct WeightedVariation {
    pub variation: i64,
    /// In thousandths of a percent, which are Burgee's buckets.
    pub weight: f64,
}

impl Shape for WeightedVariation {
    const HARMLESS: &[&str] = &["untracked", "_untracked"];

    fn read(arm: &mut Object<'_, '_>) -> Result<Self, String> {
        Ok(Self { variation: arm.required("variation")?, weight: arm.or_default("weight")? })
    }
}

pub struct SourceSegment {
    pub key: Option<String>,
    pub labels: Labels,
    pub deleted: bool,
    /// The REST API does not give it.
    pub salt: Option<String>,
    pub unbounded: bool,
    pub included: Vec<String>,
    pub excluded: Vec<String>,
    pub included_contexts: Vec<TargetedKeys>,
    pub excluded_contexts: Vec<TargetedKeys>,
    pub rules: Vec<SegmentRule>,
}

impl Shape for SourceSegment {
    const HARMLESS: &[&str] = &[
        "version",
        "generation",
        "unboundedContextKind",
        "creationDate",
        "lastModifiedDate",
        "_links",
        "_access",
        "_flags",
        "_unboundedMetadata",
        "_external",
        "_externalLink",
        "_importInProgress",
    ];

    fn read(segment: &mut Object<'_, '_>) -> Result<Self, String> {
        Ok(Self {
            key: segment.optional("key")?,
            labels: Labels::read(segment)?,
            deleted: segment.or_default("deleted")?,
            salt: segment.optional("salt")?,
            unbounded: segment.or_default("unbounded")?,
            included: segment.or_default("included")?,
            excluded: segment.or_default("excluded")?,
            included_contexts: segment.or_default("includedContexts")?,
            excluded_contexts: segment.or_default("excludedContexts")?,
            rules: segment.or_default("rules")?,
        })
    }
}

pub struct SegmentRule {
    pub path: String,
    pub clauses: Vec<Clause>,
    pub weight: Option<f64>,
    pub bucket_by: Option<String>,
    pub rollout_context_kind: Option<String>,
}

impl Shape for SegmentRule {
    const HARMLESS: &[&str] = &["id", "_id", "description"];

    fn read(rule: &mut Object<'_, '_>) -> Result<Self, String> {
        Ok(Self {
            path: rule.path.clone(),
            clauses: rule.or_default("clauses")?,
            weight: rule.optional("weight")?,
            bucket_by: rule.optional("bucketBy")?,
            rollout_context_kind: rule.optional("rolloutContextKind")?,
        })
    }
}
