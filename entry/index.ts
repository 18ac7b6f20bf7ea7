// The Worker's JavaScript entry point. It hands each event to the Rust crate.

import * as rust from "burgee:rust";
import { withFastPath } from "./fast-path";
import { guarded } from "./recovery";
import { warmUp } from "./warm-up";

warmUp();

function internalError(error: unknown): Response {
  console.error(error);
  return Response.json(
    { error: "Burgee failed while handling this request. Try it again.", code: "internal" },
    { status: 500 },
  );
}

export default {
  fetch: withFastPath(
    (request, env, context) => guarded(() => rust.fetch(request, env, context)),
    internalError,
  ),
  scheduled: (event, env, context) => guarded(() => rust.scheduled(event, env, context)),
} satisfies ExportedHandler;

function close(socket: WebSocket, code: number, reason: string): void {
  try {
    socket.close(code, reason);
  } catch {
    // It is closed already.
  }
}

/** A Durable Object that builds its Rust half again, from storage, after a trap. */
function durableObject(RustClass: rust.RustObjectClass) {
  return class implements DurableObject {
    readonly #create: () => rust.RustObject;
    #live?: { object: rust.RustObject; instance: number };

    constructor(state: DurableObjectState, env: unknown) {
      this.#create = () => new RustClass(state, env);
    }

    #call<T>(event: (object: rust.RustObject) => Promise<T>): Promise<T> {
      return guarded((instance) => {
        if (this.#live?.instance !== instance) this.#live = { object: this.#create(), instance };
        return event(this.#live.object);
      });
    }

    fetch(request: Request): Promise<Response> {
      return this.#call((object) => object.fetch(request));
    }

    async alarm(): Promise<void> {
      await this.#call((object) => object.alarm());
    }

    // Burgee's sockets only send, so their own events need nothing from Rust.
    webSocketMessage(): void {}

    webSocketClose(socket: WebSocket): void {
      close(socket, 1000, "closed");
    }

    webSocketError(socket: WebSocket): void {
      close(socket, 1011, "failed");
    }
  };
}

export class Hub extends durableObject(rust.Hub) {}
export class Channels extends durableObject(rust.Channels) {}
export class Scheduler extends durableObject(rust.Scheduler) {}
export class Limiter extends durableObject(rust.Limiter) {}
export class WebhookSender extends durableObject(rust.WebhookSender) {}
export class People extends durableObject(rust.People) {}
