import type { Prerequisite } from "../api/types";
import { Value } from "../ui/values";

/** What a prerequisite asks of the other flag, to follow that flag's key. */
export function Requirement({ value = true, variants, negate }: Omit<Prerequisite, "key">) {
  return (
    <>
      {negate ? "is not" : "is"} <Value value={value} />
      {variants?.length ? (
        <>
          {" "}
          with a variant in <Value value={variants} />
        </>
      ) : null}
    </>
  );
}
