// These need a C compiler, and a processor with AVX2.
import assert from "node:assert/strict";
import { Cache } from "../../lib/base/files/cache.ts";
import { all, greater, not, some, valueOf, where } from "../../lib/base/vectors/arithmetic.ts";
import { Elementary, wholeOf } from "../../lib/base/vectors/elementary.ts";
import { Instance, isNative } from "../../lib/base/vectors/instance.ts";
import { binary, bitcast, tableEntry, unary } from "../../lib/base/vectors/values.ts";
import { VectorCompiler } from "../../lib/base/vectors/vector_compiler.ts";
import { EDGES, evaluate, flag, int, programOf } from "../support/vectors.js";

function everyOperation(precision) {
  return programOf(precision, (x, y, z, builder) => {
    const [a, b] = [x, y].map((value) =>
      bitcast("int", where(binary("==", value, value), value, 7))
    );
    const math = new Elementary(builder, () => {});
    const row = where(greater(x, y), 2, 0);
    return [
      ...["+", "-", "*", "/", "min", "max"].map((op) => binary(op, x, y)),
      ...["==", "!=", "<", ">", "<=", ">="].map((op) => flag(binary(op, x, y))),
      ...["-", "abs", "sqrt", "floor", "ceil", "round"].map((op) => unary(op, x)),
      ...["+", "-"].map((op) => binary(op, z, binary("*", x, y))),
      ...["+", "-", "&", "|"].map((op) => bitcast("float", binary(op, a, b))),
      ...["<<", ">>"].map((op) => bitcast("float", binary(op, a, int(3)))),
      ...["==", "!="].map((op) => flag(binary(op, a, b))),
      flag(some(all(greater(x, y), not(greater(z, y))), greater(z, x))),
      where(greater(x, y), z, -0),
      where(greater(x, y), 0, z),
      ...[-0, 0.1, Infinity, NaN].map((number) => binary("max", valueOf(number), x)),
      tableEntry(builder.settle(precision === 32 ? unary("int", row) : wholeOf(row)), 1),
      ...precision === 32
        ? [
          bitcast("float", unary("int", x)),
          unary("float", a),
          bitcast("float", binary("min_unsigned", a, b)),
        ]
        : [math.atan2(x, y), math.tanh(x)],
    ];
  });
}

for (const precision of [32, 64]) {
  Deno.test(`every operation in f${precision} has the same bits as WebAssembly and as C, at each width`, () => {
    const triples = EDGES.flatMap((x) =>
      EDGES.flatMap((y) => [-1 / 9, 0, NaN].map((z) => [x, y, z]))
    );
    const [wasm, ...natives] = [{ vectors: "wasm" }, { vectors: "native", widest: 32 }, {
      vectors: "native",
    }].map((options) => {
      using compiler = new VectorCompiler(options);
      const code = compiler.compile(everyOperation(precision), true);
      assert.equal(isNative(code), options.vectors === "native");
      return evaluate(code, triples);
    });
    for (const native of natives) {
      native.forEach((row, n) => assert.deepEqual(row, wasm[n], `${triples[n]}`));
    }
  });
}

const doubling = (factor = 2) =>
  programOf(32, (x) => [binary("*", x, valueOf(factor))], `times ${factor}`);

async function inCache(work) {
  const folder = await Deno.makeTempDir();
  try {
    await work(
      new Cache(folder, "code"),
      () => [...Deno.readDirSync(folder)].map(({ name }) => `${folder}/${name}`),
    );
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
}

Deno.test("native code takes over from WebAssembly when it is ready, and next time comes from the cache", () =>
  inCache(async (cache) => {
    {
      using compiler = new VectorCompiler({ cache });
      assert.equal(isNative(compiler.compile(doubling(3), false)), false);
      const code = compiler.compile(doubling(), true);
      const early = new Instance(code);
      assert.equal(early.lanes, 4);
      while (!early.isOutdated) await new Promise((resolve) => setTimeout(resolve, 20));
      assert.deepEqual(evaluate(code, [[21]]), [[42]]);
    }
    using compiler = new VectorCompiler({ cache });
    const cached = compiler.compile({
      ...doubling(),
      build: () => assert.fail("It was built again."),
    }, false);
    assert.equal(isNative(cached), true);
    assert.deepEqual(evaluate(cached, [[4]]), [[8]]);
    // A machine with other vectors, or another version of the code, does not take that entry.
    using other = new VectorCompiler({ cache: new Cache(cache.folder, "other code") });
    assert.equal(isNative(other.compile(doubling(), false)), false);
    using narrow = new VectorCompiler({ cache, vectors: "native", widest: 32 });
    const instance = new Instance(narrow.compile(doubling(), false));
    assert.equal(instance.lanes, 8);
    instance.close();
  }));

Deno.test("a damaged entry is built again", () =>
  inCache((cache, entries) => {
    const doubled = () => {
      using compiler = new VectorCompiler({ cache, vectors: "native" });
      return evaluate(compiler.compile(doubling(), true), [[5]]);
    };
    doubled();
    const sizes = () => entries().sort().map((path) => Deno.statSync(path).size);
    const whole = sizes();
    assert.equal(whole.length, 3);
    for (
      const damage of [
        (bytes) => bytes.subarray(0, bytes.length >> 1),
        (bytes) => bytes.map((byte, i) => i === 40 ? ~byte : byte),
        () => new Uint8Array(),
      ]
    ) {
      for (const path of entries()) Deno.writeFileSync(path, damage(Deno.readFileSync(path)));
      assert.deepEqual(doubled(), [[10]]);
      assert.deepEqual(sizes(), whole);
      for (const path of entries()) assert.ok(cache.read(path));
    }
  }));
