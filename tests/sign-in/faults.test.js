// Signing in while D1 fails.

import assert from "node:assert/strict";
import { test } from "node:test";
import { sweep } from "../faults/sweep.js";
import {
  created,
  createMember,
  createWorkspace,
  ok,
  person,
  secretOf,
  startWithProvider,
} from "./support.js";

const { burgee, api, visitor, signIn, signedIn } = await startWithProvider();

test("a link never opens two sessions, and opens one unless the answer says otherwise", async (t) => {
  const workspace = await createWorkspace(burgee);
  await sweep(t, burgee, async () => {
    const member = await createMember(burgee, workspace, "viewer");
    const link = created(await api.post(`/workspaces/${workspace.id}/members/${member.id}/link`));
    const follow = () => visitor().post("/sessions", { token: secretOf(link) });
    return {
      act: follow,
      async check({ status }) {
        assert.ok([201, 503].includes(status), `answered ${status}`);
        const again = await follow();
        if (status === 201) assert.equal(again.status, 401);
        assert.equal(ok(await member.client.get("/api/v1/sessions")).length, 1);
      },
    };
  });
});

test("someone who joins by their domain ends up as one member, with one entry in the log", async () => {
  const path = `/workspaces/${(await createWorkspace(burgee)).id}`;
  ok(await api.patch(path, { joinDomain: "faults.example" }));
  const faults = ["before", "after"].flatMap((when) => [
    { when, nth: 1 },
    { when, from: 1 },
  ]);
  for (const [index, fault] of faults.entries()) {
    const account = person(`person-${index}@faults.example`);
    await burgee.faults.resetCounts();
    await burgee.faults.fail("DB", { match: /INSERT INTO identities/, ...fault });
    const { answer, browser } = await signIn(account);
    assert.ok((await burgee.faults.counts()).faultsFired > 0);
    await burgee.faults.heal();

    assert.ok([303, 503].includes(answer.status), answer.text);
    assert.equal((await browser.get("/me")).status, answer.status === 303 ? 200 : 401);
    await signedIn(account);
    assert.equal(ok(await api.get(`${path}/members`)).length, index + 1);
    assert.equal(ok(await api.get(`${path}/audit-log?action=member.joined`)).length, index + 1);
  }
});
