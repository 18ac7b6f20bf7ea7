//! Text in which some words are marked as added or removed.

use super::{Mark, Phrase, text::escaped};

/// Every sentence is made of these, so none can hold a control character.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Words(Vec<Phrase>);

/// Joins texts and other [`Words`]. An `Option` adds nothing if it is `None`.
macro_rules! words {
    ($($part:expr),+ $(,)?) => {{
        let mut joined = $crate::summary::words::Words::default();
        $(joined.push($part);)+
        joined
    }};
}
pub(super) use words;

/// Words that differ between a change that was made and one that is only planned.
pub fn tensed(made: &str, planned: &str) -> Words {
    Words(vec![Phrase { text: escaped(made), planned: Some(escaped(planned)), mark: None }])
}

pub fn added(part: impl Into<Words>) -> Words {
    part.into().marked(Mark::Added)
}

pub fn removed(part: impl Into<Words>) -> Words {
    part.into().marked(Mark::Removed)
}

/// "b instead of a". Where both were cut short to the same text, it says that they differ further on.
pub fn instead(new: impl Into<Words>, old: impl Into<Words>) -> Words {
    let (new, old) = (new.into(), old.into());
    if new == old {
        return words![new, ", with ", added("a difference"), " that is not shown here"];
    }
    words![added(new), " instead of ", removed(old)]
}

impl Phrase {
    fn append(&mut self, next: &Self) {
        if self.planned.is_some() || next.planned.is_some() {
            let planned = self.planned.get_or_insert_with(|| self.text.clone());
            planned.push_str(next.planned.as_ref().unwrap_or(&next.text));
        }
        self.text.push_str(&next.text);
    }
}

impl Words {
    pub fn push(&mut self, part: impl Into<Self>) {
        for phrase in part.into().0 {
            match self.0.last_mut() {
                Some(last) if last.mark == phrase.mark => last.append(&phrase),
                _ => self.0.push(phrase),
            }
        }
    }

    pub fn joined(parts: impl IntoIterator<Item = Self>, separator: &str) -> Self {
        parts.into_iter().reduce(|all, part| words![all, separator, part]).unwrap_or_default()
    }

    pub fn marked(self, mark: Mark) -> Self {
        let mut marked = Self::default();
        for phrase in self.0 {
            marked.push(Self(vec![Phrase { mark: Some(mark), ..phrase }]));
        }
        marked
    }

    /// Only for words that do not begin with a user's text.
    pub fn capitalised(mut self) -> Self {
        if let Some(Phrase { text, planned, .. }) = self.0.first_mut() {
            for first in planned.iter_mut().chain([text]).filter_map(|text| text.get_mut(..1)) {
                first.make_ascii_uppercase();
            }
        }
        self
    }

    pub fn with_full_stop(self) -> Self {
        let has_one = self.0.last().is_some_and(|phrase| phrase.text.ends_with('.'));
        if has_one { self } else { words![self, "."] }
    }

    pub fn plain(&self) -> String {
        self.0.iter().map(|phrase| phrase.text.as_str()).collect()
    }

    pub fn into_phrases(self) -> Vec<Phrase> {
        self.0
    }
}

impl From<&str> for Words {
    fn from(text: &str) -> Self {
        Self(
            (!text.is_empty())
                .then(|| Phrase { text: escaped(text), planned: None, mark: None })
                .into_iter()
                .collect(),
        )
    }
}

impl From<String> for Words {
    fn from(text: String) -> Self {
        text.as_str().into()
    }
}

impl From<&String> for Words {
    fn from(text: &String) -> Self {
        text.as_str().into()
    }
}

impl<T: Into<Self>> From<Option<T>> for Words {
    fn from(part: Option<T>) -> Self {
        part.map(Into::into).unwrap_or_default()
    }
}
