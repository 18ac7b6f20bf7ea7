/** What wasm-bindgen exports from the Worker crate. The build resolves this name to its output. */
declare module "burgee:rust" {
  export interface RustObject {
    fetch(request: Request): Promise<Response>;
    alarm(): Promise<unknown>;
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

  /** What `answerFromMemory` reads of a request, and how it responds. */
  export interface Exchange {
    readonly request: Request;
    readonly env: unknown;
    readonly context: ExecutionContext;
    readonly apiKey: string | null;
    readonly authorization: string | null;
    readonly ifNoneMatch: string | null;
    respond(status: number, body: Uint8Array, version: bigint, etag?: string): void;
  }
  export function answerFromMemory(exchange: Exchange, url: string, body?: string): void;
  export function fastPathHeaders(isPost: boolean): Headers;

  export function checkInstance(): void;
  /** The `worker` crate's count of the wasm instances started so far. */
  export function __worker_init_state(): { readonly instanceId: number };
}
