//! Members, API tokens and SDK keys.

use serde_json::Value;

use super::{
    notes::Notes,
    syntax::elements,
    text,
    words::{Words, added, instead, removed, words},
};
use crate::model::Difference;

/// `None` for a verb that it does not know.
pub fn member(verb: &str, notes: &mut Notes<'_>) -> Option<Vec<Words>> {
    let who = notes.peek("email").as_str().map_or_else(|| "a member".into(), text::cut);
    let mut sentences = Vec::new();
    match verb {
        "created" => sentences.push(words!["Added ", added(&who), " as ", role(notes.take("role"))]),
        "deleted" => {
            return Some(vec![words!["Removed ", removed(who), ", who was ", role(notes.take("role"))]]);
        }
        "joined" => sentences.push(words![added(&who), " joined as a viewer, by their email domain"]),
        "linked" => {
            let issuer = notes.take_text("issuer").map(|issuer| format!(" at {issuer}"));
            sentences.push(words!["Linked ", &who, " to ", added(words!["their account", issuer])]);
        }
        "unlinked" => {
            sentences.push(words!["Unlinked ", &who, " from ", removed("their single sign-on account")]);
        }
        "link_created" => sentences.push(words!["Made ", added("a sign-in link"), " for ", &who]),
        "signed_out" => sentences.push(words!["Ended every sign-in and link of ", &who]),
        "updated" => {
            if let Some(Difference { from, to, .. }) =
                notes.take_change("email").filter(|email| !email.from.is_null())
            {
                sentences.push(words![
                    "A member's email address is now ",
                    instead(text::name(to), text::name(from))
                ]);
            }
            if let Some(Difference { from, to, .. }) = notes.take_change("role") {
                sentences.push(words!["Made ", &who, " ", instead(role(to), role(from))]);
            }
            sentences
                .extend(notes.take_change("hint").map(|_| words!["Gave ", &who, " ", added("a new token")]));
        }
        _ => return None,
    }
    if let Some(Difference { from, to, .. }) = notes.take_change("grants") {
        let (gained, lost) = (grants_only_in(to, from), grants_only_in(from, to));
        if verb == "updated" && gained.is_none() && lost.is_none() {
            sentences.push(words!["Reordered the grants of ", &who]);
        }
        sentences.extend(gained.map(|grants| words!["Granted ", &who, " ", added(grants)]));
        sentences.extend(lost.map(|grants| words!["Withdrew from ", &who, " ", removed(grants)]));
    }
    if verb != "updated" {
        notes.drop_rest();
    }
    Some(sentences)
}

/// The settings of a workspace that say who gets in.
pub fn sign_in_settings(notes: &mut Notes<'_>) -> Vec<Words> {
    let requirement = notes.take_change("requireSso").map(|change| {
        let state = if change.to == true { added("now required") } else { removed("no longer required") };
        words!["Single sign-on is ", state]
    });
    let domain = notes.take_change("joinDomain").map(|Difference { from, to, .. }| match (from, to) {
        (_, Value::Null) => words!["People at ", removed(text::name(from)), " may no longer join"],
        (Value::Null, _) => words!["People at ", added(text::name(to)), " may now join as viewers"],
        _ => words!["Viewers may now join from ", instead(text::name(to), text::name(from))],
    });
    requirement.into_iter().chain(domain).collect()
}

fn role(role: &Value) -> String {
    let role = role.as_str().map_or_else(|| "member".into(), text::cut);
    format!("{} {role}", if role.starts_with(['a', 'e', 'i', 'o', 'u']) { "an" } else { "a" })
}

/// As in "the role of editor in 2 environments". A grant has only the ids of its places.
fn grants_only_in(grants: &Value, others: &Value) -> Option<String> {
    let mut kinds: Vec<_> = (elements(grants).iter())
        .filter(|grant| !elements(others).contains(grant))
        .map(|grant| {
            (text::name(&grant["role"]), if grant["envId"].is_null() { "project" } else { "environment" })
        })
        .collect();
    kinds.sort();
    let phrases = kinds.chunk_by(|a, b| a == b).filter_map(|alike| {
        let (role, place) = alike.first()?;
        Some(format!("the role of {role} in {}", text::counted(alike.len(), place)))
    });
    (!kinds.is_empty()).then(|| text::series(phrases.collect(), "and"))
}

/// As in ", which may read and write in one project".
pub fn token_limits(notes: &mut Notes<'_>) -> String {
    let action =
        |action: &Value| if action == "off" { "switch flags off".into() } else { text::name(action) };
    let actions = text::listed(elements(notes.take("actions")).iter().map(action), "and");
    if actions.is_empty() {
        return String::new();
    }
    let place = match (notes.take("envId"), notes.take("projectId")) {
        (Value::Null, Value::Null) => "",
        (Value::Null, _) => " in one project",
        _ => " in one environment",
    };
    let keys = text::listed(elements(notes.take("keys")).iter().map(text::name), "or");
    let expiry = notes.take("expiresAt");
    let limits = [
        Some(format!(", which may {actions}{place}")),
        (!keys.is_empty()).then(|| format!(", for keys that match {keys}")),
        (notes.take("requireApproval") == true).then(|| ", subject to approval".into()),
        (!expiry.is_null()).then(|| format!(", until {}", text::instant(expiry))),
    ];
    limits.into_iter().flatten().collect()
}
