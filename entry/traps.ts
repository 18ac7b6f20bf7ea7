// Who must be told when the wasm instance is lost. Rust imports this too, as "burgee:traps".

/** A request whose client left may never take its listener back, so the oldest are forgotten beyond this many. */
const MAX_LISTENERS = 20_000;

const listeners = new Set<() => void>();

/** Gives the function that takes `listener` back. */
export function onTrap(listener: () => void): () => void {
  if (listeners.size >= MAX_LISTENERS) listeners.delete(listeners.values().next().value!);
  listeners.add(listener);
  return () => listeners.delete(listener);
}

export function announceTrap(): void {
  for (const listener of listeners) listener();
  listeners.clear();
}

/** Closes a stream's writer or a socket after a trap. Gives the function that calls that off. */
export function closeOnTrap(target: { close(): unknown }): () => void {
  const trapped = Promise.withResolvers<void>();
  // Only the request that owns `target` may touch it, and a promise continues in the request that made it.
  trapped.promise
    .then(() => target.close())
    .catch(() => {
      // It is closed already.
    });
  return onTrap(trapped.resolve);
}
