import { CircleAlert, CircleCheck, Info, type LucideIcon, ShieldCheck, TriangleAlert } from "lucide-react";
import { type ReactNode, useSyncExternalStore } from "react";
import { dateTime, fromNow } from "../lib/format";
import { Button } from "./controls";

export type Tone = "good" | "bad" | "warn" | "accent" | "protected";

const ICONS = {
  good: CircleCheck,
  bad: CircleAlert,
  warn: TriangleAlert,
  accent: Info,
  protected: ShieldCheck,
};
const TOAST_MS = 4000;

export function Badge({ tone, title, children }: { tone?: Tone; title?: string; children: ReactNode }) {
  return (
    <span className="badge" data-tone={tone} title={title}>
      {children}
    </span>
  );
}

export function Notice({ tone, action, children }: { tone: Tone; action?: ReactNode; children: ReactNode }) {
  const Icon = ICONS[tone];
  return (
    <div className="notice" data-tone={tone} role={tone === "bad" ? "alert" : "status"}>
      <Icon aria-hidden />
      <div className="grow">{children}</div>
      {action}
    </div>
  );
}

/** A word about what was entered, under its box. It does not stop anyone saving. */
export function Remark({ fix, onFix, children }: { fix?: string; onFix?: () => void; children: ReactNode }) {
  return (
    <p className="remark" role="status">
      <span>{children}</span>
      {fix && (
        <Button look="quiet" onClick={onFix}>
          {fix}
        </Button>
      )}
    </p>
  );
}

export function ErrorNotice({ error, retry }: { error: Error | null; retry?: () => void }) {
  if (!error) return null;
  return (
    <Notice tone="bad" action={retry && <Button onClick={() => retry()}>Try again</Button>}>
      {error.message}
    </Notice>
  );
}

interface EmptyProps {
  icon: LucideIcon;
  title: string;
  action?: ReactNode;
  children?: ReactNode;
}

export function Empty({ icon: Icon, title, action, children }: EmptyProps) {
  return (
    <div className="empty">
      <Icon aria-hidden />
      <h2>{title}</h2>
      {children && <p>{children}</p>}
      {action}
    </div>
  );
}

export function Loading() {
  return (
    <div className="loading" role="status" aria-label="Loading">
      <i />
      <i />
      <i />
    </div>
  );
}

interface Loadable<T> {
  data: T | undefined;
  error: Error | null;
  refetch: () => unknown;
}

/** What was loaded stays on screen when a refresh fails, so that no draft is lost. */
export function Loaded<T>({ query, children }: { query: Loadable<T>; children: (data: T) => ReactNode }) {
  return (
    <>
      <ErrorNotice error={query.error} retry={query.refetch} />
      {query.data === undefined ? !query.error && <Loading /> : children(query.data)}
    </>
  );
}

export function When({ at }: { at: string }) {
  return (
    <time dateTime={at} title={dateTime(at)}>
      {fromNow(at)}
    </time>
  );
}

let message = "";
let alert = "";
let timer: ReturnType<typeof setTimeout>;
const listeners = new Set<() => void>();

export function toast(text: string) {
  message = text;
  clearTimeout(timer);
  if (text) timer = setTimeout(() => toast(""), TOAST_MS);
  listeners.forEach((listener) => listener());
}

/** Unlike a toast, it stays until it is dismissed. */
export function raiseAlert(text: string) {
  alert = text;
  listeners.forEach((listener) => listener());
}

function subscribe(listener: () => void) {
  listeners.add(listener);
  return () => void listeners.delete(listener);
}

export function Toaster() {
  const text = useSyncExternalStore(subscribe, () => message);
  const warning = useSyncExternalStore(subscribe, () => alert);
  return (
    <div className="toaster" role="status">
      {text && <p>{text}</p>}
      {warning && (
        <Notice tone="warn" action={<Button onClick={() => raiseAlert("")}>Dismiss</Button>}>
          {warning}
        </Notice>
      )}
    </div>
  );
}
