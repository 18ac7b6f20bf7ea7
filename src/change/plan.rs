//! Turns a reviewed draft into one batch: rows, links, history, versions and the audit entry.

use std::{collections::BTreeSet, mem::take, rc::Rc};

use burgee_engine::{Gather, regex_bytes};

use super::{
    Audit, Change, Draft,
    edits::{Edit, edits_of},
};
use crate::{
    error::{ApiError, ApiResult},
    model::{AuditEntry, AuditItem, FlagDefinition, Id, Item, Place, SegmentDefinition, Topic},
    platform::random,
    store::{Held, Snapshot, history::HistoryWrites, items::ItemWrites},
};

#[derive(Default)]
struct Writes {
    items: ItemWrites,
    history: HistoryWrites,
    schedules_a_toggle: bool,
}

/// Moves the draft's items on to their next revisions. `None` if there is nothing to write.
pub fn plan(draft: &mut Draft, audit: Audit<'_>, changed: Vec<AuditItem>) -> ApiResult<Option<Change>> {
    let mut change = take(&mut draft.extra);
    let is_a_change = !changed.is_empty() || !change.statements.is_empty();
    if !is_a_change && draft.claims.is_empty() && change.notices.is_empty() {
        return Ok(None);
    }
    let mut writes = Writes::default();
    for environment in &draft.after.environments {
        if draft.before.environment(environment.id).is_none() {
            writes.history.raise(environment.id);
        }
    }
    write_items::<FlagDefinition>(draft, &mut writes)?;
    write_items::<SegmentDefinition>(draft, &mut writes)?;

    if is_a_change {
        change.audit = audit_entries(draft, audit, changed, &writes.history);
    }
    let audit_id = change.audit.first().map_or_else(random::id, |entry| entry.id);
    change.topics.extend(writes.history.environments().map(Topic::Environment));
    change.topics.sort_unstable();
    change.topics.dedup();
    change.schedules_a_toggle = writes.schedules_a_toggle;
    let steps = [
        draft.before.guards(),
        take(&mut change.statements),
        writes.items.statements(draft.after.project.id, &take(&mut draft.chunks)),
        writes.history.statements(audit_id, draft.now),
    ];
    Ok(Some(change.with(steps.into_iter().flatten())))
}

fn audit_entries(
    draft: &mut Draft,
    audit: Audit<'_>,
    changed: Vec<AuditItem>,
    history: &HistoryWrites,
) -> Vec<AuditEntry> {
    let noted = take(&mut draft.noted);
    let entry = |action: &str, items: Vec<AuditItem>| {
        let mut scopes: BTreeSet<_> = items.iter().map(|item| item.env_id).gather();
        if scopes.is_empty() {
            scopes.extend(history.environments().map(Some));
        }
        let env_id = scopes.first().filter(|_| scopes.len() == 1).copied().flatten();
        let place = Place { env_id, ..draft.after.project.place() };
        let item_count = items.iter().map(|item| item.item_id).gather::<BTreeSet<_>>().len();
        AuditEntry { item_count, items, ..draft.author.entry(action, &place, noted.clone(), draft.now) }
    };
    match audit {
        Audit::As(action) => vec![entry(action, changed)],
        Audit::Once(action, id) => vec![AuditEntry { id, ..entry(action, changed) }],
        Audit::EachAs(action) => changed
            .chunk_by(|a, b| a.item_id == b.item_id)
            .map(|items| entry(action, items.to_vec()))
            .collect(),
    }
}

fn write_items<D: Held>(draft: &mut Draft, writes: &mut Writes) -> ApiResult<()> {
    let mut edits = edits_of::<D>(&draft.before, &draft.after);
    for item in D::items(&draft.after).values() {
        if draft.claims.iter().any(|(id, _)| *id == item.id)
            && edits.iter().all(|edit| edit.item.id != item.id)
        {
            edits.push(Edit { before: Some(item.clone()), after: Some(item.clone()), item: item.clone() });
        }
    }
    for edit in edits {
        if edit.redefines() && edit.item.states.len() != draft.after.environments.len() {
            return Err(ApiError::internal("a definition was edited without reading all of its states"));
        }
        write_history(&edit, &mut writes.history);
        if edit.after.is_none() {
            writes.items.delete(edit.item.id);
            continue;
        }
        let item = write_rows(draft, &edit, &mut writes.items);
        let due_before = edit.before.and_then(|before| before.definition.due());
        writes.schedules_a_toggle |= item.definition.due().is_some_and(|due| Some(due) != due_before);
        // From here on only its id is read. Letting its old states go makes room for the statements.
        if let Some(old) = D::items_mut(&mut draft.before).get_mut(&item.key).and_then(Rc::get_mut) {
            old.states.clear();
        }
        D::items_mut(&mut draft.after).insert(item.key.clone(), Rc::new(item));
    }
    Ok(())
}

/// An environment gets a new version only where an item's published entry differs.
fn write_history<D: Held>(edit: &Edit<D>, history: &mut HistoryWrites) {
    for setting in edit.settings().filter(|setting| edit.redefines() || setting.differs()) {
        let has_new_rules = setting.before.map(D::rules) != setting.after.map(D::rules);
        let entry = |(item, setting): (&Rc<Item<D>>, &D::Setting)| {
            let (entry, bytes) = D::entry(item, setting);
            // Compiling is dear, and where the rules stay as they are their regexes cancel out.
            (entry, bytes + if has_new_rules { regex_bytes(D::rules(setting)) } else { 0 })
        };
        let before = edit.before.as_ref().zip(setting.before).map(entry);
        let after = edit.after.as_ref().zip(setting.after).map(entry);
        if before != after {
            let old_bytes = before.map_or(0, |(_, bytes)| bytes);
            history.record(setting.env_id, (edit.item.id, D::SPACE, &edit.item.key), after, old_bytes);
        }
    }
}

fn write_rows<D: Held>(draft: &Draft, edit: &Edit<D>, rows: &mut ItemWrites) -> Item<D> {
    let mut item = Item::clone(&edit.item);
    item.stamp += 1;
    item.revision += u64::from(edit.redefines() || draft.claims.contains(&(item.id, None)));
    if edit.redefines() {
        item.updated_at = draft.now;
    }
    rows.put(&item, edit.before.is_none());
    for (setting, state) in edit.settings().zip(item.states.values_mut()) {
        if setting.differs() {
            state.updated_at = draft.now;
        } else if !draft.claims.contains(&(item.id, Some(setting.env_id))) {
            continue;
        }
        state.revision += 1;
        rows.put_state(item.id, setting.env_id, state);
        let targets = |snapshot: &Snapshot, setting: Option<&D::Setting>| -> BTreeSet<Id> {
            setting.map(D::uses).iter().flatten().filter_map(|used| snapshot.id_of(used)).gather()
        };
        let links = targets(&draft.after, setting.after);
        if links != targets(&draft.before, setting.before) {
            rows.replace_links(item.id, setting.env_id, &links);
        }
    }
    item
}
