//! Segments, which a strategy names by number and Burgee by key.

use std::collections::{BTreeMap, BTreeSet};

use burgee_engine::{Key, SegmentState};

use super::{constraint, wire};
use crate::{
    Segment, Subject,
    batch::{Batch, Item},
    condition::Condition,
    file::{File, Whole, read},
    rule::Rules,
    work::{Work, quote},
};

pub enum Known {
    Imported(String),
    /// The file only names it, and the project has one by that name.
    InProject(String),
    /// The file only names it.
    Undefined(String),
}

pub type Segments = BTreeMap<i64, Known>;

pub fn translate(file: &File<'_>, batch: &mut Batch<'_>) -> Result<Segments, String> {
    let (mut known, mut taken) = (Segments::new(), BTreeSet::new());
    for (index, entry) in file.list("segments")?.into_iter().enumerate() {
        let wire::Label { id, name, .. } = read(entry).unwrap_or_default();
        let Some(id) = id
            .and_then(|id| Whole::try_from(id.as_number()?.clone()).ok())
            .map(|Whole(id)| id)
            .filter(|id| !known.contains_key(id))
        else {
            batch.skip(Subject::Segment, format!("segments[{index}]"), "It has no id of its own.".into());
            continue;
        };
        let numbered = format!("segment-{id}");
        let named = name
            .as_deref()
            .map(|name| name.split_whitespace().collect::<Vec<_>>().join("-").replace('/', "-"));
        let is_usable = |key: &String| {
            let could_be_numbered =
                key.strip_prefix("segment-").is_some_and(|rest| rest.parse::<i64>().is_ok());
            key.parse::<Key>().is_ok() && !could_be_numbered && taken.insert(key.clone())
        };
        let key = named.filter(is_usable).unwrap_or_else(|| numbered.clone());
        let Some(constraints) = read::<wire::Segment>(entry).map(|segment| segment.constraints).transpose()
        else {
            let present = [&key, &numbered].into_iter().find(|key| batch.target.has_segment(key)).cloned();
            known.insert(id, present.map_or(Known::Undefined(key), Known::InProject));
            continue;
        };
        batch.add(Subject::Segment, &key, &mut |key, work| {
            let state = state(constraints.as_ref().map_err(String::clone)?, work)?;
            Ok(Item::Segment(Segment { key, name: name.clone(), state }))
        });
        known.insert(id, Known::Imported(key));
    }
    Ok(known)
}

fn state(constraints: &[wire::Constraint], work: &mut Work) -> Result<SegmentState, String> {
    work.expect_comparisons(constraints.len() * 3)?;
    let condition =
        constraint::all(constraints, work).map_err(|fault| format!("It is malformed: {fault}."))?;
    let everyone =
        if condition == Condition::Always { vec![("rolloutPercent", 100.into())] } else { Vec::new() };
    let mut rules = Rules::default();
    rules.add(work, Vec::new(), condition, everyone)?;
    Ok(SegmentState { rules: rules.0.into(), ..SegmentState::default() })
}

impl Known {
    pub fn condition(&self, work: &mut Work) -> Result<Condition, String> {
        match self {
            Self::Imported(key) => Ok(Condition::segment(key)),
            Self::InProject(key) => {
                work.warn(format!(
                    "The file does not define the segment {}, so the project's own is used as it stands.",
                    quote(key)
                ));
                Ok(Condition::segment(key))
            }
            Self::Undefined(key) => Err(format!(
                "It uses the segment {}, which the file names but does not define. \
                 Import the /api/client/features payload, or create that segment first.",
                quote(key)
            )),
        }
    }
}
