//! Turns a checked change into one batch: rows, links, history, versions and the audit entry.

use std::{collections::BTreeSet, mem::take, rc::Rc};

use burgee_core::change::{
    Change, Checked, Edit, EnvironmentEdit, Part, SettingEdit, Transition, WriteOptions,
};
use burgee_engine::regex_bytes;

use super::transaction::{Author, Transaction};
use crate::{
    model::{
        AuditEntry, ExperimentRecord, FlagDefinition, Id, Item, ItemChange, ItemKind, Place, Snapshot,
        Timestamp, Topic,
    },
    runtime,
    store::{
        ReadSet, Statement, chunks, experiments,
        history::{self, HistoryWrites, SizeChange},
        items::{self, ItemWrites},
        metrics, proposals, replays, rollouts, tenancy,
    },
};

/// Adds the change to `transaction`. Also gives the snapshot with its items at their next revisions.
pub fn write(
    checked: Checked,
    item_changes: Vec<ItemChange>,
    read: &ReadSet,
    author: &Author,
    now: Timestamp,
    mut transaction: Transaction,
) -> (Transaction, Snapshot) {
    let Checked { mut change, after, options, .. } = checked;
    let mut rows =
        RowWriter { after, options, now, items: ItemWrites::default(), history: HistoryWrites::default() };
    let is_audited = !change.is_empty() || !transaction.statements.is_empty();
    if is_audited {
        transaction.audit = audit_entries(&change, item_changes, &rows, author);
    } else {
        transaction.statements.extend(author.request_id.map(|id| replays::record_unchanged(id, now)));
        transaction.statements.extend(rows.overrule_switch_ons().into_iter().flatten());
        if rows.options.used_etags.is_empty() {
            return (transaction, rows.after);
        }
    }
    let audit_id = transaction.audit.first().map_or_else(runtime::new_id, |entry| entry.id);
    let switch = rows.options.sets_only_a_switch.then(|| rows.set_switch(&change, audit_id));
    let extra = take(&mut transaction.statements);
    let of_environments = rows.environments(&change, &mut transaction.topics);
    let of_experiments = experiment_statements(&change, &mut transaction.topics);
    let of_metrics = metric_statements(&change, &rows.after, now, &mut transaction.topics);
    transaction.stopped_experiments.extend(stopped_experiments(&change));
    let of_rollouts = rollout_statements(&change, &mut transaction.topics);
    transaction.wakes_rollout_watcher = concerns_a_rollout(&change);
    transaction.wakes_scheduler |=
        change.flags.iter().any(|edit| edit.reschedules() && edit.latest().definition.scheduled_at.is_some());
    let of_chunks = chunks::save(rows.after.project.id, &change);
    rows.items(take(&mut change.flags));
    rows.items(take(&mut change.segments));

    let RowWriter { mut after, items, history, .. } = rows;
    transaction.topics.extend(history.environments().map(Topic::Environment));
    transaction.topics.sort_unstable();
    transaction.topics.dedup();
    let steps = match switch {
        Some(switch) => vec![vec![tenancy::guard_layout(&after.project)], extra, switch],
        None => vec![
            read.guards(&after.project),
            of_metrics,
            extra,
            of_environments,
            of_experiments,
            of_rollouts,
            items.statements(after.project.id),
            of_chunks,
            history.statements(audit_id, now),
        ],
    };
    after.project.revision += revisions_taken(&change);
    (transaction.with(steps.into_iter().flatten()), after)
}

/// One for the write, one for its metrics, and one for each environment that it adds or removes. Only a write that read the whole
/// project is sure to have started from the revision that it read.
fn revisions_taken(change: &Change) -> u64 {
    let is_rename = |edit: &EnvironmentEdit| matches!(edit, EnvironmentEdit::Renamed { .. });
    1 + u64::from(!change.metrics.is_empty())
        + change.environments.iter().map(|edit| u64::from(!is_rename(edit))).sum::<u64>()
}

fn audit_entries(
    change: &Change,
    item_changes: Vec<ItemChange>,
    rows: &RowWriter,
    author: &Author,
) -> Vec<AuditEntry> {
    let entry = |items: Vec<ItemChange>| {
        let mut scopes: BTreeSet<_> = items.iter().map(|item| item.env_id).collect();
        if scopes.is_empty() {
            let added = change.environments.iter().filter_map(|edit| match edit {
                EnvironmentEdit::Added { id, .. } => Some(*id),
                _ => None,
            });
            scopes.extend(added.map(Some).chain(change.touched().map(|part| part.env_id)));
        }
        scopes.extend(change.metrics.iter().map(|_| None));
        let env_id = scopes.first().filter(|_| scopes.len() == 1).copied().flatten();
        let place = Place { env_id, ..rows.after.project.place() };
        let item_count = items.iter().map(|item| item.item_id).collect::<BTreeSet<_>>().len();
        AuditEntry {
            item_count,
            items,
            ..author.entry(&change.action, &place, change.notes.clone(), rows.now)
        }
    };
    if rows.options.audits_each_item {
        return item_changes
            .chunk_by(|a, b| a.item_id == b.item_id)
            .map(|items| entry(items.to_vec()))
            .collect();
    }
    vec![entry(item_changes)]
}

fn rollout_statements(change: &Change, topics: &mut Vec<Topic>) -> Vec<Statement> {
    let mut statements = Vec::new();
    for transition in &change.rollouts {
        let latest = transition.latest();
        statements.extend(transition.before().map(rollouts::guard));
        statements.push(rollouts::put(latest));
        topics.extend(latest.has_ended().then_some(Topic::Environment(latest.env_id)));
    }
    statements
}

/// Whether it changes a rollout, or a flag that has one.
fn concerns_a_rollout(change: &Change) -> bool {
    let mut settings = change.flags.iter().flat_map(Edit::settings).filter_map(|setting| setting.before);
    !change.rollouts.is_empty() || settings.any(|setting| setting.rollout.is_some())
}

fn experiment_statements(change: &Change, topics: &mut Vec<Topic>) -> Vec<Statement> {
    let mut statements = Vec::new();
    for transition in &change.experiments {
        let latest = transition.latest();
        statements.extend(transition.before().map(experiments::guard));
        match transition.after() {
            Some(experiment) => statements.extend(experiments::put(experiment)),
            None => statements.push(experiments::delete(latest.id)),
        }
        topics.push(Topic::Environment(latest.env_id));
    }
    statements
}

fn stopped_experiments(change: &Change) -> impl Iterator<Item = ExperimentRecord> {
    let stopping =
        change.experiments.iter().filter(|step| step.before().is_some_and(|old| old.stopped_at.is_none()));
    stopping.filter_map(Transition::after).filter(|new| new.stopped_at.is_some()).cloned()
}

/// Any write may have begun to measure a metric, so the whole project is guarded. Raising the layout in turn makes
/// each write that is under way read the new metrics.
fn metric_statements(
    change: &Change,
    after: &Snapshot,
    now: Timestamp,
    topics: &mut Vec<Topic>,
) -> Vec<Statement> {
    if change.metrics.is_empty() {
        return Vec::new();
    }
    let project = &after.project;
    topics.extend(after.environments.iter().map(|environment| Topic::Environment(environment.id)));
    let writes = change.metrics.iter().map(|transition| match transition.after() {
        Some(metric) => metrics::put(project.id, metric, now),
        None => metrics::delete(project.id, &transition.latest().key),
    });
    [tenancy::guard_revision(project), tenancy::raise_layout(project.id)].into_iter().chain(writes).collect()
}

struct RowWriter {
    after: Snapshot,
    options: WriteOptions,
    now: Timestamp,
    items: ItemWrites,
    history: HistoryWrites,
}

impl RowWriter {
    /// Edits the rows in place rather than replacing them, so that no other write can make it lose a race.
    fn set_switch(&self, change: &Change, audit_id: Id) -> Vec<Statement> {
        let mut statements = Vec::new();
        for edit in &change.flags {
            let flag: &Item<FlagDefinition> = edit.latest();
            for (env_id, setting) in
                edit.settings().filter(SettingEdit::differs).filter_map(|s| Some((s.env_id, s.after?)))
            {
                statements.extend(items::set_switch(flag, env_id, setting.state.enabled, self.now));
                statements.extend(history::set_switch(
                    flag.id,
                    env_id,
                    setting.state.enabled,
                    audit_id,
                    self.now,
                ));
            }
        }
        statements
    }

    fn overrule_switch_ons(&self) -> Option<[Statement; 2]> {
        let part = self.options.switched_off?;
        Some(proposals::overrule_switch_ons(self.after.project.id, self.after.by_id(part.item_id)?, part))
    }

    fn environments(&mut self, change: &Change, topics: &mut Vec<Topic>) -> Vec<Statement> {
        let (project, mut statements) = (&self.after.project, Vec::new());
        for edit in &change.environments {
            match edit {
                EnvironmentEdit::Added { id, .. } => {
                    statements.extend(
                        self.after.environment(*id).into_iter().flat_map(tenancy::insert_environment),
                    );
                    topics.push(Topic::Project(project.id));
                    self.history.raise(*id);
                }
                EnvironmentEdit::Renamed { id, from, to, .. } => {
                    statements.extend(tenancy::rename_environment(*id, from, to, self.now));
                }
                EnvironmentEdit::Removed { id, .. } => {
                    statements.extend(tenancy::delete_environment(project.id, *id));
                    topics.extend(Topic::of_deleting(project, [*id]));
                }
            }
        }
        statements
    }

    /// Takes the edits one at a time, since letting go of each makes room for its statements.
    fn items<D: ItemKind>(&mut self, mut edits: Vec<Edit<D>>) {
        for item in self.options.used_etags.iter().filter_map(|part| self.after.by_id::<D>(part.item_id)) {
            if edits.iter().all(|edit| edit.latest().id != item.id) {
                edits.push(Edit::Updated { before: item.clone(), after: item.clone() });
            }
        }
        for edit in edits {
            self.history(&edit);
            if edit.after().is_none() {
                self.items.delete(edit.latest().id);
            } else {
                let item = self.item(&edit);
                D::items_mut(&mut self.after).insert(item.key.clone(), Rc::new(item));
            }
        }
    }

    /// An environment gets a new version only where an item's published entry differs.
    fn history<D: ItemKind>(&mut self, edit: &Edit<D>) {
        for setting in edit.settings().filter(|setting| edit.republishes(setting)) {
            let has_new_rules = setting.before.map(D::compiled_rules) != setting.after.map(D::compiled_rules);
            let entry = |item: Option<&Rc<Item<D>>>| Some(D::entry(item?, item?.setting(setting.env_id)?));
            let published_bytes = |entry: Option<&str>, setting: Option<&D::Setting>| {
                let Some((entry, setting)) = entry.zip(setting) else { return 0 };
                // Compiling is slow, and where the rules stay as they are their regexes cancel out.
                let regexes = if has_new_rules { regex_bytes(&D::compiled_rules(setting)) } else { 0 };
                entry.len() + D::key_list_bytes(setting) + regexes
            };
            let after = entry(edit.after());
            let size = SizeChange {
                added: published_bytes(after.as_deref(), setting.after),
                removed: published_bytes(entry(edit.before()).as_deref(), setting.before),
            };
            self.history.record(setting.env_id, edit.latest(), after.as_deref(), size);
        }
    }

    fn item<D: ItemKind>(&mut self, edit: &Edit<D>) -> Item<D> {
        let mut item = Item::clone(edit.latest());
        let item_id = item.id;
        let uses_etag = |env_id| self.options.used_etags.contains(&Part { item_id, env_id });
        item.stamp += 1;
        item.revision += u64::from(edit.redefines() || uses_etag(None));
        if edit.redefines() {
            item.updated_at = self.now;
        }
        self.items.put(&item, edit.before().is_none());
        for (setting, state) in edit.settings().zip(item.states.values_mut()) {
            if !setting.differs() && !uses_etag(Some(setting.env_id)) {
                continue;
            }
            if setting.differs() && !self.options.keeps_updated_at {
                state.updated_at = self.now;
            }
            state.revision += 1;
            self.items.put_state(item_id, setting.env_id, state);
            let [old_uses, uses] =
                [setting.before, setting.after].map(|side| side.map(D::uses).unwrap_or_default());
            if uses != old_uses {
                let targets = uses.iter().filter_map(|used| self.after.id_of(used)).collect();
                self.items.replace_links(item_id, setting.env_id, &targets);
            }
        }
        item
    }
}
