import { useState } from "react";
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

/** Code that evaluates flags with this key. */
export function Snippet({ sdkKey }: { sdkKey: string }) {
  const [language, setLanguage] = useState("curl");
  return (
    <div className="stack tight">
      <div className="row">
        <Select
          aria-label="Language"
          value={language}
          options={Object.keys(SNIPPETS)}
          onChange={setLanguage}
        />
      </div>
      <Copyable label="the snippet" text={SNIPPETS[language](location.origin, sdkKey)} />
    </div>
  );
}
