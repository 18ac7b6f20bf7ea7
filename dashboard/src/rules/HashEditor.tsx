import { patched } from "../lib/json";
import { Chips } from "../ui/Chips";
import { Field, Input, Select } from "../ui/controls";
import { type Editing } from "../ui/values";
import { formatField, type Hash, parseField } from "./model";

const SCHEMES = [
  ["", "Burgee's own"],
  ["xxh64", "XXH64 with a salt"],
  ["murmur3", "Murmur3 (Unleash)"],
  ["sha1", "SHA-1 (LaunchDarkly)"],
] as const;

/** A rule's `shareHash` or `splitHash`, which may be absent. */
export function HashEditor({ label, value: hash, onChange }: Editing<Hash | undefined> & { label: string }) {
  const set = (patch: Partial<Hash>) => onChange(patched(hash ?? { scheme: "", salt: "" }, patch));
  const choose = (scheme: string) =>
    scheme ? set({ scheme, seed: undefined, modulus: undefined }) : onChange(undefined);
  const integer = (name: "seed" | "modulus" | "fallbackBucket", label: string, placeholder: string) => (
    <Field label={label}>
      <Input
        type="number"
        min={0}
        placeholder={placeholder}
        value={String(hash?.[name] ?? "")}
        onChange={(text) => set({ [name]: text ? Number(text) : undefined })}
      />
    </Field>
  );

  return (
    <div className="fields rule-details" role="group" aria-label={label}>
      <Field label={label} hint="Changing it reshuffles people.">
        <Select value={hash?.scheme ?? ""} options={SCHEMES} onChange={choose} />
      </Field>
      {hash && (
        <>
          <Field label="Salt">
            <Input value={hash.salt ?? ""} onChange={(salt) => set({ salt })} />
          </Field>
          <Field label="By the first of">
            <Chips
              label="By the first of"
              value={[hash.by ?? []].flat().map(formatField)}
              parse={String}
              onChange={(fields) => set({ by: fields.length > 0 ? fields.map(parseField) : undefined })}
            />
          </Field>
          {integer("fallbackBucket", "Bucket when there is none", "Skip the rule")}
          {hash.scheme === "murmur3" && integer("seed", "Seed", "0")}
          {hash.scheme === "murmur3" && integer("modulus", "Modulus", "100")}
        </>
      )}
    </div>
  );
}
