//! A flag's salt decides who lands in which bucket, and outlasts a rename.

use std::{collections::BTreeSet, rc::Rc};

use burgee_engine::Key;

use crate::model::{FlagDefinition, Items};

/// Gives each of the new flags `keys` a salt that no other flag has: its key, or else `key/2`, `key/3` and so on.
/// No key holds a slash, so a later flag cannot want one of those.
pub(super) fn assign(flags: &mut Items<FlagDefinition>, keys: &BTreeSet<Key>) {
    if keys.is_empty() {
        return;
    }
    let others = flags.values().filter(|flag| !keys.contains(&flag.key));
    let taken: BTreeSet<String> = others.map(|flag| flag.definition.salt.clone()).collect();
    for key in keys.iter().filter(|key| taken.contains(key.as_str())) {
        let free =
            (2..=taken.len() + 1).map(|number| format!("{key}/{number}")).find(|salt| !taken.contains(salt));
        if let (Some(flag), Some(salt)) = (flags.get_mut(key), free) {
            Rc::make_mut(flag).definition.salt = salt;
        }
    }
}
