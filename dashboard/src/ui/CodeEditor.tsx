// CodeMirror, for JSON. Only JsonInput loads it, and only when one is drawn.

import { defaultKeymap, history, historyKeymap } from "@codemirror/commands";
import { json } from "@codemirror/lang-json";
import { bracketMatching, HighlightStyle, indentOnInput, syntaxHighlighting } from "@codemirror/language";
import { setDiagnostics } from "@codemirror/lint";
import { Annotation } from "@codemirror/state";
import { EditorView, keymap, lineNumbers, type ViewUpdate } from "@codemirror/view";
import { tags } from "@lezer/highlight";
import { useEffect, useEffectEvent, useLayoutEffect, useRef } from "react";
import { placeOf } from "./json-places";

export interface Complaint {
  message: string;
  /** A JSON Pointer to the part that it is about. */
  pointer?: string;
}

export interface EditorProps {
  label: string;
  text: string;
  problems: Complaint[];
  onChange: (text: string) => void;
}

const fromOutside = Annotation.define<boolean>();

const colours = HighlightStyle.define([
  { tag: tags.string, color: "var(--good)" },
  { tag: [tags.number, tags.bool, tags.null], color: "var(--accent)" },
]);

const theme = EditorView.theme({
  "&": { maxHeight: "70dvh" },
  "&.cm-focused": { outline: "none" },
  ".cm-scroller": { fontFamily: "inherit", lineHeight: "inherit" },
  ".cm-content": { padding: "5px 0", caretColor: "var(--text)" },
  ".cm-gutters": { border: "0", background: "var(--sunken)", color: "var(--muted)" },
  // CodeMirror's own underline is an image in a data: address, which the Content-Security-Policy forbids.
  ".cm-lintRange-error": {
    backgroundImage: "none",
    backgroundColor: "var(--bad-wash)",
    textDecoration: "underline wavy var(--bad)",
  },
  // Text typed over a bracket would inherit its background as an inline style, which the policy forbids too.
  "&.cm-focused .cm-matchingBracket, &.cm-focused .cm-nonmatchingBracket": {
    backgroundColor: "transparent",
    outline: "1px solid var(--line-strong)",
  },
  ".cm-tooltip": { border: "var(--border)", background: "var(--surface)" },
});

const EXTENSIONS = [
  json(),
  history(),
  lineNumbers(),
  indentOnInput(),
  bracketMatching(),
  syntaxHighlighting(colours),
  keymap.of([...defaultKeymap, ...historyKeymap]),
  EditorView.lineWrapping,
  theme,
];

export function CodeEditor({ label, text, problems, onChange }: EditorProps) {
  const host = useRef<HTMLDivElement>(null);
  const view = useRef<EditorView>(null);

  const report = useEffectEvent(({ docChanged, transactions, state }: ViewUpdate) => {
    if (docChanged && !transactions.some((one) => one.annotation(fromOutside)))
      onChange(state.doc.toString());
  });
  const currentText = useEffectEvent(() => text);

  useLayoutEffect(() => {
    const element = host.current!;
    // In a shadow root CodeMirror adopts its styles. Elsewhere it adds a <style>, which the policy forbids.
    const root = element.shadowRoot ?? element.attachShadow({ mode: "open" });
    const editor = new EditorView({
      root,
      parent: root,
      doc: currentText(),
      extensions: [
        EXTENSIONS,
        EditorView.editable.of(!element.closest("fieldset:disabled")),
        EditorView.contentAttributes.of({ "aria-label": label, tabindex: "0" }),
        EditorView.updateListener.of((update) => report(update)),
      ],
    });
    view.current = editor;
    return () => editor.destroy();
  }, [label]);

  useLayoutEffect(() => {
    const { doc } = view.current!.state;
    if (doc.toString() === text) return;
    view.current!.dispatch({
      changes: { from: 0, to: doc.length, insert: text },
      annotations: fromOutside.of(true),
    });
  }, [text]);

  // As text, so that a new list of the same problems does not redraw the marks.
  const listed = JSON.stringify(problems);
  useEffect(() => {
    const { state } = view.current!;
    const marks = (JSON.parse(listed) as Complaint[]).map(({ message, pointer = "" }) => ({
      ...placeOf(pointer, state.doc.toString()),
      severity: "error" as const,
      message,
    }));
    view.current!.dispatch(setDiagnostics(state, marks));
  }, [listed, text]);

  return <div ref={host} className="code-editor" data-invalid={problems.length > 0} />;
}
