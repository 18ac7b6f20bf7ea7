import { type ComponentType, lazy, Suspense } from "react";
import { parseJson, prettyJson } from "../lib/json";
import type { Complaint, EditorProps } from "./CodeEditor";
import { Textarea } from "./controls";
import { Problem, useParsedText } from "./parsed";
import type { Labelled } from "./values";

function PlainEditor({ label, text, onChange }: EditorProps) {
  return <Textarea className="mono" aria-label={label} spellCheck={false} value={text} onChange={onChange} />;
}

// The download can fail, as it does after a deploy, and that must not cost anyone their draft.
const Editor = lazy<ComponentType<EditorProps>>(() =>
  import("./CodeEditor").then(
    ({ CodeEditor }) => ({ default: CodeEditor }),
    () => ({ default: PlainEditor }),
  ),
);

interface JsonProps<T> extends Labelled<T> {
  /** Throws if the JSON is well-formed but of the wrong shape. */
  check?: (value: unknown) => void;
  /** What the server says against the value. The editor marks the places. */
  complaints?: Complaint[];
}

export function JsonInput<T>({ label, check, complaints = [], ...editing }: JsonProps<T>) {
  function parse(text: string) {
    const value = parseJson(text);
    check?.(value);
    return value as T;
  }
  const format = (value: T) => prettyJson(value);
  const { text, problem, edit, guard } = useParsedText({ ...editing, format, parse });

  return (
    <div className="parsed fill json-input">
      <Suspense
        fallback={
          <pre className="code-editor" role="status" aria-label="Loading">
            {text}
          </pre>
        }
      >
        <Editor
          label={label}
          text={text}
          problems={problem ? [{ message: problem }] : complaints}
          onChange={edit}
        />
      </Suspense>
      {/* The editor is no form control, so this stands in for it when the form is checked. */}
      <input ref={guard} className="visually-hidden" tabIndex={-1} aria-hidden />
      <Problem>{problem}</Problem>
    </div>
  );
}
