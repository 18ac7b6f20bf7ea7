// Describes one person: by a form with the attributes that the rules read, or by the JSON that an app sends.

import { useState } from "react";
import { useSearchParam } from "../lib/hooks";
import { isSame, type JsonObject, parseJson, prettyJson, toJson } from "../lib/json";
import { exactNumber, spelledValue } from "../lib/numbers";
import { trim } from "../lib/paste";
import type { Attribute } from "../rules/attributes";
import { scalarOf } from "../rules/literals";
import { useBatches } from "../ui/batches";
import { Button, Field, Textarea } from "../ui/controls";
import { Remark } from "../ui/feedback";
import { ParsedInput, Problem, useParsedText } from "../ui/parsed";
import type { Editing } from "../ui/values";
import { attributeOf, keyNameOf, keyOf, readContext, withAttribute, writeContext } from "./context";

const SHOWN_ATTRIBUTES = 6;

/** The context in the address, so that an answer can be shared. */
export function useAskedContext() {
  const [text, setText] = useSearchParam("context");
  const ask = (context: JsonObject) => setText(writeContext(context));
  try {
    return { asked: text ? readContext(text).context : undefined, ask };
  } catch {
    return { asked: undefined, ask };
  }
}

function AttributeInput({
  name,
  attribute,
  value,
  onChange,
}: Editing<unknown> & { name: string; attribute: Attribute }) {
  /** Takes the type that the rules expect, if the text spells one. JSON says the type outright. */
  function parse(typed: string): unknown {
    const text = trim(typed);
    if (/^["[{]/.test(text)) return parseJson(text);
    if (attribute.type === "number") return exactNumber(text) ?? (Number(text) || text || undefined);
    return (attribute.type === "boolean" ? spelledValue(text) : undefined) ?? (text || undefined);
  }
  const format = (shown: unknown) => (typeof shown === "string" ? shown : (toJson(shown) ?? ""));
  const isPlain = value !== undefined && typeof value !== "object";
  const isMistyped = isPlain && attribute.values.size > 0 && scalarOf(value) !== attribute.type;
  return (
    <Field label={name}>
      <ParsedInput
        label={name}
        placeholder="Not sent"
        suggestions={[...attribute.values]}
        {...{ value, onChange, format, parse }}
        remark={() =>
          isMistyped && (
            <Remark>
              This is a {scalarOf(value)}, but the rules expect a {attribute.type}.
            </Remark>
          )
        }
      />
    </Field>
  );
}

interface FormProps {
  attributes: Map<string, Attribute>;
  verb: string;
}

export function ContextForm({ attributes, verb }: FormProps) {
  const { asked = {}, ask } = useAskedContext();
  const [entered, setEntered] = useState({ asked, context: asked });
  if (!isSame(entered.asked, asked)) setEntered({ asked, context: asked });
  const { context } = entered;
  const setContext = (next: JsonObject) => setEntered({ asked, context: next });

  const json = useParsedText<JsonObject, HTMLTextAreaElement>({
    value: context,
    onChange: setContext,
    format: (value) => (Object.keys(value).length > 0 ? prettyJson(parseJson(writeContext(value))) : ""),
    parse: (text) => readContext(text).context,
  });
  const remark = json.problem ? undefined : readContext(json.text).remark;
  const keyName = keyNameOf(context) ?? "key";
  const settable = [...attributes].filter(([name]) => name !== "key" && !/^\$(now$|request\.)/.test(name));
  const { shown, showMore } = useBatches(settable, SHOWN_ATTRIBUTES);

  function setKey(text: string) {
    if (text.startsWith("{")) json.edit(text);
    else setContext(withAttribute(context, keyName, text || undefined));
  }

  return (
    <form
      className="stack"
      onSubmit={(event) => {
        event.preventDefault();
        ask(context);
      }}
    >
      <Field label="Key" hint="What your app identifies the person by.">
        <ParsedInput
          label="Key"
          placeholder="Such as user-123"
          value={keyOf(context) ?? ""}
          format={String}
          parse={trim}
          onChange={setKey}
        />
      </Field>
      {shown.map(([name, attribute]) => (
        <AttributeInput
          key={name}
          name={name}
          attribute={attribute}
          value={attributeOf(context, attribute.field)}
          onChange={(value) => setContext(withAttribute(context, attribute.field, value))}
        />
      ))}
      {showMore && <div className="row">{showMore}</div>}
      <Field label="Context" hint="All of the above. Paste your app's JSON here.">
        <Textarea
          ref={json.guard}
          className="mono context"
          spellCheck={false}
          invalid={json.problem !== ""}
          value={json.text}
          onChange={json.edit}
        />
        <Problem>{json.problem}</Problem>
        {remark && <Remark>{remark}</Remark>}
      </Field>
      {[...attributes.keys()].some((name) => name.startsWith("$request.")) && (
        <Remark>Rules about location are tried with where you are now, not where this person is.</Remark>
      )}
      <Button type="submit" look="primary">
        {verb}
      </Button>
      {Object.keys(asked).length > 0 && !isSame(context, asked) && (
        <Remark>The answer shown is for what you entered before.</Remark>
      )}
    </form>
  );
}
