export type ErrorCode =
  "invalid_options" | "refused" | "unavailable" | "invalid_ruleset" | "invalid_event" | "trapped";

export class BurgeeError extends Error {
  override readonly name = "BurgeeError";
  /** `refused` is a key that is unknown, revoked or of the wrong kind. */
  readonly code: ErrorCode;

  constructor(code: ErrorCode, message: string, cause?: unknown) {
    super(message, cause === undefined ? undefined : { cause });
    this.code = code;
  }
}

export const asError = (thrown: unknown): Error =>
  thrown instanceof Error ? thrown : new Error(String(thrown));
