// Fails each call that an operation makes, in turn: before it takes effect and after, alone and as the
// start of an outage. A first run with no fault finds the calls, so a new one is covered by itself.

import assert from "node:assert/strict";
import { eventually, ok } from "../support/index.js";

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
 * A call that only time brings about, such as a check-in, may have been in the sound run and be missing from this one.
 * Any other reason for a fault not to fire is a failure.
 */
async function hasFired(faults, binding, { nth, from }) {
  const isFired = async () => (await faults.counts()).faultsFired > 0;
  if (await eventually(isFired, { timeout: 2000 }).catch(() => false)) return true;
  const counts = await faults.counts();
  assert.ok(counts.faultsFired > 0 || callsIn(counts)[binding] < (nth ?? from), "It never fired.");
  return counts.faultsFired > 0;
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
  // Or what earlier work has left to do, such as a retry, would count as a call of this operation.
  await burgee.settled();
  await burgee.faults.resetCounts();
  const result = await sound.act();
  await sound.finished?.();
  await burgee.settled();
  const calls = {};
  for (const [place, faults] of Object.entries(places)) calls[place] = callsIn(await faults.counts());
  await sound.check(result, false);

  let [runs, fired] = [0, 0];
  for (const [place, faults] of Object.entries(places)) {
    for (const { binding, ...fault } of faultsFor(calls[place])) {
      const { act, check } = await prepare();
      try {
        await burgee.settled();
        await faults.resetCounts();
        await faults.fail(binding, fault);
        const result = await act();
        await burgee.settled();
        if (await hasFired(faults, binding, fault)) fired += 1;
        await faults.heal();
        await check(result, "from" in fault);
      } catch (cause) {
        await faults.heal();
        throw new Error(`With ${binding} failing in the ${place}: ${JSON.stringify(fault)}`, { cause });
      }
      runs += 1;
    }
  }
  assert.ok(fired > 0, "The operation made no call.");
  t.diagnostic(`${fired} of ${runs} faults fired`);
}

/**
 * One failed call must go unnoticed. In an outage the caller gets 503, and tries again afterwards. That may find the
 * work done, which the route says with `statusIfDone`.
 */
export async function acknowledge(answer, isOutage, retry, statusIfDone) {
  if (!isOutage || answer.status !== 503) return void ok(answer);
  const second = await retry();
  if (second.status !== statusIfDone) ok(second);
}
