import assert from "node:assert/strict";
import { cloned, PackReader, PackWriter } from "../lib/base/threads/packing.ts";
import { openPool } from "../lib/base/threads/workers.ts";

const turn = () => new Promise((resume) => setTimeout(resume));

/** A worker that is ready after some turns, and then doubles one number a turn. */
function slowWorker(counts) {
  const codec = cloned(), queue = [];
  const worker = { terminate() {} };
  const answer = (write) => {
    const to = new PackWriter();
    write(to);
    worker.onmessage({ data: to.take() });
  };
  let last;
  worker.postMessage = (data) => {
    if (!last) return last = turn().then(turn).then(() => answer(() => {}));
    for (const from = new PackReader(data); !from.isEmpty;) {
      counts.most = Math.max(counts.most, queue.push([from.number(), codec.read(from)]));
      last = last.then(turn).then(() =>
        answer((to) => {
          const [id, number] = queue.shift();
          counts.done++;
          to.number(id);
          codec.write(2 * number, to);
        })
      );
    }
  };
  return worker;
}

async function burst(requests) {
  const counts = [];
  const pool = await openPool({
    module: new URL("data:,"),
    ...{ least: 1, most: 3, busy: 2, holdsBack: true },
    startWorker: () => slowWorker(counts[counts.length] = { done: 0, most: 0 }),
  });
  const numbers = Array.from({ length: requests }, (_, i) => i);
  const replies = await Promise.all(numbers.map((number) => pool.ask(number)));
  pool.close();
  assert.deepEqual(replies, numbers.map((number) => 2 * number));
  return counts;
}

Deno.test("a burst of long requests is shared with the workers that start after it", async () => {
  const counts = await burst(60);
  assert.deepEqual(counts.map(({ most }) => most), [2, 2, 2]);
  assert.ok(counts.every(({ done }) => done >= 10), JSON.stringify(counts));
});

Deno.test("no worker is started for requests that the first has room for", async () => {
  assert.equal((await burst(2)).length, 1);
});
