import deviceTables from "../../kernels/layouts/device_tables.wgsl" with { type: "text" };
import math from "../../kernels/math.wgsl" with { type: "text" };
import { checked, openDevice, requireAdapter } from "../../lib/backends/gpu/adapter.ts";
import { emitJs, loadJs } from "../../lib/problem/graph/emit_js.ts";
import { emitWgsl } from "../../lib/problem/graph/emit_wgsl.ts";
import { Graph } from "../../lib/problem/graph/graph.ts";
import { packTables, tableStarts } from "../../lib/backends/kernels/tables.ts";
import { compileExpression } from "../../lib/problem/language/expression.ts";
import { objectLayer, Source } from "../../lib/problem/language/source.ts";
import { Tables } from "../../lib/problem/language/tables.ts";
import { compileWgsl } from "../../lib/backends/simd/compiler.ts";
import { instanceOf } from "./vectors.js";
import { tableSource } from "../../lib/backends/simd/program.ts";
import { readBuffer } from "./devices.js";

/** Compiles expressions of x, y and z, which are also the vector p. */
export function graphOf(texts, definitions = {}) {
  const graph = new Graph();
  const p = [0, 1, 2].map((i) => graph.input("point", i));
  const names = { x: [p[0]], y: [p[1]], z: [p[2]], p, pi: [graph.constant(Math.PI)] };
  const definition = { tables: definitions };
  const tables = new Tables(graph, new Source([objectLayer(definition, "test")]), definition);
  return {
    graph,
    nodes: texts.flatMap((text) =>
      compileExpression(text, { graph, tables, lookUp: (name) => names[name] })
    ),
  };
}

const startsOf = (nodes) => tableStarts({ segments: [{ functions: { nodes } }] });

/** `at(i)` is the place of a point's float i. Its three inputs come first, and then its outputs. */
function source(nodes, at) {
  const type = `array<f32, ${nodes.length}>`;
  return `${math}
    fn all_of(point: array<f32, 3>) -> ${type} { ${
    emitWgsl(nodes, type, startsOf(nodes)).join("\n")
  } }
    fn compute(n: i32) {
      let values = all_of(array<f32, 3>(${[0, 1, 2].map((i) => `work[${at(i)}]`)}));
      ${nodes.map((_, i) => `work[${at(3 + i)}] = values[${i}];`).join("\n")}
    }`;
}

/** For each point, the value of each node, from source text such as a worker is sent. */
export function inJavaScript(nodes, points) {
  const compiled = loadJs(emitJs(nodes));
  const out = new Float64Array(nodes.length);
  return points.map((point) => (compiled(out, [], point), [...out]));
}

/** The same from WebAssembly. */
export function onWasm(nodes, points) {
  const tables = packTables(startsOf(nodes));
  const routines = compileWgsl(
    `${source(nodes, (i) => i)} fn run() { compute(0); } ${tableSource(tables)}`,
    ["run"],
  );
  const { numbers: floats, routines: { run } } = instanceOf({
    vectors: 3 + nodes.length,
    tables,
    routines,
  });
  return points.map((point, n) => {
    point.forEach((value, i) => floats[4 * i + n % 4] = value);
    run(0);
    return nodes.map((_, i) => floats[4 * (3 + i) + n % 4]);
  });
}

/** WGSL lets a compiler assume that there is no NaN. The software adapters are known not to. */
export async function keepsNan(run) {
  return run !== onGpu || !(await requireAdapter()).hardware;
}

export async function onGpu(nodes, points) {
  const device = await openDevice();
  const size = 3 + nodes.length;
  const tables = packTables(startsOf(nodes));
  const code = `@group(0) @binding(0) var<storage, read_write> work: array<f32>;
    ${deviceTables}
    ${source(nodes, (i) => `n * ${size} + ${i}`)}
    @compute @workgroup_size(1) fn main(@builtin(global_invocation_id) id: vec3u) { compute(i32(id.x)); }`;
  const floats = await checked(device, "testing", () => {
    const pipeline = device.createComputePipeline({
      layout: "auto",
      compute: { module: device.createShaderModule({ code }) },
    });
    const { STORAGE, COPY_SRC, COPY_DST } = GPUBufferUsage;
    const buffer = device.createBuffer({
      size: 4 * size * points.length,
      usage: STORAGE | COPY_SRC | COPY_DST,
    });
    points.forEach((point, n) =>
      device.queue.writeBuffer(buffer, 4 * size * n, Float32Array.from(point))
    );
    const entries = [{ binding: 0, resource: { buffer } }];
    if (tables.length > 0) {
      const buffer = device.createBuffer({ size: tables.byteLength, usage: STORAGE | COPY_DST });
      device.queue.writeBuffer(buffer, 0, tables);
      entries.push({ binding: 3, resource: { buffer } });
    }
    const encoder = device.createCommandEncoder();
    const pass = encoder.beginComputePass();
    pass.setPipeline(pipeline);
    pass.setBindGroup(
      0,
      device.createBindGroup({
        layout: pipeline.getBindGroupLayout(0),
        entries,
      }),
    );
    pass.dispatchWorkgroups(points.length);
    pass.end();
    device.queue.submit([encoder.finish()]);
    return readBuffer(device, buffer);
  });
  device.destroy();
  return points.map((_, n) => [...floats.subarray(n * size + 3, (n + 1) * size)]);
}
