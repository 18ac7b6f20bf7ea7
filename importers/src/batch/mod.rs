//! Collects translated items, and validates each. `resolve` then decides what depends on other items.

mod resolve;
mod widening;

use std::collections::BTreeMap;

use burgee_engine::{
    Key, Problem, ValueCheck, check_flag_state, check_segment_state, regex_bytes, segments_used,
};

use crate::{
    Flag, Import, Note, Segment, Subject, Target,
    log::{ItemLog, MEMORY_BYTES},
    member::UnknownMembers,
    quoting::{quote, shorten},
};

/// Compiled regexes count towards a ruleset's size. This leaves a quarter of it for the rest.
const REGEX_BYTES: usize = 12 << 20;

pub enum Translated {
    Flag(Box<Flag>),
    Segment(Segment),
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct ItemName {
    subject: Subject,
    key: String,
}

impl ItemName {
    fn describe(&self) -> String {
        format!("{} {}", if self.subject == Subject::Flag { "flag" } else { "segment" }, quote(&self.key))
    }

    fn note(&self, text: String) -> Note {
        Note { subject: self.subject, key: self.key.clone(), text }
    }
}

/// An item that is valid in itself.
struct Candidate {
    item: Translated,
    uses: Vec<ItemName>,
    log: ItemLog,
}

pub struct Batch<'t> {
    pub target: &'t dyn Target,
    /// Each item, or why it is skipped.
    entries: BTreeMap<ItemName, Result<Candidate, String>>,
    /// Something outside any one item through which every flag might reach too many people.
    file_may_widen: Option<String>,
    bytes_left: usize,
    regex_bytes_left: usize,
    import: Import,
}

impl<'t> Batch<'t> {
    pub fn new(target: &'t dyn Target) -> Self {
        Self {
            target,
            entries: BTreeMap::new(),
            file_may_widen: None,
            bytes_left: MEMORY_BYTES,
            regex_bytes_left: REGEX_BYTES,
            import: Import::default(),
        }
    }

    pub fn set_environment(&mut self, environment: Option<String>) {
        self.import.environment = environment;
    }

    /// Translates and validates one item. If that fails, only this item and its users are skipped.
    pub fn add(
        &mut self,
        subject: Subject,
        key: &str,
        translate: &mut dyn FnMut(Key, &mut ItemLog) -> Result<Translated, String>,
    ) {
        let name = ItemName { subject, key: key.into() };
        if self.entries.contains_key(&name) {
            return self.reject(
                subject,
                key,
                format!("The file has the key {} more than once. Keep one.", quote(key)),
            );
        }
        let entry = self.candidate(key, translate);
        self.entries.insert(name, entry);
    }

    /// Skips an item, and with it every item that uses it.
    pub fn reject(&mut self, subject: Subject, key: &str, reason: String) {
        self.entries.insert(ItemName { subject, key: key.into() }, Err(reason));
    }

    /// Reports an entry that nothing can use, such as one without a key.
    pub fn skip(&mut self, subject: Subject, key: String, text: String) {
        self.import.skipped.push(Note { subject, key, text });
    }

    pub fn warn_about_file(&mut self, member: &str, text: String) {
        self.import.warnings.push(Note { subject: Subject::File, key: shorten(member), text });
    }

    /// Reports the unknown members that are outside every item.
    pub fn report_unknown(&mut self, unknown: &UnknownMembers) {
        for member in unknown.members() {
            self.warn_about_file(
                &member.name,
                format!("Burgee does not know the file's {}.", member.path_and_value),
            );
        }
        if unknown.could_narrow() {
            let names: Vec<_> = unknown.members().iter().take(3).map(|member| quote(&member.name)).collect();
            self.switch_all_off(format!(
                "The file has members that Burgee does not know, such as {}, which could limit who gets a flag.",
                names.join(", ")
            ));
        }
    }

    pub fn switch_all_off(&mut self, reason: String) {
        self.file_may_widen.get_or_insert(reason);
    }

    fn candidate(
        &mut self,
        key: &str,
        translate: &mut dyn FnMut(Key, &mut ItemLog) -> Result<Translated, String>,
    ) -> Result<Candidate, String> {
        let key = key
            .parse()
            .map_err(|invalid| format!("Its key cannot be used: {invalid}. It is {}.", quote(key)))?;
        let mut log = ItemLog::new(self.bytes_left);
        let item = translate(key, &mut log)?;
        let uses = self.check(&item, &mut log)?;
        self.bytes_left = log.bytes_left;
        Ok(Candidate { item, uses, log })
    }

    /// Gives what the item uses.
    fn check(&mut self, item: &Translated, log: &mut ItemLog) -> Result<Vec<ItemName>, String> {
        let (rules, prerequisites, warnings) = match item {
            Translated::Flag(flag) => {
                if let Some((present, _)) =
                    self.target.flag(&flag.key).filter(|(present, _)| *present != flag.value_type)
                {
                    let wanted = flag.value_type;
                    return Err(format!(
                        "The key belongs to a flag of type {present}, and this is of type {wanted}. Rename or delete that one first."
                    ));
                }
                let values = ValueCheck::new(flag.value_type, None).map_err(|problem| refusal(&[problem]))?;
                check_flag_state(&flag.state, &values).map_err(|problems| refusal(&problems))?;
                (&flag.state.rules, &flag.state.prerequisites[..], self.target.admit_flag(flag)?)
            }
            Translated::Segment(segment) => {
                check_segment_state(&segment.state).map_err(|problems| refusal(&problems))?;
                (&segment.state.rules, &[][..], self.target.admit_segment(segment)?)
            }
        };
        self.regex_bytes_left = (self.regex_bytes_left.checked_sub(regex_bytes(rules)))
            .ok_or("Its regexes do not fit in one environment with the rest of the file's. Simplify them.")?;
        log.warnings.extend(warnings);
        let flags = prerequisites
            .iter()
            .map(|needed| ItemName { subject: Subject::Flag, key: needed.key.to_string() });
        let segments =
            segments_used(rules).into_iter().map(|key| ItemName { subject: Subject::Segment, key });
        Ok(flags.chain(segments).collect())
    }
}

fn refusal(problems: &[Problem]) -> String {
    let first = problems.first().map(ToString::to_string).unwrap_or_default();
    format!("Burgee cannot hold its translation. {first}.")
}
