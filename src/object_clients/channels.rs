//! The Worker's side of the workspace WebSockets.

use serde::{Deserialize, Serialize};
use worker::{Response, Result};

use crate::{
    model::{Id, Timestamp},
    platform::objects::ObjectAddress,
    runtime::Runtime,
};

const TIMEOUT_MS: i64 = 5_000;

#[derive(Serialize, Deserialize)]
pub enum Notice {
    /// An event of the workspace flags, for one workspace or for all.
    Flag { event: String, key: String, only_for: Option<Id> },
    /// Something was written in a workspace, perhaps to its credentials.
    Changed { project_id: Option<Id> },
    /// Nothing to send, but a socket's session may be gone.
    SignedOut,
}

/// Who holds a socket. It is kept with the socket, through hibernation.
#[derive(Serialize, Deserialize)]
pub struct SocketHolder {
    pub workspace_id: Id,
    /// Also wants to know when anything in this project changes.
    pub project_id: Option<Id>,
    /// Of its credential or session. The root token has none, as it changes only with a deploy.
    pub hash: Option<String>,
    pub expires_at: Option<Timestamp>,
    pub key_patterns: Option<Vec<String>>,
}

fn address() -> ObjectAddress {
    ObjectAddress { binding: "CHANNELS", name: "all".into() }
}

pub async fn post(runtime: &Runtime, notices: &[Notice]) -> Result<()> {
    if notices.is_empty() {
        Ok(())
    } else {
        address().send(runtime.env(), &notices, TIMEOUT_MS).await.map(drop)
    }
}

/// Gives the response that hands the socket to the client.
pub async fn listen(runtime: &Runtime, holder: &SocketHolder) -> Result<Response> {
    let socket = address().connect(runtime.env(), holder, TIMEOUT_MS).await?.websocket();
    Response::from_websocket(socket.ok_or("the object answered with no socket")?)
}
