/** What wasm-bindgen exports from the Worker crate. The build resolves this name to its output. */
declare module "burgee:rust" {
  export interface RustObject {
    fetch(request: Request): Promise<Response>;
    alarm(): Promise<unknown>;
    webSocketMessage(socket: WebSocket, message: string | ArrayBuffer): Promise<unknown>;
    webSocketClose(socket: WebSocket, code: number, reason: string, wasClean: boolean): Promise<unknown>;
    webSocketError(socket: WebSocket, error: unknown): Promise<unknown>;
  }
  export type RustObjectClass = new (state: DurableObjectState, env: unknown) => RustObject;

  export const Hub: RustObjectClass;
  export const Channels: RustObjectClass;
  export const Scheduler: RustObjectClass;
  export const Limiter: RustObjectClass;

  export function fetch(request: Request, env: unknown, context: ExecutionContext): Promise<Response>;
  export function scheduled(
    event: ScheduledController,
    env: unknown,
    context: ExecutionContext,
  ): Promise<void>;

  /** The `worker` crate's count of the wasm instances started so far. */
  export function __worker_init_state(): { readonly instanceId: number };
}
