//! The part of a project to read. A selection's type says what it covers, and so which edits it allows.

use std::marker::PhantomData;

use crate::model::{FlagKind, Id, ItemRef, Space};

/// Some items, with their states in some environments.
pub enum ChosenStates {}
/// Some items, with all of their states.
pub enum Chosen {}
/// The same, and everything that uses them, however indirectly.
pub enum ChosenWithUsers {}
/// Whatever stands in the way of creating an item under a key.
pub enum FreeKey {}
/// Every item, with its states in some environments.
pub enum AllItems {}
/// Every item, with all of its states.
pub enum WholeProject {}
/// All that one stored change needs, which only that change can say.
pub enum StoredChange {}
/// Items of one kind, without what they use. It is for reading only.
pub enum Listing {}

/// Whatever an item uses came with it, so its references can be checked.
pub trait Editable {
    const HAS_ALL_ITEMS: bool = false;
}
/// A definition reaches every environment, so editing one takes all of its states.
pub trait HasAllStates: Editable {}
/// Deleting, renaming or retyping an item must take its users into account.
pub trait HasUsers: HasAllStates {}
/// Creating an item must know that its key and its salt are free.
pub trait KnowsKeys: Editable {}
/// Adding an environment gives every item a state.
pub trait HasAllItems: KnowsKeys {}

impl Editable for ChosenStates {}
impl Editable for Chosen {}
impl Editable for ChosenWithUsers {}
impl Editable for FreeKey {}
impl Editable for AllItems {
    const HAS_ALL_ITEMS: bool = true;
}
impl Editable for WholeProject {
    const HAS_ALL_ITEMS: bool = true;
}
impl Editable for StoredChange {}
impl HasAllStates for StoredChange {}
impl HasAllStates for Chosen {}
impl HasAllStates for ChosenWithUsers {}
impl HasAllStates for WholeProject {}
impl HasUsers for StoredChange {}
impl HasUsers for ChosenWithUsers {}
impl HasUsers for WholeProject {}
impl KnowsKeys for StoredChange {}
impl KnowsKeys for FreeKey {}
impl KnowsKeys for AllItems {}
impl KnowsKeys for WholeProject {}
impl HasAllItems for StoredChange {}
impl HasAllItems for AllItems {}
impl HasAllItems for WholeProject {}

/// A selection as the store reads it.
#[derive(Clone, Default)]
pub struct Criteria {
    /// Every item of `space` and `kind`. Otherwise the four lists choose.
    pub all: bool,
    pub space: Option<Space>,
    pub kind: Option<FlagKind>,
    pub ids: Vec<Id>,
    pub keys: Vec<ItemRef>,
    /// Read without their users.
    pub mentions: Vec<ItemRef>,
    /// Adds the flags whose salt is this key, or was made from it.
    pub salted_with: Option<String>,
    pub with_users: bool,
    /// All of the project's.
    pub with_metrics: bool,
    /// Whose states to read. `None` is all.
    pub environments: Option<Vec<Id>>,
}

pub struct Selection<Scope>(Criteria, PhantomData<Scope>);

impl<Scope> Selection<Scope> {
    pub(crate) fn of(criteria: Criteria) -> Self {
        Self(criteria, PhantomData)
    }

    pub fn criteria(&self) -> &Criteria {
        &self.0
    }

    /// Adds what a new state refers to. A new link can deepen a chain, so the users are read too.
    pub fn linking(self, mentions: Vec<ItemRef>) -> Self {
        Self::of(Criteria { with_users: self.0.with_users || !mentions.is_empty(), mentions, ..self.0 })
    }

    pub fn with_metrics(self) -> Self {
        Self::of(Criteria { with_metrics: true, ..self.0 })
    }

    fn only_in<Narrower>(self, environments: &[Id]) -> Selection<Narrower> {
        Selection::of(Criteria { environments: Some(environments.to_vec()), ..self.0 })
    }
}

impl Selection<Chosen> {
    /// The project and its environments alone.
    pub fn nothing() -> Self {
        Self::of(Criteria::default())
    }

    pub fn ids(ids: Vec<Id>) -> Self {
        Self::of(Criteria { ids, ..Criteria::default() })
    }

    pub fn key(space: Space, key: &str) -> Self {
        Self::of(Criteria { keys: vec![ItemRef::new(space, key)], ..Criteria::default() })
    }

    pub fn with_users(self) -> Selection<ChosenWithUsers> {
        Selection::of(Criteria { with_users: true, ..self.0 })
    }

    pub fn states_in(self, environments: &[Id]) -> Selection<ChosenStates> {
        self.only_in(environments)
    }
}

impl Selection<ChosenWithUsers> {
    pub fn states_in(self, environments: &[Id]) -> Selection<ChosenStates> {
        self.only_in(environments)
    }
}

impl Selection<FreeKey> {
    pub fn free_key(space: Space, key: &str) -> Self {
        let salted_with = (space == Space::Flag).then(|| key.into());
        Self::of(Criteria { salted_with, ..Selection::key(space, key).0 })
    }
}

impl Selection<WholeProject> {
    pub fn everything() -> Self {
        Self::of(Criteria { all: true, with_metrics: true, ..Criteria::default() })
    }

    pub fn states_in(self, environments: &[Id]) -> Selection<AllItems> {
        self.only_in(environments)
    }
}

impl Selection<Listing> {
    /// With no states.
    pub fn definitions(space: Space) -> Self {
        Self::of(Criteria {
            all: true,
            space: Some(space),
            environments: Some(Vec::new()),
            ..Criteria::default()
        })
    }

    /// The flags or the configs, with no states.
    pub fn of_kind(kind: FlagKind) -> Self {
        Self::of(Criteria { kind: Some(kind), ..Self::definitions(Space::Flag).0 })
    }

    pub fn with_states_in(self, env_id: Id) -> Self {
        self.only_in(&[env_id])
    }
}
