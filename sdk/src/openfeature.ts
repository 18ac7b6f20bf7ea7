// `@burgee/sdk/openfeature`: a provider for OpenFeature's server SDK.

import {
  type ClientOf,
  connect,
  type ConnectOptions,
  type Evaluation,
  type EvaluationFailure,
  type Reason,
} from "@burgee/sdk";
import {
  ErrorCode,
  type EvaluationContext,
  type JsonValue,
  OpenFeatureEventEmitter,
  type Provider,
  ProviderEvents,
  type ResolutionDetails,
  type TrackingEventDetails,
} from "@openfeature/server-sdk";

/** OpenFeature asks by any key, whatever `Flags` declares. */
type UntypedClient = ClientOf<object>;
type ValueType = "boolean" | "string" | "number" | "object";

/** As Burgee's OFREP routes give them. */
const REASONS: Record<Reason, string> = {
  TARGETED: "TARGETING_MATCH",
  ROLLOUT: "SPLIT",
  VARIANT: "SPLIT",
  DEFAULT: "STATIC",
  FALLTHROUGH: "STATIC",
  DISABLED: "DISABLED",
  PREREQUISITE_FAILED: "DISABLED",
  MUTUALLY_EXCLUDED: "DISABLED",
  NOT_FOUND: "ERROR",
  ERROR: "ERROR",
};

interface Problem {
  errorCode: ErrorCode;
  errorMessage: string;
}

const FAILURES: Record<EvaluationFailure, Problem> = {
  NOT_READY: { errorCode: ErrorCode.PROVIDER_NOT_READY, errorMessage: "There is no ruleset yet." },
  INVALID_CONTEXT: {
    errorCode: ErrorCode.INVALID_CONTEXT,
    errorMessage: "The context cannot be read as JSON.",
  },
  ENGINE_FAILED: { errorCode: ErrorCode.GENERAL, errorMessage: "The SDK's wasm trapped." },
};

function problemWith({ value, reason, failure }: Evaluation, type: ValueType): Problem | undefined {
  if (failure) return FAILURES[failure];
  if (reason === "NOT_FOUND") {
    return { errorCode: ErrorCode.FLAG_NOT_FOUND, errorMessage: "There is no flag with this key." };
  }
  if (reason === "ERROR") {
    return { errorCode: ErrorCode.GENERAL, errorMessage: "This flag's rules cannot be evaluated." };
  }
  if (value !== null && typeof value !== type) {
    return {
      errorCode: ErrorCode.TYPE_MISMATCH,
      errorMessage: `The value's type is ${typeof value}, not ${type}.`,
    };
  }
  return undefined;
}

export class BurgeeProvider implements Provider {
  readonly metadata = { name: "Burgee" };
  readonly runsOn = "server";
  readonly events = new OpenFeatureEventEmitter();
  readonly #options: ConnectOptions;
  #client?: UntypedClient;

  /** It takes the options of `connect`. */
  constructor(options: ConnectOptions) {
    this.#options = options;
  }

  /** If no ruleset arrives in time it rejects, keeps trying, and signals `Ready` once one has. */
  async initialize(): Promise<void> {
    const client = (await connect({ ...this.#options, requireRuleset: false })) as UntypedClient;
    this.#client = client;
    const signalStale = ({ message }: Error) => this.events.emit(ProviderEvents.Stale, { message });
    client.on("change", ({ keys }) =>
      this.events.emit(ProviderEvents.ConfigurationChanged, { flagsChanged: [...keys] }),
    );
    client.on("fresh", () => this.events.emit(ProviderEvents.Ready));
    client.on("stale", signalStale);
    const { version, error } = client.status;
    if (version === undefined) throw error;
    // OpenFeature signals `Ready` itself when this resolves, so the news that a saved ruleset is stale must follow.
    if (error) setTimeout(() => client.status.isStale && signalStale(error));
  }

  async onClose(): Promise<void> {
    await this.#client?.close();
  }

  async resolveBooleanEvaluation(key: string, fallback: boolean, context: EvaluationContext) {
    return this.#resolve(key, fallback, context, "boolean");
  }

  async resolveStringEvaluation(key: string, fallback: string, context: EvaluationContext) {
    return this.#resolve(key, fallback, context, "string");
  }

  async resolveNumberEvaluation(key: string, fallback: number, context: EvaluationContext) {
    return this.#resolve(key, fallback, context, "number");
  }

  async resolveObjectEvaluation<T extends JsonValue>(key: string, fallback: T, context: EvaluationContext) {
    return this.#resolve(key, fallback, context, "object");
  }

  /** Of the details, only `value` and `id` are sent. */
  track(event: string, context: EvaluationContext, { value, id }: TrackingEventDetails = {}): void {
    const isId = typeof id === "string" || typeof id === "number";
    this.#client?.track(event, context, { value, id: isId ? id : undefined });
  }

  #resolve<T>(key: string, fallback: T, context: EvaluationContext, type: ValueType): ResolutionDetails<T> {
    if (!this.#client) return { value: fallback, reason: "ERROR", ...FAILURES.NOT_READY };
    const evaluation = this.#client.evaluate(key, context);
    const problem = problemWith(evaluation, type);
    if (problem) return { value: fallback, reason: "ERROR", ...problem };
    const { value, reason, variant, experimentId } = evaluation;
    const flagMetadata: Record<string, string> = experimentId ? { experimentId } : {};
    return { value: (value ?? fallback) as T, reason: REASONS[reason], variant, flagMetadata };
  }
}
