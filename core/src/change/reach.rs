//! How far a change reaches: through segments, prerequisites and mutex groups.

use std::collections::{BTreeMap, BTreeSet};

use burgee_engine::Key;

use super::{checked::Checked, edits::Edit, value::Change};
use crate::{
    model::{FlagItem, Id, ItemKind, ItemRef, Snapshot, Space, Status, Timestamp},
    selection::{AllItems, ChosenStates, Selection},
};

/// By environment: the keys of the flags whose result can change.
pub type Affected = BTreeMap<Id, BTreeSet<String>>;

/// The project after a change, with at least every flag that the change can reach, and all that those use.
pub struct Surroundings(Snapshot);

/// The items that are altered in each environment.
fn altered(change: &Change) -> BTreeMap<Id, BTreeSet<ItemRef>> {
    fn add<D: ItemKind>(edits: &[Edit<D>], altered: &mut BTreeMap<Id, BTreeSet<ItemRef>>) {
        for edit in edits {
            for setting in edit.settings().filter(|setting| edit.alters(setting)) {
                let sides = edit.before().into_iter().chain(edit.after());
                altered.entry(setting.env_id).or_default().extend(sides.map(|item| item.reference()));
            }
        }
    }
    let mut altered = BTreeMap::new();
    add(&change.flags, &mut altered);
    add(&change.segments, &mut altered);
    altered
}

fn has_mutex_group(snapshot: &Snapshot) -> bool {
    let mut states = snapshot.flags.values().flat_map(|flag| flag.states.values());
    states.any(|state| state.setting.state.mutex_group.is_some())
}

impl Surroundings {
    /// With no further read, if the draft held every item or the change alters no result.
    pub fn of_draft(checked: &Checked) -> Option<Self> {
        (checked.has_all_items || altered(&checked.change).is_empty()).then(|| Self(checked.after.clone()))
    }

    /// What to read for [`Self::of_users`].
    pub fn users(change: &Change) -> Selection<ChosenStates> {
        let flags = change.flags.iter().map(|edit| edit.latest().id);
        let ids = flags.chain(change.segments.iter().map(|edit| edit.latest().id)).collect();
        Selection::ids(ids).with_users().states_in(&altered(change).into_keys().collect::<Vec<_>>())
    }

    /// `None` if a mutex group is involved, since nothing but a read of every flag finds its members.
    pub fn of_users(checked: &Checked, users: Snapshot) -> Option<Self> {
        (!has_mutex_group(&users) && !has_mutex_group(&checked.after))
            .then(|| Self::of_project(checked, users))
    }

    /// What to read for [`Self::of_project`].
    pub fn project(change: &Change) -> Selection<AllItems> {
        Selection::everything().states_in(&altered(change).into_keys().collect::<Vec<_>>())
    }

    pub fn of_project(checked: &Checked, mut read: Snapshot) -> Self {
        fn overlay<D: ItemKind>(read: &mut Snapshot, edits: &[Edit<D>], after: &Snapshot) {
            for before in edits.iter().filter_map(Edit::before) {
                D::items_mut(read).remove(&before.key);
            }
            D::items_mut(read).extend(D::items(after).clone());
        }
        overlay(&mut read, &checked.change.flags, &checked.after);
        overlay(&mut read, &checked.change.segments, &checked.after);
        Self(read)
    }

    pub fn snapshot(&self) -> &Snapshot {
        &self.0
    }

    /// A flag that is switched off counts too: the change decides what it serves once it is on again.
    pub fn affected(&self, change: &Change) -> Affected {
        let mut users = BTreeMap::<(Id, ItemRef), Vec<ItemRef>>::new();
        for usage in self.0.usages() {
            users.entry((usage.env_id, usage.used)).or_default().push(usage.user);
        }
        let is_active = |item: &ItemRef| {
            let flag = self.0.flags.get(item.key.as_str()).filter(|_| item.space == Space::Flag);
            flag.is_none_or(|flag| flag.definition.status == Status::Active)
        };
        let mut affected = Affected::new();
        for (env_id, mut reached) in altered(change) {
            reached.extend(self.mutex_rivals(change, env_id).filter(is_active));
            let mut pending: Vec<_> = reached.iter().cloned().collect();
            while let Some(item) = pending.pop() {
                let next = users.get(&(env_id, item)).into_iter().flatten();
                pending
                    .extend(next.filter(|user| is_active(user) && reached.insert((*user).clone())).cloned());
            }
            let flags = reached.into_iter().filter(|item| item.space == Space::Flag);
            affected.insert(env_id, flags.map(|item| item.key).collect());
        }
        affected
    }

    /// The members of each group in which the change alters who competes.
    fn mutex_rivals(&self, change: &Change, env_id: Id) -> impl Iterator<Item = ItemRef> {
        let mut groups = BTreeSet::new();
        for edit in &change.flags {
            let [before, after] = [edit.before(), edit.after()].map(|flag| Candidacy::of(flag?, env_id));
            if before != after {
                groups.extend(before.into_iter().chain(after).map(|candidacy| candidacy.group.clone()));
            }
        }
        let is_rival =
            move |flag: &FlagItem| Candidacy::of(flag, env_id).is_some_and(|own| groups.contains(own.group));
        self.0.flags.values().filter(move |flag| is_rival(flag)).map(|flag| flag.reference())
    }
}

/// All that decides whether, and for whom, a flag wins its mutex group.
#[derive(PartialEq)]
struct Candidacy<'a> {
    group: &'a Key,
    key: &'a Key,
    salt: &'a str,
    is_on: bool,
    scheduled_at: Option<Timestamp>,
}

impl<'a> Candidacy<'a> {
    fn of(flag: &'a FlagItem, env_id: Id) -> Option<Self> {
        let (definition, state) = (&flag.definition, &flag.setting(env_id)?.state);
        Some(Self {
            group: state.mutex_group.as_ref()?,
            key: &flag.key,
            salt: &definition.salt,
            is_on: definition.serves(state),
            scheduled_at: definition.scheduled_at,
        })
    }
}
