//! Accepts items after all that they use, passes warnings on to their users, and switches off each flag that
//! could reach more people than it does at the vendor.

use std::collections::BTreeMap;

use burgee_engine::{ValueType, limits};
use serde_json::Value;

use super::{Batch, Candidate, ItemName, Translated, widening::widens_if_narrower};
use crate::{Flag, Import, Subject, log::Reach};

/// What an accepted item passes on to the items that use it.
#[derive(Clone, Copy)]
struct Inheritance {
    has_warning: bool,
    reach: Reach,
}

type Accepted = BTreeMap<ItemName, Inheritance>;

impl Batch<'_> {
    pub fn finish(mut self) -> Import {
        let mut accepted = Accepted::new();
        self.accept(Subject::Segment, limits::SEGMENT_DEPTH, &mut accepted);
        self.accept(Subject::Flag, limits::PREREQUISITE_DEPTH, &mut accepted);
        let unaccepted = self.entries.iter().filter(|(name, _)| !accepted.contains_key(name));
        let skipped: Vec<_> =
            unaccepted.map(|(name, entry)| name.note(self.why_skipped(entry, &accepted))).collect();
        self.import.skipped.extend(skipped);
        for (name, entry) in std::mem::take(&mut self.entries) {
            if let Ok(candidate) = entry
                && accepted.contains_key(&name)
            {
                self.add_to_import(&name, candidate);
            }
        }
        self.import
    }

    /// Works a level at a time, so that cycles and chains that are too long are never reached.
    fn accept(&mut self, subject: Subject, depth: usize, accepted: &mut Accepted) {
        for _ in 0..=depth {
            // A translator names something outside the file only if the target has it.
            let is_ready = |used| accepted.contains_key(used) || !self.entries.contains_key(used);
            let level: Vec<ItemName> = (self.entries.iter())
                .filter(|(name, _)| name.subject == subject && !accepted.contains_key(name))
                .filter(|(_, entry)| {
                    entry.as_ref().is_ok_and(|candidate| candidate.uses.iter().all(is_ready))
                })
                .map(|(name, _)| name.clone())
                .collect();
            if level.is_empty() {
                return;
            }
            for name in level {
                let Some(Ok(candidate)) = self.entries.get_mut(&name) else { continue };
                if let Some(reason) = &self.file_may_widen {
                    candidate.log.may_widen(reason.clone());
                }
                let inheritance = candidate.inherit(accepted);
                accepted.insert(name, inheritance);
            }
        }
    }

    fn why_skipped(&self, entry: &Result<Candidate, String>, accepted: &Accepted) -> String {
        let candidate = match entry {
            Ok(candidate) => candidate,
            Err(reason) => return reason.clone(),
        };
        let mut missing = candidate.uses.iter().filter(|used| !accepted.contains_key(used));
        match missing.find_map(|used| self.entries.get_key_value(used)) {
            Some((used, Err(_))) => format!("It needs the {}, which is skipped.", used.describe()),
            Some((used, Ok(_))) => format!(
                "It needs the {}, which is skipped, in a cycle or at the end of too long a chain.",
                used.describe()
            ),
            None => {
                let links: Vec<_> = candidate.uses.iter().take(5).map(ItemName::describe).collect();
                format!("It ends too long a chain of references, through the {}.", links.join(", "))
            }
        }
    }

    fn add_to_import(&mut self, name: &ItemName, Candidate { item, log, .. }: Candidate) {
        let reasons = log.off_reasons.join(" ");
        let outcome = match item {
            // Flags that are not in the file may use it, and those could not be switched off.
            Translated::Segment(segment)
                if !reasons.is_empty() && self.would_widen_project(&segment.key, log.reach) =>
            {
                let reason = format!("{reasons} The project's own segment is left as it is.");
                return self.import.skipped.push(name.note(reason));
            }
            Translated::Segment(segment) => {
                self.import.segments.push(segment);
                (!reasons.is_empty()).then(|| "The flags that use it are imported switched off.".into())
            }
            Translated::Flag(mut flag) => {
                // A config of payloads has its flag as a prerequisite, and follows that switch.
                let must_be_off = !reasons.is_empty() && !flag.is_config;
                let outcome = must_be_off.then(|| self.switch_off(&mut flag, log.reach));
                self.import.flags.push(*flag);
                outcome
            }
        };
        let first = outcome.map(|outcome: String| format!("{reasons} {outcome}"));
        self.import.warnings.extend(first.into_iter().chain(log.warnings).map(|text| name.note(text)));
    }

    fn would_widen_project(&self, segment: &str, reach: Reach) -> bool {
        reach == Reach::MaybeWider && self.target.has_segment(segment)
    }

    /// Gives the sentence that says what became of the flag.
    fn switch_off(&mut self, flag: &mut Flag, reach: Reach) -> String {
        if !flag.state.enabled {
            return "It is imported switched off, as the file has it. Check that before you switch it on."
                .into();
        }
        flag.state.enabled = false;
        self.import.switched_off.push(flag.key.clone());
        let serves_true = flag.state.off_value.as_ref().is_some_and(|value| value.json() == "true");
        if reach == Reach::MaybeWider && flag.value_type == ValueType::Boolean && serves_true {
            flag.state.off_value = Some(Value::Bool(false).into());
            return "It is imported switched off, and its off value is false in place of the file's true."
                .into();
        }
        "It is imported switched off.".into()
    }
}

impl Candidate {
    /// Takes on the warnings and the reach of all that this uses, and gives what it passes on in turn.
    fn inherit(&mut self, accepted: &Accepted) -> Inheritance {
        for name in &self.uses {
            let Some(used) = accepted.get(name) else { continue };
            let described = name.describe();
            match used.reach {
                Reach::MaybeWider => self.log.may_widen(format!("It uses the {described}, which may hold too many people.")),
                Reach::Narrower if widens_if_narrower(&self.item, name) => self.log.may_widen(format!(
                    "It holds back the people of the {described}, which reaches fewer here than at the vendor."
                )),
                reach => {
                    self.log.reach = self.log.reach.max(reach);
                    if used.has_warning {
                        self.log.warnings.push(format!("It depends on the {described}, which has a warning."));
                    }
                }
            }
        }
        let reach = match &self.item {
            Translated::Segment(_) => self.log.reach,
            Translated::Flag(flag) if !flag.state.enabled => Reach::Same,
            // One that might be wider is about to be switched off.
            Translated::Flag(_) => self.log.reach.min(Reach::Narrower),
        };
        Inheritance { has_warning: !(self.log.warnings.is_empty() && self.log.off_reasons.is_empty()), reach }
    }
}
