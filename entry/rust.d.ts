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
  export const WebhookSender: RustObjectClass;
  export const People: RustObjectClass;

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
    readonly ifNoneMatch: string | null;
    respond(status: number, body: Uint8Array | string, version: number, etag?: string): void;
  }
  export function answerFromMemory(
    exchange: Exchange,
    urlEnd: number,
    authorizationEnd: number,
    bodyEnd: number,
    isPost: boolean,
    nowMs: number,
  ): void;
  export function resizeInput(bytes: number): number;
  export function wasmMemory(): WebAssembly.Memory;
  export function fastPathHeaders(isPost: boolean): Headers;

  export function unknownTopic(url: string, authorization: string, isPost: boolean): string | undefined;
  export function keepPublication(topic: string, publication: Uint8Array, readAt: number): boolean;

  export function buildRouter(): void;
  export function loadSample(ruleset: string): string;
  export function forgetSample(): void;

  export function checkInstance(): void;
  /** The `worker` crate's count of the wasm instances started so far. */
  export function __worker_init_state(): { readonly instanceId: number };
}
