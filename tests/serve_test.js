import assert from "node:assert/strict";
import { join } from "node:path";
import { CART, ended, start, summaryIn } from "./support/studies.js";
import { assertNear, testWithFiles } from "./support/testing.js";

/** Sends these lines, ends the input, and returns what came back. */
async function served(cwd, lines) {
  const child = start(["serve"], { cwd, stdin: "piped" });
  const text = lines.map((line) => typeof line === "string" ? line : JSON.stringify(line));
  await new Blob([text.join("\n")]).stream().pipeTo(child.stdin);
  const { code, out, err } = await ended(child);
  assert.equal(code, 0, err);
  const [greeting, ...messages] = out.trimEnd().split("\n").map((line) => JSON.parse(line));
  const answer = (id) => messages.find((message) => message.id === id && !message.event);
  return { greeting, messages, answer };
}

testWithFiles("serve solves, re-plans and runs a study", async (folder) => {
  const { greeting, messages, answer } = await served(folder, [
    { id: "open", method: "open", params: { problem: CART } },
    { id: "solve", method: "solve", params: { solver: 1, cases: [{ dist: 50 }] } },
    { id: "replan", method: "replan", params: { plan: 2, time: 5, state: { x: 25, v: 7.5 } } },
    { id: "at", method: "at", params: { plan: 3, time: 7.5 } },
    { id: "forget", method: "forget", params: { plans: [3] } },
    { id: "gone", method: "at", params: { plan: 3, time: 7.5 } },
    { id: "run", method: "run", params: { problem: CART, out: "o", seed: null } },
  ]);
  assert.equal(greeting.protocol, 1);
  assertNear([answer("solve").result.plans[0].cost, answer("replan").result.cost], [30, 30], 0.15);
  assertNear(answer("at").result.u, -1.5, 0.01);
  assert.match(answer("gone").error.message, /no such plan is kept/);
  assert.deepEqual(answer("run").result.summary, summaryIn(folder, "o"));
  const events = messages.filter(({ id, event }) => id === "run" && event);
  assert.equal(events[0].folder, join(Deno.realPathSync(folder), "o"));
  assert.equal(events.at(-1).done, events.at(-1).total);
});

testWithFiles("serve names each bad request, and goes on", async (folder) => {
  const { answer } = await served(folder, [
    "{not json",
    { id: 1, method: "slove" },
    { id: 2, method: "run", problem: "landing" },
    { id: 3, method: "run", params: { problem: "landing", rnus: 3 } },
    { id: 4, method: "run", params: { problem: "landing", cases: "-" } },
    { id: 5, method: "solve", params: { solver: 9 } },
    { id: 6, method: "run", params: { problem: "landing", runs: 1e6 } },
    { id: 7, method: "cancel", params: { id: 6 } },
    { id: 8, method: "check", params: { problem: CART } },
  ]);
  const faults = [
    [null, /not JSON/],
    [1, /no method "slove".*solve/],
    [2, /under "params"/],
    [3, /"rnus".*runs/],
    [4, /standard input carries the requests/],
    [5, /no such solver/],
  ];
  for (const [id, pattern] of faults) {
    assert.equal(answer(id).error.type, "InputError");
    assert.match(answer(id).error.message, pattern);
  }
  assert.deepEqual([answer(6).error.type, answer(7).result], ["Cancelled", { cancelled: true }]);
  assert.ok(answer(8).result);
});
