//! SemVer 2 precedence. The `semver` crate refuses `v2.1` and allocates for a long pre-release, so
//! it serves only as the tests' reference.

use std::cmp::Ordering;

/// A version without its build metadata.
#[derive(Debug)]
pub struct SemanticVersion<S> {
    release: [u64; 3],
    /// Empty for a release.
    pre_release: S,
}

impl<'a> SemanticVersion<&'a str> {
    pub fn parse(text: &'a str) -> Option<Self> {
        let text = text.strip_prefix(['v', 'V']).unwrap_or(text);
        let (text, _) = split_identifiers(text, '+')?;
        let (text, pre_release) = split_identifiers(text, '-')?;
        if pre_release.split('.').any(|part| is_numeric(part) && is_padded(part)) {
            return None;
        }
        let mut release = [0; 3];
        for (index, part) in text.split('.').enumerate() {
            *release.get_mut(index)? = part.parse().ok().filter(|_| !is_padded(part))?;
        }
        Some(Self { release, pre_release })
    }

    pub fn into_owned(self) -> SemanticVersion<Box<str>> {
        SemanticVersion { release: self.release, pre_release: self.pre_release.into() }
    }

    pub fn compare(&self, other: &SemanticVersion<Box<str>>) -> Ordering {
        self.release.cmp(&other.release).then_with(|| match (self.pre_release, &*other.pre_release) {
            ("", "") => Ordering::Equal,
            ("", _) => Ordering::Greater,
            (_, "") => Ordering::Less,
            (left, right) => left.split('.').map(rank).cmp(right.split('.').map(rank)),
        })
    }
}

/// Splits at `mark`, if what follows it is well formed.
fn split_identifiers(text: &str, mark: char) -> Option<(&str, &str)> {
    let Some((head, tail)) = text.split_once(mark) else { return Some((text, "")) };
    let valid = |part: &str| !part.is_empty() && part.bytes().all(|b| b.is_ascii_alphanumeric() || b == b'-');
    tail.split('.').all(valid).then_some((head, tail))
}

/// Numbers come before words, and a longer number is a larger one.
fn rank(identifier: &str) -> (usize, &str) {
    (if is_numeric(identifier) { identifier.len() } else { usize::MAX }, identifier)
}

fn is_numeric(part: &str) -> bool {
    part.bytes().all(|b| b.is_ascii_digit())
}

fn is_padded(number: &str) -> bool {
    number.len() > 1 && number.starts_with('0')
}
