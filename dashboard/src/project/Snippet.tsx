import { useState } from "react";
import type { KeyKind } from "../api/types";
import { Copyable, Select } from "../ui/controls";

const SNIPPETS: Record<string, (url: string, key: string) => string> = {
  curl: (url, key) => `curl ${url}/v1/evaluate/bulk \\
  -H 'X-API-Key: ${key}' \\
  -H 'Content-Type: application/json' \\
  -d '{"context": {"key": "user-123"}}'`,
  "OpenFeature for Node.js": (url, key) => `import { OpenFeature } from "@openfeature/server-sdk";
import { OFREPProvider } from "@openfeature/ofrep-provider";

await OpenFeature.setProviderAndWait(
  new OFREPProvider({
    baseUrl: "${url}",
    headers: [["X-API-Key", "${key}"]],
  }),
);
const isOn = await OpenFeature.getClient()
  .getBooleanValue("my-flag", false, { targetingKey: "user-123" });`,
};

const IN_PROCESS_SNIPPETS: typeof SNIPPETS = {
  "@burgee/sdk for Node.js": (url, key) => `import { connect } from "@burgee/sdk";

const flags = await connect({
  url: "${url}",
  key: "${key}",
});
const isOn = flags.value("my-flag", { targetingKey: "user-123" }, false);`,
  ...SNIPPETS,
};

/** Code that evaluates flags with this key. */
export function Snippet({ sdkKey, kind }: { sdkKey: string; kind?: KeyKind }) {
  const snippets = kind === "in-process" ? IN_PROCESS_SNIPPETS : SNIPPETS;
  const [language, setLanguage] = useState(Object.keys(snippets)[0]);
  return (
    <div className="stack tight">
      <div className="row">
        <Select
          aria-label="Language"
          value={language}
          options={Object.keys(snippets)}
          onChange={setLanguage}
        />
      </div>
      <Copyable label="the snippet" text={snippets[language](location.origin, sdkKey)} />
    </div>
  );
}
