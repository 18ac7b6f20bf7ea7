//! A made-up environment, which the entry evaluates at start-up so that V8 compiles the code for it then.

use burgee_core::access::secret;

use super::{cache, outboxes};
use crate::model::{Access, FORMAT, Id, KeyKind, Topic};

/// No real environment has it, since theirs are UUIDs of version 4 or 8.
const ID: Id = Id::from_u128(0);
const TOPIC: Topic = Topic::Environment(ID);

/// Loads `ruleset` as if from KV, and gives an SDK key for it. Nothing is due for it, so it causes no I/O.
pub fn load(ruleset: &str, now: i64) -> Result<String, String> {
    let key = secret::mint(&Access::Sdk { env_id: ID, kind: KeyKind::Server }, None, [0; 16]);
    let keys = format!(r#"[{{"id":"{ID}","hash":"{}","kind":"server"}}]"#, key.hash);
    let environment = format!(
        r#"{{"id":"{ID}","key":"sample","projectId":"{ID}","workspaceId":"{ID}","version":1,"keys":{keys},"experiments":[],"ruleset":{ruleset}}}"#
    );
    let text = format!(r#"{{"format":{FORMAT},"serial":1,"content":{{"environment":{environment}}}}}"#);
    cache::store_trusted(TOPIC, text.as_bytes(), now)?;
    cache::with_entry(TOPIC, |entry| entry.next_check_in = i64::MAX);
    outboxes::with_reporting(ID, |reporting| reporting.flush_covers_until_ms = i64::MAX);
    Ok(key.text)
}

/// After this its key opens nothing, and its counts are gone.
pub fn forget() {
    cache::forget(TOPIC);
    outboxes::forget(ID);
}
