import assert from "node:assert/strict";
import { cloned, PackReader, PackWriter } from "../lib/base/threads/packing.ts";
import { Workers } from "../lib/base/threads/workers.ts";

const turn = () => new Promise((resume) => setTimeout(resume));

/** A worker that is ready after some turns, and then doubles one number a turn. */
function slowWorker(counts) {
  const codec = cloned();
  const queue = [];
  const worker = { terminate() {} };
  const answer = (channel, write) => {
    const to = new PackWriter();
    write(to);
    worker.onmessage({ data: [channel, to.take()] });
  };
  let last;
  worker.postMessage = ([channel, data]) => {
    if (data.module) return last = turn().then(turn).then(() => answer(channel, () => {}));
    for (const from = new PackReader(data); !from.isEmpty;) {
      counts.most = Math.max(counts.most, queue.push([from.number(), codec.read(from)]));
      last = last.then(turn).then(() =>
        answer(channel, (to) => {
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

/** Sends so many requests to each of some services at once. Gives what each worker that was started has seen. */
async function burst(requests, services = 1) {
  const counts = [];
  const workers = new Workers(3, () => slowWorker(counts[counts.length] = { done: 0, most: 0 }));
  const numbers = Array.from({ length: requests }, (_, i) => i);
  for (let service = 0; service < services; service++) {
    const server = await workers.open({ module: new URL("data:,") }, {}, {
      backlog: 2,
      holdsBack: true,
    });
    const replies = await Promise.all(numbers.map((number) => server.ask(number)));
    assert.deepEqual(replies, numbers.map((number) => 2 * number));
  }
  workers.close();
  return counts;
}

Deno.test("all services use one set of workers", async () => {
  assert.equal((await burst(20, 4)).length, 3);
});

Deno.test("a burst of long requests is spread over the workers that start after it", async () => {
  const counts = await burst(60);
  assert.deepEqual(counts.map(({ most }) => most), [2, 2, 2]);
  assert.ok(counts.every(({ done }) => done >= 10), JSON.stringify(counts));
});

Deno.test("no worker is started for requests that the first has room for", async () => {
  assert.equal((await burst(2)).length, 1);
});
