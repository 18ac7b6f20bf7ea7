//! Adds, renames and removes a draft's environments, with the states that every item has in each.

use std::rc::Rc;

use burgee_engine::Key;

use super::Draft;
use crate::{
    change::EnvironmentEdit,
    error::{ApiError, ApiResult, Code},
    limits::ENVIRONMENTS_PER_PROJECT,
    model::{Environment, Id, ItemKind, ItemState, Items, Name, Timestamp},
    selection::{HasAllItems, HasAllStates},
};

impl<Scope: HasAllItems> Draft<Scope> {
    /// Gives every item a blank state there.
    pub fn add_environment(&mut self, key: &Key, name: Name) -> ApiResult<Id> {
        if self.after.environments.iter().any(|environment| environment.key == *key) {
            let sentence = format!("This project already has an environment {:?}.", key.as_str());
            return Err(Code::KeyCollision.because(sentence));
        }
        if self.after.environments.len() >= ENVIRONMENTS_PER_PROJECT {
            let message = format!("a project has at most {ENVIRONMENTS_PER_PROJECT} environments");
            return Err(ApiError::invalid("key", message));
        }
        let (id, project_id, now) = (self.new_id(), self.after.project.id, self.now());
        self.change.environments.push(EnvironmentEdit::Added { id, key: key.clone(), name: name.clone() });
        self.after.environments.push(Environment {
            id,
            project_id,
            key: key.clone(),
            name,
            version: 0,
            protection: None,
            created_at: now,
            updated_at: now,
        });
        add_blank_states(&mut self.after.flags, id, now);
        add_blank_states(&mut self.after.segments, id, now);
        Ok(id)
    }
}

impl<Scope: HasAllItems + HasAllStates> Draft<Scope> {
    pub fn rename_environment(&mut self, id: Id, name: Name) {
        let found = self.after.environments.iter_mut().find(|environment| environment.id == id);
        if let Some(environment) = found.filter(|environment| environment.name != name) {
            let from = std::mem::replace(&mut environment.name, name.clone());
            self.change.environments.push(EnvironmentEdit::Renamed {
                id,
                key: environment.key.clone(),
                from,
                to: name,
            });
        }
    }

    /// Its states go with it, and count as nobody's edit.
    pub fn remove_environment(&mut self, environment: &Environment) -> ApiResult<()> {
        environment.require_unprotected()?;
        let Environment { id, key, name, .. } = environment.clone();
        remove_states(&mut self.before.flags, &mut self.after.flags, id);
        remove_states(&mut self.before.segments, &mut self.after.segments, id);
        self.after.environments.retain(|kept| kept.id != id);
        self.change.environments.push(EnvironmentEdit::Removed { id, key, name });
        Ok(())
    }
}

/// An item that both sides share stays shared, so that a large project is not copied.
fn remove_states<D: ItemKind>(before: &mut Items<D>, after: &mut Items<D>, env_id: Id) {
    for (key, old) in before {
        let is_shared = after.get(key).is_some_and(|new| Rc::ptr_eq(old, new));
        if is_shared {
            after.remove(key);
        }
        Rc::make_mut(old).states.remove(&env_id);
        if is_shared {
            after.insert(key.clone(), old.clone());
        }
    }
    for edited in after.values_mut().filter(|item| item.states.contains_key(&env_id)) {
        Rc::make_mut(edited).states.remove(&env_id);
    }
}

fn add_blank_states<D: ItemKind>(items: &mut Items<D>, env_id: Id, now: Timestamp) {
    for item in items.values_mut().map(Rc::make_mut) {
        item.states.insert(env_id, ItemState::unsaved(item.definition.blank_setting(), now));
    }
}
