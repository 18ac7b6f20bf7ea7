import { useEffect, useState } from "react";
import { apiQuery, queryClient, refresh } from "./hooks";

const PING_MS = 25_000;
const REFRESH_GAP_MS = 500;
const LONGEST_RETRY_MS = 30_000;

let isStale = false;
let isRefreshing = false;

/** A burst of writes costs one refresh now and one after it. */
async function refreshSoon() {
  isStale = true;
  if (isRefreshing) return;
  isRefreshing = true;
  while (isStale) {
    isStale = false;
    await refresh("small");
    await refresh("large");
    await new Promise((resolve) => setTimeout(resolve, REFRESH_GAP_MS));
  }
  isRefreshing = false;
}

/** Something may have changed before the first connection. The project's revision tells if a flag did. */
async function catchUp(projectId?: string) {
  const revision = () =>
    queryClient.getQueryData(apiQuery("GET /projects", {}).queryKey)?.find(({ id }) => id === projectId)
      ?.revision;
  const known = revision();
  await refresh("small");
  if (revision() !== known) await refreshSoon();
}

/** Keeps the screen up with other people's changes. Returns whether it is connected. */
export function useLiveUpdates(workspaceId: string, projectId?: string): boolean {
  const [isLive, setLive] = useState(false);

  useEffect(() => {
    const query = new URLSearchParams({
      workspace_id: workspaceId,
      ...(projectId && { project_id: projectId }),
    });
    let failures = 0;
    let retry: ReturnType<typeof setTimeout>;
    let disconnect: () => void;

    function connect() {
      const socket = new WebSocket(`${location.origin.replace(/^http/, "ws")}/api/v1/ws?${query}`);
      const listening = new AbortController();
      const options = { signal: listening.signal };
      let wasHeard = true;
      const ping = setInterval(() => {
        if (!wasHeard || socket.readyState !== WebSocket.OPEN) return reconnect();
        wasHeard = false;
        socket.send("ping");
      }, PING_MS);

      disconnect = () => {
        listening.abort();
        clearInterval(ping);
        socket.close();
        setLive(false);
      };
      const onOpen = () => {
        void (failures > 0 ? refreshSoon() : catchUp(projectId));
        failures = 0;
        setLive(true);
      };
      const onMessage = ({ data }: MessageEvent) => {
        wasHeard = true;
        if (data !== "pong") void refreshSoon();
      };
      socket.addEventListener("open", onOpen, options);
      socket.addEventListener("message", onMessage, options);
      socket.addEventListener("close", reconnect, options);
    }

    function reconnect() {
      disconnect();
      retry = setTimeout(connect, Math.min(LONGEST_RETRY_MS, 1000 * 2 ** failures++));
    }

    connect();
    return () => {
      clearTimeout(retry);
      disconnect();
    };
  }, [workspaceId, projectId]);

  return isLive;
}
