//! Finds the lists in each kind of Unleash file: a client payload, an export, an admin listing or a backup.

use crate::{
    file::{by_key, every_entry, list},
    member::{Member, Object, UnknownMembers},
};

/// What a file may have beside its features that decides no result. `strategies` only declares custom ones.
const HARMLESS: [&str; 10] = [
    "version",
    "query",
    "meta",
    "strategies",
    "projects",
    "tags",
    "tagTypes",
    "contextFields",
    "links",
    "total",
];

#[derive(Default)]
pub struct Lists<'a> {
    pub features: Vec<Member<'a>>,
    pub segments: Vec<Member<'a>>,
    pub environments: Vec<Member<'a>>,
    // An export spreads each feature over rows of these.
    pub feature_strategies: Vec<Member<'a>>,
    pub feature_environments: Vec<Member<'a>>,
    pub segment_links: Vec<Member<'a>>,
    pub dependencies: Vec<Member<'a>>,
    pub feature_tags: Vec<Member<'a>>,
    /// Whether features take their switch from rows, even if there are none.
    pub is_export: bool,
    /// Whether it has `featureStrategies`, so that a feature with no rows there has no strategies.
    pub lists_strategies: bool,
    /// The environment that a client payload was made for.
    pub queried_environment: Option<String>,
    pub unknown: UnknownMembers,
}

fn is_feature(entry: &Member<'_>) -> bool {
    entry.peek_as::<String>("name").is_some()
        && (["enabled", "strategy", "strategies"].iter().any(|name| entry.peek(name).is_some())
            || entry.peek("environments").is_some_and(|environments| environments.is_list()))
}

enum UnleashLayout {
    /// `features`, and other lists beside it.
    Lists,
    /// As older SDKs save a backup: nothing but features, by name or in a list.
    OnlyFeatures,
    OneFeature,
}

fn layout(file: &Member<'_>) -> Option<UnleashLayout> {
    let holds_features = |features: Member<'_>| features.is_list() || every_entry(&features, is_feature);
    if file.peek("features").is_some_and(holds_features) {
        Some(UnleashLayout::Lists)
    } else if is_feature(file) {
        Some(UnleashLayout::OneFeature)
    } else {
        let is_backup =
            every_entry(file, is_feature) || file.items().is_ok_and(|items| items.iter().any(is_feature));
        is_backup.then_some(UnleashLayout::OnlyFeatures)
    }
}

pub fn recognises(file: &Member<'_>) -> bool {
    layout(file).is_some()
}

fn features(member: Option<Member<'_>>) -> Result<Vec<Member<'_>>, String> {
    if member.as_ref().is_some_and(Member::is_object) {
        return Ok(by_key(member)?.into_iter().map(|(_, feature)| feature).collect());
    }
    list(member)
}

pub fn lists<'a>(file: &Member<'a>) -> Result<Lists<'a>, String> {
    match layout(file) {
        Some(UnleashLayout::OneFeature) => {
            return Ok(Lists { features: vec![file.clone()], ..Lists::default() });
        }
        Some(UnleashLayout::OnlyFeatures) => {
            return Ok(Lists { features: features(Some(file.clone()))?, ..Lists::default() });
        }
        _ => {}
    }
    let mut unknown = UnknownMembers::default();
    let mut top = Object::open(file, &mut unknown)?;
    let (strategies, environments) = (top.take("featureStrategies")?, top.take("featureEnvironments")?);
    let lists = Lists {
        lists_strategies: strategies.is_some(),
        is_export: strategies.is_some() || environments.is_some(),
        features: features(top.take("features")?)?,
        segments: list(top.take("segments")?)?,
        environments: list(top.take("environments")?)?,
        feature_strategies: list(strategies)?,
        feature_environments: list(environments)?,
        segment_links: list(top.take("featureStrategySegments")?)?,
        dependencies: list(top.take("dependencies")?)?,
        feature_tags: list(top.take("featureTags")?)?,
        queried_environment: top.take("query")?.and_then(|query| query.peek_as("environment")),
        unknown: UnknownMembers::default(),
    };
    top.finish_file(&HARMLESS);
    Ok(Lists { unknown, ..lists })
}
