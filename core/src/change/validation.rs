//! Checks a change against its editor's limits, and that what it leaves is valid.

use std::collections::BTreeSet;

use burgee_engine::{
    FlagNode, FlagState, Owner, Packed, ReferenceProblem, SegmentNode, SegmentState, ValueCheck,
    check_experiment, check_flag_state, check_rollout, check_segment_state, reference_problems,
};

use super::{
    edits::{Edit, SettingEdit, Transition},
    value::Change,
};
use crate::{
    access::{Principal, may_change},
    error::{ApiError, ApiResult, Code},
    limits::{STATE_BYTES, TAGS},
    model::{
        FlagDefinition, FlagSetting, Id, ItemKind, ItemRef, SegmentDefinition, SegmentSetting, Snapshot,
        Space, Usage, to_json,
    },
};

/// How one kind of item is validated.
pub trait Validated: ItemKind {
    /// What checking a setting needs from the definition.
    type Checker;

    fn checker(&self) -> ApiResult<Self::Checker>;

    fn check_setting(checker: &Self::Checker, setting: &Self::Setting) -> ApiResult<()>;

    /// Checks a new or changed definition. Gives whether unchanged settings need checking again.
    fn check_definition(&self, _before: Option<&Self>) -> ApiResult<bool> {
        Ok(false)
    }
}

impl Validated for FlagDefinition {
    type Checker = ValueCheck;

    fn checker(&self) -> ApiResult<ValueCheck> {
        Ok(ValueCheck::new(self.flag_type, self.json_schema.as_ref().map(Packed::unpack).as_ref())?)
    }

    fn check_setting(checker: &ValueCheck, setting: &FlagSetting) -> ApiResult<()> {
        check_flag_state(&setting.state, checker)?;
        if let Some(rollout) = &setting.rollout {
            check_rollout(rollout, checker)?;
            if setting.experiment.is_some() {
                return Err(Code::InUse.because(
                    "An experiment and a guarded rollout cannot run on one flag in one environment. \
                     End the one that is running first.",
                ));
            }
        }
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

impl Validated for SegmentDefinition {
    type Checker = ();

    fn checker(&self) -> ApiResult<()> {
        Ok(())
    }

    /// The lists were checked when they were packed.
    fn check_setting((): &(), setting: &SegmentSetting) -> ApiResult<()> {
        Ok(check_segment_state(&SegmentState { rules: setting.rules.clone(), ..SegmentState::default() })?)
    }
}

pub(super) fn check(
    principal: &Principal,
    change: &Change,
    after: &Snapshot,
    names_items: bool,
) -> ApiResult<()> {
    check_limits(principal, change)?;
    let is_one_item = change.item_count() == 1 && !names_items;
    let mut validation = Validation { after, is_one_item, relinked: BTreeSet::new() };
    change.flags.iter().try_for_each(|edit| validation.check_item(edit))?;
    change.segments.iter().try_for_each(|edit| validation.check_item(edit))?;
    refuse_deleting_what_is_used(change, after)?;
    validation.relinked.iter().try_for_each(|env_id| validation.check_links(*env_id))
}

fn check_limits(principal: &Principal, change: &Change) -> ApiResult<()> {
    change.flags.iter().try_for_each(|edit| check_item_limits(principal, edit))?;
    change.segments.iter().try_for_each(|edit| check_item_limits(principal, edit))?;
    for experiment in change.experiments.iter().map(Transition::latest) {
        may_change::item(principal, &experiment.flag_key, Some(experiment.env_id))?;
    }
    if !change.metrics.is_empty() {
        may_change::metrics(principal)?;
    }
    for rollout in change.rollouts.iter().map(Transition::latest) {
        may_change::item(principal, &rollout.flag_key, Some(rollout.env_id))?;
    }
    let blank = FlagState::default();
    for setting in change.flags.iter().flat_map(Edit::settings) {
        if let Some(after) = setting.after {
            may_change::links(
                principal,
                setting.before.map_or(&blank, |before| &before.state),
                &after.state,
            )?;
        }
    }
    Ok(())
}

fn check_item_limits<D: ItemKind>(principal: &Principal, edit: &Edit<D>) -> ApiResult<()> {
    if edit.redefines() {
        let mut sides = edit.before().into_iter().chain(edit.after());
        sides.try_for_each(|item| may_change::item(principal, &item.key, None))?;
    }
    let mut changed = edit.settings().filter(SettingEdit::differs);
    changed.try_for_each(|setting| may_change::item(principal, &edit.latest().key, Some(setting.env_id)))
}

struct Validation<'a> {
    after: &'a Snapshot,
    /// Then an error need not say which item it is about.
    is_one_item: bool,
    /// The environments in which a reference may have gone bad.
    relinked: BTreeSet<Id>,
}

impl Validation<'_> {
    /// Says which state `error` is about. That may be one which only uses what the caller changed.
    fn about(&self, error: ApiError, ItemRef { space, key }: &ItemRef, env_id: Id) -> ApiError {
        let environment = self.after.environment(env_id).map_or("", |environment| &environment.key);
        let unnamed = error.clone().within(format_args!("another {space} in {environment}"));
        error.within(format_args!("{space} {key:?} in {environment}")).mentioning(vec![key.clone()], unnamed)
    }

    fn check_item<D: Validated>(&mut self, edit: &Edit<D>) -> ApiResult<()> {
        let Some(item) = edit.after() else { return Ok(()) };
        let before = edit.before().map(|item| &item.definition);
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
            // Compiling a schema is slow, and a blank setting passes every one.
            if *setting != item.definition.blank_setting() {
                let checker = match &mut checker {
                    Some(checker) => checker,
                    none => none.insert(item.definition.checker()?),
                };
                D::check_setting(checker, setting).and_then(|()| check_size(setting)).map_err(|error| {
                    let is_plain = self.is_one_item && edited.differs();
                    if is_plain { error } else { self.about(error, &item.reference(), edited.env_id) }
                })?;
            }
            if (recheck_all && before.is_some()) || !D::uses(setting).is_empty() {
                self.relinked.insert(edited.env_id);
            }
        }
        Ok(())
    }

    fn check_links(&self, env_id: Id) -> ApiResult<()> {
        let flags = self.after.flags.values().filter_map(|flag| {
            Some(FlagNode {
                key: &flag.key,
                value_type: flag.definition.flag_type,
                state: &flag.setting(env_id)?.state,
            })
        });
        let segments = self.after.segments.values();
        let segments =
            segments.filter_map(|s| Some(SegmentNode { key: &s.key, rules: &s.setting(env_id)?.rules }));
        let problems = reference_problems(&flags.collect::<Vec<_>>(), &segments.collect::<Vec<_>>());
        let owner_of = |problem: &ReferenceProblem| match &problem.owner {
            Owner::Flag(key) => ItemRef::new(Space::Flag, key),
            Owner::Segment(key) => ItemRef::new(Space::Segment, key),
        };
        let Some(owner) = problems.first().map(owner_of) else { return Ok(()) };
        let worded = |word: fn(&ReferenceProblem) -> _| {
            self.about(problems.iter().map(word).collect::<Vec<_>>().into(), &owner, env_id)
        };
        let others = problems.iter().flat_map(ReferenceProblem::other_keys).cloned();
        let keys = others.chain(problems.iter().map(|problem| owner_of(problem).key)).collect();
        Err(worded(ReferenceProblem::in_full).mentioning(keys, worded(ReferenceProblem::without_other_keys)))
    }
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

fn refuse_deleting_what_is_used(change: &Change, after: &Snapshot) -> ApiResult<()> {
    fn deleted<D: ItemKind>(edits: &[Edit<D>]) -> impl Iterator<Item = ItemRef> {
        edits.iter().filter(|edit| edit.after().is_none()).map(|edit| edit.latest().reference())
    }
    let deleted: BTreeSet<_> = deleted(&change.flags).chain(deleted(&change.segments)).collect();
    if deleted.is_empty() {
        return Ok(());
    }
    let Some(Usage { user, env_id, used }) =
        after.usages().into_iter().find(|usage| deleted.contains(&usage.used))
    else {
        return Ok(());
    };
    let used_by = |by: String| {
        Code::InUse
            .because(format!("The {} {:?} is used by {by}. Remove that use first.", used.space, used.key))
    };
    let named =
        used_by(format!("the {} {:?} in {}", user.space, user.key, after.find_environment(env_id)?.key));
    Err(named.mentioning(vec![user.key], used_by(format!("another {}", user.space))))
}
