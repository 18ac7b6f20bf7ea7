//! Collects translated items, and keeps only those that are valid along with all that they use.

use std::collections::BTreeMap;

use burgee_engine::{
    Key, Problem, ValueCheck, check_flag_state, check_segment_state, limits, regex_bytes, segments_used,
};

use crate::{
    Flag, Import, Note, Segment, Subject, Target,
    work::{MEMORY_BYTES, Work, quote},
};

/// Compiled regexes count towards a ruleset's size. This leaves a quarter of it for the rest.
const REGEX_BYTES: usize = 12 << 20;

pub enum Item {
    Flag(Box<Flag>),
    Segment(Segment),
}

type Name = (Subject, String);

struct Candidate {
    item: Item,
    uses: Vec<Name>,
    warnings: Vec<String>,
}

pub struct Batch<'t> {
    pub target: &'t dyn Target,
    /// Each item, or why it is skipped.
    entries: BTreeMap<Name, Result<Candidate, String>>,
    bytes_left: usize,
    regex_bytes_left: usize,
    import: Import,
}

impl<'t> Batch<'t> {
    pub fn new(target: &'t dyn Target) -> Self {
        Self {
            target,
            entries: BTreeMap::new(),
            bytes_left: MEMORY_BYTES,
            regex_bytes_left: REGEX_BYTES,
            import: Import::default(),
        }
    }

    /// Translates and validates one item. Its failure is its own.
    pub fn add(
        &mut self,
        subject: Subject,
        key: &str,
        translate: &mut dyn FnMut(Key, &mut Work) -> Result<Item, String>,
    ) {
        let mut work = Work { warnings: Vec::new(), bytes_left: self.bytes_left };
        let item = (key.parse().map_err(|invalid| format!("Its key cannot be used: {invalid}.")))
            .and_then(|key| translate(key, &mut work));
        let entry = item.and_then(|item| {
            let uses = self.check(&item, &mut work)?;
            self.bytes_left = work.bytes_left;
            Ok(Candidate { item, uses, warnings: work.warnings })
        });
        self.entries.insert((subject, key.into()), entry);
    }

    /// Reports something that has no key of its own among the items.
    pub fn skip(&mut self, subject: Subject, key: String, text: String) {
        self.import.skipped.push(Note { subject, key, text });
    }

    /// Gives what the item uses.
    fn check(&mut self, item: &Item, work: &mut Work) -> Result<Vec<Name>, String> {
        let (rules, prerequisites, warnings) = match item {
            Item::Flag(flag) => {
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
            Item::Segment(segment) => {
                check_segment_state(&segment.state).map_err(|problems| refusal(&problems))?;
                (&segment.state.rules, &[][..], self.target.admit_segment(segment)?)
            }
        };
        self.regex_bytes_left = (self.regex_bytes_left.checked_sub(regex_bytes(rules)))
            .ok_or("Its regexes do not fit in one environment with the rest of the file's. Simplify them.")?;
        work.warnings.extend(warnings);
        let flags = prerequisites.iter().map(|needed| (Subject::Flag, needed.key.to_string()));
        Ok(flags.chain(segments_used(rules).into_iter().map(|key| (Subject::Segment, key))).collect())
    }

    pub fn finish(mut self) -> Import {
        let mut standing = BTreeMap::new();
        self.settle(Subject::Segment, limits::SEGMENT_DEPTH, &mut standing);
        self.settle(Subject::Flag, limits::PREREQUISITE_DEPTH, &mut standing);
        let fallen = |used: &Name| self.entries.contains_key(used) && !standing.contains_key(used);
        let mut reasons = BTreeMap::new();
        for (name, entry) in &self.entries {
            if let Some(used) = entry.iter().flat_map(|candidate| &candidate.uses).find(|used| fallen(used)) {
                let why = match self.entries.get(used) {
                    Some(Err(_)) => "is skipped",
                    _ => "is skipped, in a cycle or at the end of too long a chain",
                };
                reasons.insert(name.clone(), format!("It needs the {}, which {why}.", describe(used)));
            }
        }
        for (name, entry) in self.entries {
            let note = |text| Note { subject: name.0, key: name.1.clone(), text };
            match entry {
                Ok(candidate) if standing.contains_key(&name) => {
                    let inherited = candidate.uses.iter().filter(|used| standing.get(used) == Some(&true));
                    let inherited = inherited
                        .map(|used| format!("It depends on the {}, which has a warning.", describe(used)));
                    self.import.warnings.extend(candidate.warnings.into_iter().chain(inherited).map(note));
                    match candidate.item {
                        Item::Flag(flag) => self.import.flags.push(*flag),
                        Item::Segment(segment) => self.import.segments.push(segment),
                    }
                }
                Ok(_) => {
                    let reason = reasons.remove(&name);
                    self.import.skipped.push(note(
                        reason.unwrap_or_else(|| "It ends too long a chain of references.".into()),
                    ));
                }
                Err(reason) => self.import.skipped.push(note(reason)),
            }
        }
        self.import
    }

    /// Admits items a level at a time, so that cycles and long chains are simply never reached.
    /// `standing` says of each admitted item whether it, or anything that it uses, has a warning.
    fn settle(&self, subject: Subject, depth: usize, standing: &mut BTreeMap<Name, bool>) {
        for _ in 0..=depth {
            let mut level = Vec::new();
            for (name, entry) in &self.entries {
                let Ok(Candidate { uses, warnings, .. }) = entry else { continue };
                // A translator names something outside the file only if the target has it.
                let is_ready = |used| standing.contains_key(used) || !self.entries.contains_key(used);
                if name.0 == subject && !standing.contains_key(name) && uses.iter().all(is_ready) {
                    let inherits = uses.iter().any(|used| standing.get(used) == Some(&true));
                    level.push((name.clone(), inherits || !warnings.is_empty()));
                }
            }
            if level.is_empty() {
                return;
            }
            standing.extend(level);
        }
    }
}

fn describe((subject, key): &Name) -> String {
    format!("{} {}", if *subject == Subject::Flag { "flag" } else { "segment" }, quote(key))
}

fn refusal(problems: &[Problem]) -> String {
    let first = problems.first().map(ToString::to_string).unwrap_or_default();
    format!("Burgee cannot hold its translation. {first}.")
}
