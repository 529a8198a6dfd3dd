import assert from "node:assert/strict";
import { chooseGeometry } from "../lib/backends/gpu/layout.ts";

const LANDING = { nodes: 10, states: 14, controls: 7, bounds: 0, slots: 6 };

function choose(hardware, changes = {}, wish = {}, maxWorkgroupSize = 1024) {
  const model = { shape: { ...LANDING, ...changes } };
  const { layout, workgroupSize } = chooseGeometry(model, { hardware, maxWorkgroupSize }, wish);
  return `${layout} ${workgroupSize}`;
}

Deno.test("hardware gets the rowwise layout, and a software adapter the cooperative one", () => {
  assert.equal(choose(true), "rowwise 256");
  assert.equal(choose(true, { states: 2, controls: 1, slots: 0, nodes: 5 }), "rowwise 64");
  assert.equal(choose(false), "cooperative 80");
  assert.equal(choose(false, {}, { layout: "rowwise" }), "rowwise 256");
  assert.equal(choose(true, {}, { layout: "cooperative" }), "cooperative 80");
  assert.equal(choose(true, {}, { layout: "thread" }), "thread 64");
});

Deno.test("a long trajectory stays rowwise on an adapter with more workgroup memory", () => {
  const adapter = { hardware: true, maxWorkgroupSize: 1024, workgroupBytes: 49152 };
  const layoutAt = (nodes) => chooseGeometry({ shape: { ...LANDING, nodes } }, adapter, {}).layout;
  assert.deepEqual([43, 150, 200].map(layoutAt), ["rowwise", "rowwise", "thread"]);
});

Deno.test("a trajectory that does not fit gets the next layout, unless one was named", () => {
  assert.equal(choose(true, { nodes: 42 }), "rowwise 256");
  assert.equal(choose(true, { nodes: 43 }), "cooperative 256");
  assert.equal(choose(true, { nodes: 200 }), "thread 64");
  assert.equal(choose(true, {}, { workgroupSize: 64 }), "cooperative 64");
  assert.equal(choose(true, {}, {}, 128), "cooperative 80");
  const layout = "rowwise";
  assert.throws(() => choose(true, { nodes: 64 }, { layout }), /rowwise .* Use fewer nodes/);
  assert.throws(() => choose(true, {}, { layout, workgroupSize: 64 }), /size of at least 256/);
});
