//! Finds the flags and segments in each kind of LaunchDarkly file: an SDK's payload, a file data source, a
//! stream's event, or an answer of the REST API.

use std::collections::BTreeSet;

use crate::{
    Subject,
    batch::Batch,
    file::{by_key, choose_environment, every_entry, list},
    member::{Member, Object, UnknownMembers},
    quoting::quote,
};

type ByKey<'a> = Vec<(String, Member<'a>)>;

#[derive(Default)]
pub struct Contents<'a> {
    pub flags: ByKey<'a>,
    /// `flagValues`.
    pub constants: ByKey<'a>,
    pub segments: ByKey<'a>,
    /// Whether what is not in the file does not exist in LaunchDarkly either. Having `segments` is the sign.
    pub is_complete: bool,
    pub is_from_rest_api: bool,
    /// Which of the environments of the REST API's flags to read.
    pub environment: Option<String>,
}

enum LaunchDarklyLayout {
    /// `flags`, `flagValues` or `segments`.
    Payload,
    /// `{path, data}`.
    Event,
    /// The REST API's `items`.
    Listing,
    /// One of those items.
    ListedItem,
    OneFlag,
    FlagsByKey,
}

fn is_flag(entry: &Member<'_>) -> bool {
    entry.peek("variations").is_some_and(|variations| variations.is_list())
}

fn is_listed_segment(entry: &Member<'_>) -> bool {
    !is_flag(entry)
        && ["included", "rules"].iter().any(|name| entry.peek(name).is_some_and(|list| list.is_list()))
}

fn layout(file: &Member<'_>) -> Option<LaunchDarklyLayout> {
    let has_object = |name| file.peek(name).is_some_and(|member| member.is_object());
    let has_key = || file.peek_as::<String>("key").is_some();
    if ["flags", "flagValues", "segments"].into_iter().any(has_object) {
        Some(LaunchDarklyLayout::Payload)
    } else if has_object("data")
        && (file.peek("path").is_some() || file.peek("data")?.peek("flags").is_some())
    {
        Some(LaunchDarklyLayout::Event)
    } else if file.peek("items").is_some_and(|items| items.is_list()) {
        Some(LaunchDarklyLayout::Listing)
    } else if is_flag(file) && has_key() {
        Some(if file.peek("on").is_some() {
            LaunchDarklyLayout::OneFlag
        } else {
            LaunchDarklyLayout::ListedItem
        })
    } else if is_listed_segment(file) && has_key() {
        Some(LaunchDarklyLayout::ListedItem)
    } else {
        every_entry(file, is_flag).then_some(LaunchDarklyLayout::FlagsByKey)
    }
}

pub fn recognises(file: &Member<'_>) -> bool {
    layout(file).is_some()
}

pub fn contents<'a>(
    file: &Member<'a>,
    wanted: Option<&str>,
    batch: &mut Batch<'_>,
) -> Result<Contents<'a>, String> {
    let mut unknown = UnknownMembers::default();
    let only_flags = |flags| Contents { flags, ..Contents::default() };
    let mut contents = match layout(file) {
        Some(LaunchDarklyLayout::Payload) | None => payload(file, &mut unknown)?,
        Some(LaunchDarklyLayout::Event) => event(file, &mut unknown)?,
        Some(LaunchDarklyLayout::Listing) => listed_items(listing(file, &mut unknown, batch)?, batch),
        Some(LaunchDarklyLayout::ListedItem) => listed_items(vec![file.clone()], batch),
        Some(LaunchDarklyLayout::OneFlag) => {
            only_flags(vec![(file.peek_as("key").unwrap_or_default(), file.clone())])
        }
        Some(LaunchDarklyLayout::FlagsByKey) => only_flags(by_key(Some(file.clone()))?),
    };
    batch.report_unknown(&unknown);
    contents.environment = choose_environment(&contents.environment_names()?, wanted)?;
    batch.set_environment(contents.environment.clone());
    Ok(contents)
}

impl Contents<'_> {
    fn environment_names(&self) -> Result<BTreeSet<String>, String> {
        if !self.is_from_rest_api || self.flags.is_empty() && !self.segments.is_empty() {
            return Ok(BTreeSet::new());
        }
        let environments =
            self.flags.iter().filter_map(|(_, flag)| flag.peek("environments")?.entries().ok());
        let names: BTreeSet<_> = environments.flatten().map(|(name, _)| name).collect();
        if names.is_empty() {
            return Err("This answer of LaunchDarkly's REST API has no flag with \"environments\", which hold the rules. \
                        Download it again with ?summary=0&env=<the environment's key>."
                .into());
        }
        Ok(names)
    }
}

fn payload<'a>(file: &Member<'a>, unknown: &mut UnknownMembers) -> Result<Contents<'a>, String> {
    let mut top = Object::open(file, unknown)?;
    let (flags, constants) = (by_key(top.take("flags")?)?, by_key(top.take("flagValues")?)?);
    // Tools that cannot tell an empty object from an empty list write either.
    let segments = top.take("segments")?;
    let is_complete = segments.is_some();
    let segments = by_key(segments.filter(|segments| !segments.is_list() || segments.has_contents()))?;
    top.allow_empty("configurationOverrides");
    top.allow_empty("metrics");
    top.finish_file(&[]);
    Ok(Contents { flags, constants, segments, is_complete, ..Contents::default() })
}

fn event<'a>(file: &Member<'a>, unknown: &mut UnknownMembers) -> Result<Contents<'a>, String> {
    let mut top = Object::open(file, unknown)?;
    let path = top.optional::<String>("path")?.unwrap_or_else(|| "/".into());
    let data = top.take("data")?.ok_or("The event has no \"data\".")?;
    top.finish_file(&[]);
    if let Some(key) = path.strip_prefix("/flags/") {
        Ok(Contents { flags: vec![(key.into(), data)], ..Contents::default() })
    } else if let Some(key) = path.strip_prefix("/segments/") {
        Ok(Contents { segments: vec![(key.into(), data)], ..Contents::default() })
    } else if path == "/" {
        payload(&data, unknown)
    } else {
        Err(format!(
            "The event's \"path\" is {}. Send the stream's first event, whose path is \"/\".",
            quote(&path)
        ))
    }
}

fn listing<'a>(
    file: &Member<'a>,
    unknown: &mut UnknownMembers,
    batch: &mut Batch<'_>,
) -> Result<Vec<Member<'a>>, String> {
    let mut top = Object::open(file, unknown)?;
    let items = list(top.take("items")?)?;
    if items.is_empty() {
        return Err("This listing from the REST API has no items. Check its project and filters.".into());
    }
    let (count, total) = (items.len(), top.label::<u32>("totalCount")?);
    if usize::try_from(total).is_ok_and(|total| total > count) {
        let warning =
            format!("totalCount is {total}, and this page has {count}. Import the other pages too.");
        batch.warn_about_file("totalCount", warning);
    }
    top.finish_file(&["_links", "totalCountWithDifferences"]);
    Ok(items)
}

fn listed_items<'a>(items: Vec<Member<'a>>, batch: &mut Batch<'_>) -> Contents<'a> {
    let mut contents = Contents { is_from_rest_api: true, ..Contents::default() };
    for item in items {
        match item.peek_as::<String>("key") {
            Some(key) if is_listed_segment(&item) => contents.segments.push((key, item)),
            Some(key) => contents.flags.push((key, item)),
            None => batch.skip(
                Subject::Flag,
                item.path.clone(),
                format!("It has no key: it is {}.", item.shown()),
            ),
        }
    }
    contents
}
