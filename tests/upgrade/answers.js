import { ok } from "../support/index.js";

/** What every fixture is asked. The answers of its own release are stored with it. */
export async function answers(burgee, sdkKey) {
  const all = [];
  for (let n = 0; n < 40; n += 1) {
    const attributes = {
      userId: `user-${n}`,
      plan: ["free", "pro", "team"][n % 3],
      email: `user-${n}@${n % 4 === 0 ? "example.com" : "example.org"}`,
      app: `1.${n % 5}.0`,
      age: 15 + n,
      company: { id: n % 7 },
    };
    const context = { key: `user-${n}`, attributes };
    const body = ok(await burgee.as(sdkKey).post("/v1/evaluate/bulk", { context }));
    const result = ({ flag_key: key, value, reason, variant_key: variant }) => [
      key,
      `${JSON.stringify(value)} ${reason} ${variant}`,
    ];
    all.push(Object.fromEntries(Object.values(body).map(result)));
  }
  return all;
}
