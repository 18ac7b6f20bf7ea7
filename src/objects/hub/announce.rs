//! The hub's subscribers, and what they are told.

use std::rc::Rc;

use burgee_engine::Ruleset;
use serde::{Deserialize, Serialize};
use worker::{Response, Result};

use super::{
    ledger::Ledger,
    object::Core,
    protocol::{Announcement, Bulletin, FlagChange, Position, REVOKED, STREAM_LIFETIME_MS, Subscription},
};
use crate::{
    model::{Content, EnvironmentContent, Id, KeyKind, Publication, Topic, to_json},
    objects::socket_limit,
    platform::{Runtime, clock, objects},
};

const LEDGER: &str = "ledger";
/// How often a moving ramp is announced, at most.
const RAMP_PACE_MS: i64 = 30_000;
/// A `$now` boundary is announced just after it, so that the refetch is past it on every clock.
const BOUNDARY_DELAY_MS: i64 = 500;
/// A purge visits every socket, which a full hub cannot afford for each client that it refuses.
const PURGE_PACE_MS: i64 = 60_000;

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Announced {
    /// The keys that may subscribe.
    keys: Vec<Id>,
    position: Position,
    to_servers: Option<Announcement>,
    to_clients: Option<Announcement>,
    /// When the clock alone may next alter a result.
    clock_change_ms: Option<i64>,
    next_purge_ms: i64,
}

impl Announced {
    fn latest(&mut self, kind: KeyKind) -> &mut Option<Announcement> {
        match kind {
            KeyKind::Server => &mut self.to_servers,
            KeyKind::Client => &mut self.to_clients,
        }
    }

    /// Gives the kinds of key that have news.
    fn advance(&mut self, version: u64, ledgers: [&Ledger; 2], edited: &[Id], now: i64) -> Vec<KeyKind> {
        let is_new_version = version != self.position.version;
        let position =
            if is_new_version { Position::of(version) } else { self.position.after_clock_change() };
        let mut told = Vec::new();
        for kind in [KeyKind::Server, KeyKind::Client] {
            let mut changes =
                ledgers[1].changes_since(ledgers[0], kind, if is_new_version { edited } else { &[] });
            if changes.is_empty() && is_new_version && kind == KeyKind::Server {
                changes.push(FlagChange::OF_NO_FLAG);
            }
            if !changes.is_empty() {
                *self.latest(kind) = Some(Announcement { position, at_ms: now, changes });
                self.position = position;
                told.push(kind);
            }
        }
        told
    }
}

fn next_clock_change(ruleset: &Ruleset, now: i64) -> Option<i64> {
    let change = ruleset.next_change(now)?;
    let boundary = change.boundary_ms.map(|at_ms| at_ms.saturating_add(BOUNDARY_DELAY_MS));
    boundary.into_iter().chain(change.ramping.then_some(now + RAMP_PACE_MS)).min()
}

impl Core {
    /// Makes `text` the hub's publication, and tells the streams what it changes. The caller holds the turn.
    pub async fn announce(&self, text: Rc<str>, edited: &[Id]) -> Result<()> {
        let storage = self.state.storage();
        let Publication::<Ruleset> { serial, content, .. } = serde_json::from_str(&text)?;
        let now = clock::now_ms();
        let environment = match content {
            Content::Environment(EnvironmentContent { version, keys, ruleset, .. }) => {
                let ledger = Ledger::of(&ruleset, now);
                Some((version, keys, ledger, next_clock_change(&ruleset, now)))
            }
            _ => None,
        };
        let before: Ledger = objects::load(&storage, LEDGER).await?.unwrap_or_default();

        let (mut told, revoked) = (Vec::new(), {
            let mut progress = self.progress.borrow_mut();
            progress.serial = serial;
            progress.announced.clock_change_ms = None;
            std::mem::take(&mut progress.announced.keys)
        });
        *self.text.borrow_mut() = Some(text);
        if let Some((version, keys, ledger, clock_change_ms)) = &environment {
            let mut progress = self.progress.borrow_mut();
            progress.version = *version;
            progress.announced.keys = keys.iter().map(|key| key.id).collect();
            progress.announced.clock_change_ms = *clock_change_ms;
            told = progress.announced.advance(*version, [&before, ledger], edited, now);
        }
        // The runtime holds these messages back until the writes below are safe.
        self.save().await?;
        match &environment {
            Some((_, _, ledger, _)) if !told.is_empty() => objects::save(&storage, LEDGER, ledger).await?,
            Some(_) => {}
            None => drop(storage.delete(LEDGER).await?),
        }
        for key_id in revoked.iter().filter(|id| !self.progress.borrow().announced.keys.contains(id)) {
            for socket in self.state.get_websockets_with_tag(&key_id.to_string()) {
                objects::close(&socket, REVOKED, "the key was revoked");
            }
        }
        for kind in told {
            let bulletin = self.bulletin(kind);
            self.state
                .get_websockets_with_tag(kind.as_str())
                .iter()
                .for_each(|s| objects::deliver(s, &bulletin));
        }
        Ok(())
    }

    fn bulletin(&self, kind: KeyKind) -> String {
        let mut progress = self.progress.borrow_mut();
        let latest = progress.announced.latest(kind).clone();
        to_json(&Bulletin { serial: progress.serial, version: progress.version, latest })
    }

    /// With nobody listening the hub sleeps through these, and the next subscriber catches it up.
    pub fn next_clock_change(&self) -> Result<Option<i64>> {
        let due = self.progress.borrow().announced.clock_change_ms;
        Ok(if due.is_some() && objects::socket_count(&self.state)? > 0 { due } else { None })
    }

    pub async fn announce_clock_changes(self: &Rc<Self>, runtime: &Runtime) -> Result<()> {
        let is_due =
            || self.progress.borrow().announced.clock_change_ms.is_some_and(|at| at <= clock::now_ms());
        if is_due() {
            self.current_text(runtime).await?;
            let _turn = self.turn.lock().await;
            let text = self.text.borrow().clone();
            if let Some(text) = text.filter(|_| is_due()) {
                self.announce(text, &[]).await?;
            }
        }
        Ok(())
    }

    pub async fn subscribe(
        self: &Rc<Self>,
        runtime: &Runtime,
        to: &Subscription,
        expected: u64,
    ) -> Result<Response> {
        self.catch_up(runtime, Topic::Environment(to.env_id), expected, false).await?;
        if let Err(error) = self.announce_clock_changes(runtime).await {
            runtime.warn("clock_change_unannounced", error);
        }
        let limit = socket_limit(runtime);
        let others = self.stream_count()?;
        let (socket, response) =
            objects::accept_socket(&self.state, &[to.kind.as_str(), &to.key_id.to_string()], limit)?;
        socket.serialize_attachment(clock::now_ms())?;
        if self.progress.borrow().announced.keys.contains(&to.key_id) {
            objects::deliver(&socket, &self.bulletin(to.kind));
        } else {
            objects::close(&socket, REVOKED, "the key was revoked");
        }
        if others == 0 {
            self.set_next_alarm().await?;
        }
        Ok(response)
    }

    /// Also drops each socket that has outlived any stream, since its Worker must have died unnoticed.
    pub fn stream_count(&self) -> Result<u32> {
        let now = clock::now_ms();
        if now >= self.progress.borrow().announced.next_purge_ms {
            self.progress.borrow_mut().announced.next_purge_ms = now + PURGE_PACE_MS;
            let oldest = now - STREAM_LIFETIME_MS - PURGE_PACE_MS;
            for socket in self.state.get_websockets() {
                if socket.deserialize_attachment::<i64>()?.is_some_and(|opened| opened < oldest) {
                    objects::close(&socket, 1001, "the stream's lifetime is over");
                }
            }
        }
        objects::socket_count(&self.state)
    }
}
