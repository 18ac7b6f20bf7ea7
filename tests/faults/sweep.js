// Fails each call that an operation makes, in turn: before it takes effect and after, alone and as the
// start of an outage. A first run with no fault finds the calls, so a new one is covered by itself.

import assert from "node:assert/strict";
import { eventually } from "../support/index.js";

const callsIn = ({ d1, kv, requests }) => ({
  DB: d1.queries,
  RULESETS: kv.reads.length + kv.writes.length,
  ...requests,
});

function* faultsFor(calls) {
  for (const [binding, count] of Object.entries(calls)) {
    for (let call = 1; call <= count; call += 1) {
      for (const when of ["before", "after"]) {
        yield { binding, when, nth: call };
        yield { binding, when, from: call };
      }
    }
  }
}

/**
 * `prepare()` sets one run up, and gives:
 *   act()                      the operation, made through the first isolate
 *   finished()                 waits until what a sound run does in the background is done
 *   check(result, isOutage)    runs once the fault is gone
 * Whatever is not `act` goes through another isolate.
 */
export async function sweep(t, burgee, prepare) {
  const places = { worker: burgee.isolates[0].faults, objects: burgee.objects.faults };

  const sound = await prepare();
  await burgee.faults.resetCounts();
  const result = await sound.act();
  await sound.finished?.();
  const calls = {};
  for (const [place, faults] of Object.entries(places)) calls[place] = callsIn(await faults.counts());
  await sound.check(result, false);

  let runs = 0;
  for (const [place, faults] of Object.entries(places)) {
    for (const { binding, ...fault } of faultsFor(calls[place])) {
      const { act, check } = await prepare();
      try {
        await faults.resetCounts();
        await faults.fail(binding, fault);
        const result = await act();
        await eventually(async () => assert.ok((await faults.counts()).faultsFired > 0, "It never fired."));
        await faults.heal();
        await check(result, "from" in fault);
      } catch (cause) {
        await faults.heal();
        throw new Error(`With ${binding} failing in the ${place}: ${JSON.stringify(fault)}`, { cause });
      }
      runs += 1;
    }
  }
  assert.ok(runs > 0, "The operation made no call.");
  t.diagnostic(`${runs} faults`);
}
