import assert from "node:assert/strict";
import { wouldWorkersHelp } from "../lib/base/threads/overflow.ts";

Deno.test("the host's work moves to workers only if it holds up a core that is idle", () => {
  const busy = { clock: 1000, thread: 950, process: 1200, service: 700 };
  assert.equal(wouldWorkersHelp(busy, 2), true);
  assert.equal(wouldWorkersHelp(busy, 1), false);
  assert.equal(wouldWorkersHelp({ ...busy, process: 1950 }, 2), false);
  assert.equal(wouldWorkersHelp({ ...busy, process: 1950 }, 8), true);
  assert.equal(wouldWorkersHelp({ ...busy, thread: 600, service: 500 }, 8), false);
  assert.equal(wouldWorkersHelp({ ...busy, service: 100 }, 8), false);
});
