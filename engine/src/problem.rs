use std::fmt;

/// Why something cannot be saved, and where.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Problem {
    /// Such as `rules[1].if.$and[0]`.
    pub path: String,
    pub message: String,
    /// Where the value at `path` breaks a JSON Schema, as a JSON Pointer into it.
    pub pointer: Option<Box<str>>,
}

impl Problem {
    /// A problem with the value at hand. Callers add the path on the way out, so success builds none.
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self::at(String::new(), message)
    }

    pub fn at(path: impl Into<String>, message: impl Into<String>) -> Self {
        Self { path: path.into(), message: message.into(), pointer: None }
    }

    /// Puts `parent` in front of the path.
    pub fn under(mut self, parent: &str) -> Self {
        let joined = !(parent.is_empty() || self.path.is_empty() || self.path.starts_with('['));
        self.path = format!("{parent}{}{}", if joined { "." } else { "" }, self.path);
        self
    }

    pub(crate) fn under_item(self, list: &str, index: usize) -> Self {
        self.under(&format!("{list}[{index}]"))
    }

    pub(crate) fn unknown(what: &str, name: &str, known: &[&str]) -> Self {
        let advice = match closest(name, known.iter().copied()) {
            Some(meant) => format!("did you mean {meant:?}?"),
            None => format!("use one of {}", known.join(", ")),
        };
        Self::new(format!("unknown {what} {}; {advice}", quote(name)))
    }

    pub(crate) fn too_many(what: &str, found: usize, limit: usize) -> Self {
        Self::new(format!("has {found} {what}; the limit is {limit}"))
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.path.is_empty() {
            f.write_str(&self.message)
        } else {
            write!(f, "{}: {}", self.path, self.message)
        }
    }
}

impl std::error::Error for Problem {}

/// The start of `text`, at most `chars` characters of it.
pub(crate) fn clip(text: &str, chars: usize) -> &str {
    text.char_indices().nth(chars).and_then(|(end, _)| text.get(..end)).unwrap_or(text)
}

/// Quotes a user's text for a message, cut short if it is long.
pub(crate) fn quote(text: &str) -> String {
    let shown = clip(text, 128);
    format!("{shown:?}{}", if shown.len() < text.len() { "…" } else { "" })
}

/// The candidate that `name` is most likely a slip or an abbreviation for.
pub(crate) fn closest<'a>(name: &str, candidates: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let plain = |text: &str| clip(text, 128).replace(['$', '_', '-'], "").to_lowercase();
    let name = plain(name);
    let scored = candidates.filter_map(|candidate| {
        let other = plain(candidate);
        let distance = strsim::osa_distance(&name, &other);
        let abbreviates = name.len() > 1 && other.starts_with(&name);
        (abbreviates || distance <= name.len().min(other.len()) / 3).then_some((distance, candidate))
    });
    scored.min_by_key(|&(distance, _)| distance).map(|(_, candidate)| candidate)
}
