//! Which flags a caller may know of.

use burgee_engine::Flag;

#[derive(Clone, Copy, Debug)]
pub enum Audience<'a> {
    Everything,
    /// The flags that are marked `clientVisible`.
    ClientVisible,
    /// The flags whose keys match; see [`matches_any`].
    Patterns(&'a [String]),
}

impl Audience<'_> {
    /// Whether anyone at all may be asking, since a client key is shipped in pages and apps.
    pub fn is_public(self) -> bool {
        matches!(self, Self::ClientVisible)
    }

    #[inline]
    pub fn sees(self, flag: &Flag) -> bool {
        match self {
            Self::Everything => true,
            Self::ClientVisible => flag.client_visible(),
            Self::Patterns(patterns) => matches_any(patterns, flag.key()),
        }
    }
}

/// In a pattern, `*` stands for any text and all else for itself.
pub fn matches_any(patterns: &[String], key: &str) -> bool {
    patterns.iter().any(|pattern| matches(pattern, key).is_some())
}

fn matches(pattern: &str, key: &str) -> Option<()> {
    let mut parts = pattern.split('*');
    let mut rest = key.strip_prefix(parts.next()?)?;
    let Some(last) = parts.next_back() else { return rest.is_empty().then_some(()) };
    for part in parts {
        rest = rest.split_once(part)?.1;
    }
    rest.ends_with(last).then_some(())
}

#[cfg(test)]
mod tests {
    use super::matches;

    #[test]
    fn only_a_star_is_special_in_a_pattern() {
        for (pattern, key) in
            [("pay.*", "pay.card"), ("*", "x"), ("a*b*c", "a-b-b-c"), ("*.β", "α.β"), ("a", "a")]
        {
            assert!(matches(pattern, key).is_some(), "{pattern} {key}");
        }
        for (pattern, key) in
            [("pay.*", "payXcard"), ("a", "ab"), ("ab*ba", "aba"), ("a?", "ab"), ("A*", "a")]
        {
            assert!(matches(pattern, key).is_none(), "{pattern} {key}");
        }
    }
}
