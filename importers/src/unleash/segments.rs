//! Segments, which a strategy names by number and Burgee by key.

use std::collections::{BTreeMap, BTreeSet};

use burgee_engine::{Key, SegmentState};

use super::{constraint, wire};
use crate::{
    Segment, Subject,
    batch::{Batch, Translated},
    condition::Condition,
    log::ItemLog,
    member::{Member, UnknownMembers},
    quoting::quote,
    rule::RuleList,
};

/// Where the segment with some id is, by its key in Burgee.
pub enum SegmentSource {
    File(String),
    /// The file only names it, and the project has one by that name.
    Project(String, UnknownMembers),
    /// The file only names it.
    Nowhere(String),
}

pub type Segments = BTreeMap<i64, SegmentSource>;

pub fn translate(entries: &[Member<'_>], batch: &mut Batch<'_>) -> Segments {
    let (mut segments, mut taken) = (Segments::new(), BTreeSet::new());
    for entry in entries {
        let Some(id) = entry.peek_as::<i64>("id").filter(|id| !segments.contains_key(id)) else {
            let id = entry.peek("id").map_or_else(|| "missing".into(), |id| id.shown());
            let reason = format!("Its \"id\" is {id}, and must be a whole number that no other segment has.");
            batch.skip(Subject::Segment, entry.path.clone(), reason);
            // Strategies cannot say which of two segments with one id they mean.
            if let Some(SegmentSource::File(key)) = entry.peek_as("id").and_then(|id| segments.get(&id)) {
                batch.reject(
                    Subject::Segment,
                    key,
                    format!("{} has the same \"id\", {id}. Keep one.", entry.path),
                );
            }
            continue;
        };
        let name = entry.peek_as::<String>("name");
        let numbered = format!("segment-{id}");
        let key = name.as_deref().and_then(key_from).filter(|key| taken.insert(key.clone()));
        let key = key.unwrap_or_else(|| numbered.clone());
        let mut unknown = UnknownMembers::default();
        let segment = entry.as_root().read::<wire::SharedConstraints>(&mut unknown);
        if segment.as_ref().is_ok_and(|segment| segment.constraints.is_none()) {
            if let Some(sentence) = unknown.sentence() {
                batch.warn_about_file(&entry.path, sentence);
            }
            let present = [&key, &numbered].into_iter().find(|key| batch.target.has_segment(key)).cloned();
            segments.insert(
                id,
                present.map_or(SegmentSource::Nowhere(key), |key| SegmentSource::Project(key, unknown)),
            );
            continue;
        }
        batch.add(Subject::Segment, &key, &mut |key, log| {
            let segment = segment.as_ref().map_err(String::clone)?;
            log.report_unknown(&unknown);
            let state = state(segment.constraints.as_deref().unwrap_or_default(), log)?;
            let description = Some(segment.description.clone()).filter(|text| !text.is_empty());
            Ok(Translated::Segment(Segment { key, name: name.clone(), description, state }))
        });
        segments.insert(id, SegmentSource::File(key));
    }
    segments
}

/// The name with `-` for spaces, unless that is no key or could be taken for another segment's number.
fn key_from(name: &str) -> Option<String> {
    let key = name.split_whitespace().collect::<Vec<_>>().join("-").replace('/', "-");
    let looks_numbered = key.strip_prefix("segment-").is_some_and(|rest| rest.parse::<i64>().is_ok());
    (key.parse::<Key>().is_ok() && !looks_numbered).then_some(key)
}

fn state(constraints: &[wire::Constraint], log: &mut ItemLog) -> Result<SegmentState, String> {
    log.check_room_for(constraints.len() * 5)?;
    let condition =
        constraint::all(constraints, log).map_err(|fault| format!("It is malformed: {fault}."))?;
    let everyone =
        if condition == Condition::Always { vec![("rolloutPercent", 100.into())] } else { Vec::new() };
    let mut rules = RuleList::default();
    rules.add(log, Vec::new(), condition, everyone)?;
    Ok(SegmentState { rules: rules.finish(), ..SegmentState::default() })
}

impl SegmentSource {
    pub fn condition(&self, strategy_path: &str, log: &mut ItemLog) -> Result<Condition, String> {
        let undefined = |key| {
            format!(
                "{strategy_path} uses the segment {}, which the file names but does not define",
                quote(key)
            )
        };
        match self {
            Self::File(key) => Ok(Condition::segment(key)),
            Self::Project(key, unknown) => {
                log.report_unknown(unknown);
                log.warn(format!("{}, so the project's own is used as it stands.", undefined(key)));
                Ok(Condition::segment(key))
            }
            Self::Nowhere(key) => Err(format!(
                "{}. Import the /api/client/features payload, or create that segment first.",
                undefined(key)
            )),
        }
    }
}
