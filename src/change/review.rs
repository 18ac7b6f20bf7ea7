//! Authorises and validates a draft's edits.

use std::collections::BTreeSet;

use burgee_engine::{
    FlagNode, FlagState, Owner, Packed, Problem, SegmentNode, SegmentState, ValueCheck, check_experiment,
    check_flag_state, check_references, check_segment_state,
};

use super::edits::{Edit, Edits, SettingEdit};
use crate::{
    auth::{Principal, may_change},
    error::{ApiError, ApiResult, Code},
    limits::{STATE_BYTES, TAGS},
    model::{FlagDefinition, FlagSetting, Id, ItemRef, SegmentDefinition, SegmentSetting, Space, to_json},
    store::{Held, Snapshot},
};

/// How one kind of item is validated.
pub trait Reviewed: Held {
    /// What checking a setting needs from the definition.
    type Checker;

    fn checker(&self) -> ApiResult<Self::Checker>;

    fn check_setting(checker: &Self::Checker, setting: &Self::Setting) -> ApiResult<()>;

    /// Checks a new or changed definition. Gives whether unchanged settings need checking again.
    fn check_definition(&self, _before: Option<&Self>) -> ApiResult<bool> {
        Ok(false)
    }
}

impl Reviewed for FlagDefinition {
    type Checker = ValueCheck;

    fn checker(&self) -> ApiResult<ValueCheck> {
        Ok(ValueCheck::new(self.flag_type, self.json_schema.as_ref().map(Packed::unpack).as_ref())?)
    }

    fn check_setting(checker: &ValueCheck, setting: &FlagSetting) -> ApiResult<()> {
        check_flag_state(&setting.state, checker)?;
        Ok(setting
            .experiment
            .iter()
            .try_for_each(|experiment| check_experiment(&experiment.variants, checker))?)
    }

    fn check_definition(&self, before: Option<&Self>) -> ApiResult<bool> {
        if self.tags.len() > TAGS {
            return Err(ApiError::invalid("tags", format!("a flag has at most {TAGS} tags")));
        }
        // Only what changed is checked, so that nothing can stand in the way of a kill switch.
        let retyped =
            before.is_none_or(|b| b.flag_type != self.flag_type || b.json_schema != self.json_schema);
        if retyped || before.is_some_and(|before| before.default_value != self.default_value) {
            self.checker()?.check("default_value", &self.default_value.unpack())?;
        }
        Ok(retyped)
    }
}

impl Reviewed for SegmentDefinition {
    type Checker = ();

    fn checker(&self) -> ApiResult<()> {
        Ok(())
    }

    /// The lists were checked when they were packed.
    fn check_setting((): &(), setting: &SegmentSetting) -> ApiResult<()> {
        Ok(check_segment_state(&SegmentState { rules: setting.rules.clone(), ..SegmentState::default() })?)
    }
}

pub fn review(principal: &Principal, edits: &Edits, before: &Snapshot, after: &Snapshot) -> ApiResult<()> {
    edits.flags.iter().try_for_each(|edit| authorise(principal, edit))?;
    edits.segments.iter().try_for_each(|edit| authorise(principal, edit))?;
    let blank = FlagState::default();
    for setting in edits.flags.iter().flat_map(Edit::settings) {
        if let Some(after) = setting.after {
            may_change::ties(principal, setting.before.map_or(&blank, |before| &before.state), &after.state)?;
        }
    }

    let mut review =
        Review { principal, snapshot: after, is_one_item: edits.len() == 1, relinked: BTreeSet::new() };
    edits.flags.iter().try_for_each(|edit| review.validate(edit))?;
    edits.segments.iter().try_for_each(|edit| review.validate(edit))?;
    if edits.flags.iter().any(|e| e.after.is_none()) || edits.segments.iter().any(|e| e.after.is_none()) {
        refuse_deleting_what_is_used(principal, before, after)?;
    }
    review.relinked.iter().try_for_each(|env_id| review.check_links(*env_id))
}

fn authorise<D: Held>(principal: &Principal, edit: &Edit<D>) -> ApiResult<()> {
    if edit.redefines() {
        edit.before
            .iter()
            .chain(&edit.after)
            .try_for_each(|item| may_change::item(principal, &item.key, None))?;
    }
    let mut changed = edit.settings().filter(SettingEdit::differs);
    changed.try_for_each(|setting| may_change::item(principal, &edit.item.key, Some(setting.env_id)))
}

struct Review<'a> {
    principal: &'a Principal,
    snapshot: &'a Snapshot,
    /// Then an error need not say which item it is about.
    is_one_item: bool,
    /// The environments in which a reference may have gone bad.
    relinked: BTreeSet<Id>,
}

impl Review<'_> {
    fn subject(&self, space: Space, key: &str, env_id: Id) -> String {
        let environment = self.snapshot.environment(env_id).map_or("", |environment| &environment.key);
        if self.principal.sees_key(key) {
            format!("{space} {key:?} in {environment}")
        } else {
            format!("another {space} in {environment}")
        }
    }

    fn validate<D: Reviewed>(&mut self, edit: &Edit<D>) -> ApiResult<()> {
        let Some(item) = &edit.after else { return Ok(()) };
        let before = edit.before.as_ref().map(|item| &item.definition);
        let recheck_all = item.definition.check_definition(before).map_err(|error| {
            if self.is_one_item {
                error
            } else {
                error.within(format_args!("{} {:?}", D::SPACE, item.key.as_str()))
            }
        })?;
        let mut checker = None;
        for edited in edit.settings().filter(|setting| recheck_all || setting.differs()) {
            let Some(setting) = edited.after else { continue };
            // Compiling a schema is dear, and a blank setting passes every one.
            if *setting != item.definition.blank_setting() {
                let checker = match &mut checker {
                    Some(checker) => checker,
                    none => none.insert(item.definition.checker()?),
                };
                D::check_setting(checker, setting).and_then(|()| check_size(setting)).map_err(|error| {
                    let is_plain = self.is_one_item && edited.differs();
                    if is_plain {
                        error
                    } else {
                        error.within(self.subject(D::SPACE, &item.key, edited.env_id))
                    }
                })?;
            }
            if (recheck_all && before.is_some()) || !D::uses(setting).is_empty() {
                self.relinked.insert(edited.env_id);
            }
        }
        Ok(())
    }

    fn check_links(&self, env_id: Id) -> ApiResult<()> {
        let flags = self.snapshot.flags.values().filter_map(|flag| {
            Some(FlagNode {
                key: &flag.key,
                value_type: flag.definition.flag_type,
                state: &flag.setting(env_id)?.state,
            })
        });
        let segments = self.snapshot.segments.values();
        let segments =
            segments.filter_map(|s| Some(SegmentNode { key: &s.key, rules: &s.setting(env_id)?.rules }));
        let Err(problems) = check_references(&flags.collect::<Vec<_>>(), &segments.collect::<Vec<_>>())
        else {
            return Ok(());
        };
        let subject = match problems.first() {
            Some((Owner::Flag(key), _)) => self.subject(Space::Flag, key, env_id),
            Some((Owner::Segment(key), _)) => self.subject(Space::Segment, key, env_id),
            None => return Ok(()),
        };
        let mut problems: Vec<_> = problems.into_iter().map(|(_, problem)| problem).collect();
        let mut keys = self.snapshot.flags.keys().chain(self.snapshot.segments.keys());
        if !keys.all(|key| self.principal.sees_key(key)) {
            problems.iter_mut().for_each(keep_first_clause);
        }
        Err(ApiError::from(problems).within(subject))
    }
}

/// The rest names the members of a cycle or the key that was probably meant, which may be hidden.
fn keep_first_clause(problem: &mut Problem) {
    let end = [": ", "; "].into_iter().filter_map(|mark| problem.message.find(mark)).min();
    problem.message.truncate(end.unwrap_or(problem.message.len()));
}

fn check_size(setting: &impl serde::Serialize) -> ApiResult<()> {
    if to_json(setting).len() > STATE_BYTES {
        let message = format!(
            "a state takes at most {} KiB; move long lists of keys into a segment",
            STATE_BYTES >> 10
        );
        return Err(ApiError::invalid("rules", message));
    }
    Ok(())
}

fn refuse_deleting_what_is_used(principal: &Principal, before: &Snapshot, after: &Snapshot) -> ApiResult<()> {
    let is_deleted = |used: &ItemRef| before.id_of(used).is_some() && after.id_of(used).is_none();
    let Some(((space, key), env_id, used)) = after.links().into_iter().find(|(_, _, used)| is_deleted(used))
    else {
        return Ok(());
    };
    let by = match after.environment(env_id) {
        Some(environment) if principal.sees_key(&key) => {
            format!("the {space} {key:?} in {}", environment.key)
        }
        _ => format!("another {space}"),
    };
    Err(Code::InUse.because(format!("The {} {:?} is used by {by}. Remove that use first.", used.0, used.1)))
}
