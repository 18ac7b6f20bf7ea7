//! Takes a publication as the hub's own, and tells the streams what it changes.

use burgee_engine::Ruleset;
use worker::Result;

use super::{fingerprints::Fingerprints, progress::StreamProgress, state::HubState, texts::Text};
use crate::{
    model::{Content, EnvironmentContent, Id, KeyKind, Publication, to_json},
    object_clients::hub::protocol::{Announcement, FlagChange, REVOKED, StreamPosition, StreamUpdate},
    platform::{clock, objects},
};

/// Where storage keeps the fingerprints that were last announced.
const FINGERPRINTS_KEY: &str = "ledger";
/// How often a moving ramp is announced, at most.
const RAMP_PACE_MS: i64 = 30_000;
/// A `$now` boundary is announced just after it, so that the refetch is past it on every clock.
const BOUNDARY_DELAY_MS: i64 = 500;

/// What announcing needs of an environment. The compiled ruleset is large, and is not kept.
struct EnvironmentSummary {
    version: u64,
    keys: Vec<Id>,
    fingerprints: Fingerprints,
    clock_change_ms: Option<i64>,
}

impl EnvironmentSummary {
    /// `None` for a project, a workspace or a deleted environment.
    fn of(content: Content<Ruleset>, now: i64) -> Option<Self> {
        let Content::Environment(EnvironmentContent { version, keys, ruleset, .. }) = content else {
            return None;
        };
        Some(Self {
            version,
            keys: keys.iter().map(|key| key.id).collect(),
            fingerprints: Fingerprints::of(&ruleset, now),
            clock_change_ms: next_clock_change(&ruleset, now),
        })
    }
}

fn next_clock_change(ruleset: &Ruleset, now: i64) -> Option<i64> {
    let change = ruleset.next_change(now)?;
    let boundary = change.boundary_ms.map(|at_ms| at_ms.saturating_add(BOUNDARY_DELAY_MS));
    boundary.into_iter().chain(change.ramping.then_some(now + RAMP_PACE_MS)).min()
}

/// `edited` are the items that its newest version changed. The caller holds the publication's lock.
pub async fn announce(hub: &HubState, text: &Text, edited: &[Id]) -> Result<()> {
    let storage = hub.storage();
    let Publication::<Ruleset> { serial, content, .. } = serde_json::from_str(text)?;
    let now = clock::now_ms();
    let environment = EnvironmentSummary::of(content, now);
    let before: Fingerprints = objects::load(&storage, FINGERPRINTS_KEY).await?.unwrap_or_default();

    hub.text.set(text);
    let mut kinds_with_news = Vec::new();
    let revoked = {
        let progress = &mut *hub.progress.borrow_mut();
        let mut earlier_keys = std::mem::take(&mut progress.announced.keys);
        progress.serial = serial;
        progress.announced.clock_change_ms = None;
        if let Some(environment) = &environment {
            progress.version = environment.version;
            progress.announced.keys.clone_from(&environment.keys);
            progress.announced.clock_change_ms = environment.clock_change_ms;
            kinds_with_news = record_changes(&mut progress.announced, environment, &before, edited, now);
        }
        earlier_keys.retain(|id| !progress.announced.keys.contains(id));
        earlier_keys
    };

    hub.save().await?;
    match &environment {
        Some(_) if kinds_with_news.is_empty() => {}
        Some(environment) => objects::save(&storage, FINGERPRINTS_KEY, &environment.fingerprints).await?,
        None => drop(storage.delete(FINGERPRINTS_KEY).await?),
    }
    // The runtime holds these messages back until the writes above are safe.
    for key_id in revoked {
        for socket in hub.object.get_websockets_with_tag(&key_id.to_string()) {
            objects::close(&socket, REVOKED, "the key was revoked");
        }
    }
    for kind in kinds_with_news {
        let update = latest_update(hub, kind);
        for socket in hub.object.get_websockets_with_tag(kind.as_str()) {
            objects::deliver(&socket, &update);
        }
    }
    Ok(())
}

/// Makes an announcement for each kind of key that can see a difference from `before`, and gives those kinds.
fn record_changes(
    announced: &mut StreamProgress,
    environment: &EnvironmentSummary,
    before: &Fingerprints,
    edited: &[Id],
    now: i64,
) -> Vec<KeyKind> {
    let is_new_version = environment.version != announced.position.version;
    let (position, edited) = if is_new_version {
        (StreamPosition::of(environment.version), edited)
    } else {
        (announced.position.after_clock_change(), [].as_slice())
    };
    let mut kinds = Vec::new();
    for kind in [KeyKind::Server, KeyKind::Client] {
        let mut changes = environment.fingerprints.changes_since(before, kind, edited);
        if changes.is_empty() && is_new_version && kind == KeyKind::Server {
            changes.push(FlagChange::OF_NO_FLAG);
        }
        if !changes.is_empty() {
            *announced.latest(kind) = Some(Announcement { position, at_ms: now, changes });
            announced.position = position;
            kinds.push(kind);
        }
    }
    kinds
}

/// The message that brings a stream with this kind of key up to date.
pub fn latest_update(hub: &HubState, kind: KeyKind) -> String {
    let mut progress = hub.progress.borrow_mut();
    let latest = progress.announced.latest(kind).clone();
    to_json(&StreamUpdate { serial: progress.serial, version: progress.version, latest })
}
