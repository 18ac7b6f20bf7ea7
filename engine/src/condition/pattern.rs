//! Regexes for `$matches`, on the engine behind the `regex` crate.

use regex_automata::{meta::Regex, nfa::thompson::WhichCaptures};
use regex_syntax::{
    ParserBuilder,
    hir::{Hir, Look},
};

use crate::{Problem, limits};

/// What each regex may keep between searches, in each direction.
const CACHE_BYTES: usize = 128 << 10;

pub fn parse(pattern: &str, ignore_case: bool) -> Result<Hir, Problem> {
    if pattern.len() > limits::REGEX_BYTES {
        return Err(Problem::too_many("bytes", pattern.len(), limits::REGEX_BYTES));
    }
    let mut parser =
        ParserBuilder::new().case_insensitive(ignore_case).nest_limit(limits::REGEX_DEPTH).build();
    parser.parse(pattern).map_err(|error| {
        let cause = match &error {
            regex_syntax::Error::Parse(error) => error.kind().to_string(),
            regex_syntax::Error::Translate(error) => error.kind().to_string(),
            other => other.to_string(),
        };
        Problem::new(format!("is not a valid regex: {cause}"))
    })
}

/// A regex that matches whole strings. Anchoring the tree, not the text, leaves a pattern no way
/// to slip its anchors.
pub fn compile(pattern: Hir) -> Result<Regex, Problem> {
    let config = Regex::config()
        .nfa_size_limit(Some(limits::REGEX_COMPILED_BYTES))
        .hybrid_cache_capacity(CACHE_BYTES)
        .which_captures(WhichCaptures::Implicit)
        .onepass(false)
        .backtrack(false);
    let whole = Hir::concat(vec![Hir::look(Look::Start), pattern, Hir::look(Look::End)]);
    Regex::builder().configure(config).build_from_hir(&whole).map_err(|_| {
        Problem::new(format!(
            "compiles to more than {} bytes; lower its repeat counts, or write [A-Za-z0-9_] for \\w",
            limits::REGEX_COMPILED_BYTES
        ))
    })
}

/// What the regexes of one flag, segment or schema have taken so far.
#[derive(Clone, Copy, Debug, Default)]
pub struct RegexUsage {
    count: usize,
    pub bytes: usize,
}

impl RegexUsage {
    pub fn add(&mut self, regex: &Regex) {
        self.count += 1;
        self.bytes = self.bytes.saturating_add(regex.memory_usage());
    }

    pub fn check(self) -> Result<(), Problem> {
        if self.count > limits::REGEXES {
            let limit = limits::REGEXES;
            return Err(Problem::new(format!("uses more than {limit} regexes; join some with |")));
        }
        if self.bytes > limits::REGEXES_COMPILED_BYTES {
            let limit = limits::REGEXES_COMPILED_BYTES;
            return Err(Problem::new(format!(
                "its regexes compile to more than {limit} bytes; simplify them"
            )));
        }
        Ok(())
    }
}
