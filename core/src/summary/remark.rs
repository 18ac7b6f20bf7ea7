//! One thing that happened to an item, before it is told which item and which environments that was.

use super::words::{Words, words};

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Remark {
    form: Phrasing,
    words: Words,
    /// Comes after the environments.
    detail: Words,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Phrasing {
    /// "the default value is now 2": the item and the environments go in front.
    Part,
    /// "rule 2: is now disabled": the same, but it has a colon of its own.
    Rule,
    /// "Added 2 keys to beta": it names its item, and the environments follow.
    Named,
    /// "Switched checkout off": the same, but it would mislead without its environments.
    Placed,
    /// "Archived checkout": it names its item, and holds for every environment.
    Shared,
}

/// What a sentence must name for its reader to know what it is about.
pub struct Whereabouts<'a> {
    pub item: Option<&'a str>,
    pub environments: Option<&'a str>,
    pub needs_environments: bool,
}

impl Remark {
    fn new(form: Phrasing, words: Words) -> Self {
        Self { form, words, detail: Words::default() }
    }

    pub fn part(words: Words) -> Self {
        Self::new(Phrasing::Part, words)
    }

    pub fn of_rule(words: Words) -> Self {
        Self::new(Phrasing::Rule, words)
    }

    pub fn named(words: Words) -> Self {
        Self::new(Phrasing::Named, words)
    }

    pub fn placed(words: Words) -> Self {
        Self::new(Phrasing::Placed, words)
    }

    pub fn shared(words: Words) -> Self {
        Self::new(Phrasing::Shared, words)
    }

    pub fn with_detail(self, detail: Words) -> Self {
        Self { detail, ..self }
    }

    pub fn sentence(self, whereabouts: &Whereabouts<'_>) -> Words {
        let Self { form, words, detail } = self;
        let is_placed =
            form == Phrasing::Placed || (whereabouts.needs_environments && form != Phrasing::Shared);
        let environments = whereabouts.environments.filter(|_| is_placed);
        let place = environments.map(|environments| format!(" in {environments}"));
        match (form, whereabouts.item, environments) {
            (Phrasing::Named | Phrasing::Placed | Phrasing::Shared, ..) => words![words, place, detail],
            (Phrasing::Rule, Some(item), _) => words![item, place, ", ", words, detail],
            (Phrasing::Part, Some(item), _) => words![item, place, ": ", words, detail],
            (_, None, Some(environments)) => words!["In ", environments, ", ", words, detail],
            (_, None, None) => words![words.capitalised(), detail],
        }
    }
}
