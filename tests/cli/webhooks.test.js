import assert from "node:assert/strict";
import { after, test } from "node:test";
import {
  backingOff,
  createFlag,
  drained,
  includes,
  isSignedWith,
  SECRET_PATH,
  startBurgee,
  startReceiver,
  subjectsOf,
} from "../webhooks/support.js";
import { setUp } from "./support.js";

const burgee = await startBurgee();
after(() => burgee.dispose());

test("a webhook is added, tested, mended and removed", async (t) => {
  const { project, cli } = await setUp(t, burgee);
  const receiver = await startReceiver(t);
  const { host } = receiver;
  const add = ["webhooks", "add", "--name", "releases", "--event", "flag", "--event", "proposal.*"];
  const { stdout } = await cli(add, { input: `${receiver.url}\r\n`, env: { BURGEE_ENV: "staging" } });
  assert.match(stdout, /It tells of flag, proposal in every environment/);
  const [secret] = /whsec_\S+/.exec(stdout);
  const [{ id }] = await cli.json("webhooks", "list");
  const hook = { secret, receiver, path: `/projects/${project.id}/webhooks/${id}` };

  receiver.answer = 500;
  await cli.fails(["webhooks", "test", "releases"], /Not delivered. It answered 500/);
  const stuck = await createFlag(burgee, project, { key: "stuck" });
  await backingOff(burgee, hook);
  assert.equal(
    await cli.ok("webhooks", "list"),
    `${id}\treleases\t${host}\tjson\tflag, proposal in every environment\tfailing\t1\n`,
  );
  assert.equal(await cli.ok("webhooks", "skip", id.slice(0, 4)), "Skipped 1 event.\n");

  receiver.answer = 200;
  const [deliveryId, , title, status] = (await cli.ok("webhooks", "deliveries", host)).split("\t");
  assert.deepEqual([title.split(" in ")[0], status], ["Flag created: stuck", "skipped"]);
  assert.match(await cli.ok("webhooks", "resend", host, deliveryId.slice(0, 8)), /^Delivered/);
  assert.deepEqual(subjectsOf(await drained(burgee, hook)), [stuck.key]);

  const rotated = await cli.json("webhooks", "rotate", host, "--grace", "0");
  await cli.ok("webhooks", "test", host);
  assert.deepEqual(
    [secret, rotated.secret].map((one) => isSignedWith(one, receiver.attempts.at(-1))),
    [false, true],
  );
  includes(await cli.json("webhooks", "edit", host, "--pause", "--every-event", "--env", "staging"), {
    enabled: false,
    events: null,
    envId: project.envs.staging.id,
  });
  await createFlag(burgee, project);
  assert.deepEqual(await cli.json("webhooks", "skip", host, "--all"), { skipped: 1 });

  await cli.ok("webhooks", "remove", host, "--comment", "Moved on");
  includes((await cli.json("log"))[0], { action: "webhook.deleted", comment: "Moved on" });
  assert.deepEqual(await cli.json("webhooks", "list"), []);
});

test("mistakes are named, without repeating an address", async (t) => {
  const { cli } = await setUp(t, burgee);
  const { url, host } = await startReceiver(t);
  await cli.fails(["webhooks", "add"], /standard input/);
  await cli.fails(["webhooks", "add", url, "--event", "flags"], /the families are flag, segment/);
  for (const format of ["json", "slack"])
    await cli.ok("webhooks", "add", url, "--format", format, "--event", "flag");
  await cli.fails(["webhooks", "remove", host], /Several webhooks match/);
  await cli.fails(
    ["webhooks", "remove", url],
    new RegExp(`^(?![^]*${SECRET_PATH})[^]*No webhook has that name, host or id`),
  );
});
