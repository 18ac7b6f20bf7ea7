//! What holds for a file as a whole: whose it is, how large its lists may be, and which environment to read.

use std::collections::BTreeSet;

use crate::{Format, member::Member, quoting::quote};

/// Far more than a project holds. It bounds the report on a file of nothing but mistakes.
const MAX_ENTRIES: usize = 50_000;
const MAX_ENVIRONMENTS_SHOWN: usize = 100;

/// Says what a file is that is not in `format`, and what to do next.
pub fn refusal(format: Format, file: &Member<'_>, is_other_vendors: bool) -> String {
    let has_list = |name| file.peek(name).is_some_and(|member| member.is_list());
    let holds_results =
        every_entry(file, |entry| entry.peek("value").is_some()) || file.peek("$flagsState").is_some();
    let (vendors_file, wanted) = match format {
        Format::Unleash => (
            "an Unleash file: it has no list of \"features\"",
            "Send Unleash's /api/client/features payload, or an export.",
        ),
        Format::LaunchDarkly => (
            "a LaunchDarkly file: it has no object of \"flags\" or \"flagValues\", and no list of \"items\"",
            "Send the REST API's list of flags with summary=0, or a server SDK's payload.",
        ),
    };
    match format {
        Format::Unleash if is_other_vendors => {
            "This looks like a LaunchDarkly file, not Unleash's. Use format=launchdarkly.".into()
        }
        Format::LaunchDarkly if is_other_vendors => {
            "This looks like an Unleash file, not LaunchDarkly's. Use format=unleash.".into()
        }
        _ if !file.is_object() => {
            format!("The file is not a JSON object or a YAML mapping, but {}. {wanted}", file.shown())
        }
        _ if has_list("toggles") => {
            format!("This looks like Unleash's frontend payload, which has no rules. {wanted}")
        }
        _ if has_list("events") => {
            format!("This looks like a stream of changes, not a whole set of flags. {wanted}")
        }
        _ if holds_results => {
            format!("This looks like one person's results from a client SDK, which have no rules. {wanted}")
        }
        _ => match file.peek("message") {
            Some(message) => {
                format!("This looks like an error from the vendor's API: {}. {wanted}", message.shown())
            }
            None => format!("This is not {vendors_file}. {wanted}"),
        },
    }
}

/// Whether this is an object with members, all of which pass the test.
pub fn every_entry(object: &Member<'_>, test: impl Fn(&Member<'_>) -> bool) -> bool {
    object.entries().is_ok_and(|entries| !entries.is_empty() && entries.iter().all(|(_, entry)| test(entry)))
}

/// The items of one of the file's own lists. An absent list has none.
pub fn list(member: Option<Member<'_>>) -> Result<Vec<Member<'_>>, String> {
    member.map_or(Ok(Vec::new()), |member| within_limit(&member, member.items(), "a list"))
}

/// The same for an object that holds items by key.
pub fn by_key(member: Option<Member<'_>>) -> Result<Vec<(String, Member<'_>)>, String> {
    member.map_or(Ok(Vec::new()), |member| within_limit(&member, member.entries(), "an object, by key"))
}

fn within_limit<T>(
    member: &Member<'_>,
    entries: Result<Vec<T>, String>,
    expected: &str,
) -> Result<Vec<T>, String> {
    let name = if member.path.is_empty() {
        "The file".into()
    } else {
        format!("The file's {}", quote(&member.path))
    };
    let entries = entries.map_err(|_| format!("{name} must be {expected}, not {}.", member.shown()))?;
    if entries.len() > MAX_ENTRIES {
        return Err(format!("{name} has more than {MAX_ENTRIES} entries. Import it in parts."));
    }
    Ok(entries)
}

/// The one environment to read, of those that the file names. `None` if it names none.
pub fn choose_environment(names: &BTreeSet<String>, wanted: Option<&str>) -> Result<Option<String>, String> {
    let listed =
        names.iter().take(MAX_ENVIRONMENTS_SHOWN).map(|name| quote(name)).collect::<Vec<_>>().join(", ");
    match wanted {
        Some(wanted) if names.contains(wanted) => Ok(Some(wanted.into())),
        Some(wanted) if names.is_empty() => Err(format!(
            "The file names no environments, so it cannot be told whether it holds {}. Leave the environment option out.",
            quote(wanted)
        )),
        Some(wanted) => Err(format!("The file has no environment {}. It has {listed}.", quote(wanted))),
        None if names.len() > 1 => Err(format!(
            "The file has several environments: {listed}. Name the one to import in the environment option (&environment=)."
        )),
        None => Ok(names.first().cloned()),
    }
}
