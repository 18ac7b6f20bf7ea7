//! Recognises the time comparisons that the importer of release 0.1.0 wrote.
//!
//! That release read only RFC 3339, so its importer added nothing to refuse a time without an offset,
//! as the vendors do. Those rules are still stored, and must not come to match more people.

use crate::util::Json;

/// The regex with which that importer refused a date without a time.
const DATE_ALONE: &str = "[0-9-]{10}";

/// Whether `part` of a group is such a comparison. That importer always wrote one of two conditions `next`.
pub(super) fn is_imported_time(part: &Json<'_>, next: &Json<'_>) -> bool {
    let comparisons = match part.get("$or") {
        Some(Json::List(alternatives)) => alternatives,
        _ => std::slice::from_ref(part),
    };
    guarded_field(next).or_else(|| current_time_field(next)).is_some_and(|field| {
        comparisons.iter().all(|leaf| is_time(leaf) && leaf.get("field").is_some_and(|own| same(own, field)))
    })
}

/// The field of `{"$not": {"field": …, "$matches": DATE_ALONE}}`.
fn guarded_field<'j, 'a>(condition: &'j Json<'a>) -> Option<&'j Json<'a>> {
    let leaf = condition.get("$not")?;
    leaf.get("field").filter(|_| text(leaf, "$matches") == Some(DATE_ALONE))
}

/// The field of "`currentTime` is absent, and `$now` is before or after", which stood in for Unleash's clock.
fn current_time_field<'j, 'a>(condition: &'j Json<'a>) -> Option<&'j Json<'a>> {
    let Json::List(parts) = condition.get("$and")? else { return None };
    let [absent, clock] = parts.as_slice() else { return None };
    let is_fallback = text(absent, "field") == Some("currentTime")
        && matches!(absent.get("$exists"), Some(Json::Bool(false)))
        && text(clock, "field") == Some("$now");
    absent.get("field").filter(|_| is_fallback)
}

fn is_time(leaf: &Json<'_>) -> bool {
    leaf.get("$before").is_some() || leaf.get("$after").is_some()
}

fn text<'j>(object: &'j Json<'_>, name: &str) -> Option<&'j str> {
    object.get(name)?.as_str()
}

fn same(left: &Json<'_>, right: &Json<'_>) -> bool {
    let identity = |json: &Json<'_>| {
        let mut text = String::new();
        json.write_identity(&mut text);
        text
    };
    identity(left) == identity(right)
}
