import assert from "node:assert/strict";
import { join } from "node:path";
import writeXlsxFile from "write-excel-file/node";
import { evaluate } from "../lib/problem/graph/walk.ts";
import { applyOverrides } from "../lib/problem/language/overrides.ts";
import { compileProblem } from "../lib/problem/language/problem.ts";
import { parseLayer, Source } from "../lib/problem/language/source.ts";
import { loadProblem } from "../mod.ts";
import { assertNear, assertRefused, testWithFiles } from "./support/testing.js";

/** The table begins on line 7. */
const fileWith = (table, rate = "u * f(x)") =>
  `parameters: { k: 2 }
time: { final: 1 }
states: { x: { initial: 0, final: 1 } }
controls: { u: {} }
dynamics: { x: "${rate}" }
minimize: integral(u^2)
tables: ${table}`;
const sourceWith = (...parts) => new Source([parseLayer(fileWith(...parts), "p.yaml")]);
const LINE = "{ f: { x: [0, 1], values: [1, 2] } }";

Deno.test("a mistake in a table is refused with its line and a remedy", async () => {
  const count = (length) => JSON.stringify(Array.from({ length }, (_, i) => i));
  const sheet = (rows) =>
    `\n  f:\n    x: [0, 1]\n    y: [0, 1, 2]\n    values:${
      rows.map((row) => `\n      - ${row}`).join("")
    }`;
  for (
    const [table, message, rate] of [
      [
        "\n  f:\n    values: [1, 2, 3]\n    x: [2, 0,\n      2]",
        /^p.yaml:11: tables.f.x\[2\]: .*2 stands twice. Remove/,
      ],
      [
        "{ f: { x: [0, 1, 1], values: [1, 2, 3] } }",
        /:7: tables.f.x\[2\]: .*1 stands twice. Remove/,
      ],
      [
        "{ f: { x: [0, 1], y: [1, 1, 0], values: [[1, 2, 2], [3, 4, 4]] } }",
        /:7: tables.f.y\[1\]: .*stands twice/,
      ],
      ["{ f: { x: [0], values: [1] } }", /:7: tables.f.x: .*at least two points/],
      [
        "{ f: { x: [0, 1], values: [1, 2, 3] } }",
        /:7: tables.f.values: x has 2 points, and this has 3. Give/,
      ],
      [
        sheet(["[1, 2, 3]", "[1, 2]"]),
        /:13: tables.f.values\[1\]: .*ragged: y has 3 points, and the row for x = 1 has 2/,
      ],
      [sheet(["[1, 2]", "[1, 2]", "[1, 2]"]), /:11: tables.f.values: .*swap x and y/],
      [sheet(["1", "2"]), /:11: tables.f.values: .*needs rows/],
      [sheet(["[1, 2, 3]", "[1, .nan, 3]"]), /:13: tables.f.values\[1\]\[1\]: NaN is not a finite/],
      ["{ f: { x: [0, 1], values: [[1, 2], [3, 4]] } }", /:7: tables.f.values: .*no y. Add y/],
      ["{ f: { x: [0, 1] } }", /:7: tables.f.values: This key is missing/],
      ["{ f: { x: [0, 1], value: [1, 2] } }", /:7: tables.f.value: .*Did you mean "values"/],
      ["{ f: { x: mach, values: cd } }", /:7: tables.f.x: .*add file/],
      [
        "{ f: { x: [0, 1], values: [1, k] } }",
        /:7: tables.f.values\[1\]: .*cannot hold "k".*scale/,
      ],
      ["{ f: { x: [0, 1 / 0], values: [1, 2] } }", /:7: tables.f.x\[1\]: .*not one finite number/],
      ["{ f: { x: [0, 1e-60], values: [1, 2] } }", /:7: tables.f.x\[1\]: .*other units/],
      ["{ f: { x: [0, 1], values: [1, 1e60] } }", /:7: tables.f.values\[1\]: .*other units/],
      ["{ c-d: { x: [0, 1], values: [1, 2] } }", /:7: tables.c-d: .*Choose another/],
      [
        `{ f: { x: ${count(15_001)}, values: ${count(15_001)} } }`,
        /:7: tables.f: .*more than 30000 numbers/,
      ],
      [LINE, /:5: dynamics.x: .*takes 1 argument, not 2. Write f\(x\)/, "f(x, u)"],
      [LINE, /:5: dynamics.x: "f" is a table. Look it up/, "u * f"],
      [LINE, /:5: dynamics.x: Unknown function "ff". Did you mean "f"/, "ff(x)"],
    ]
  ) await assertRefused(() => compileProblem(sourceWith(table, rate)), message);
  await assertRefused(
    () => compileProblem(applyOverrides(sourceWith(LINE), { "tables.f.file": "f.csv" }).source),
    /^--set tables.f.file: .*extends/,
  );
});

Deno.test("a table may share its name with a function or a parameter, take a vector, and hold degrees", () => {
  const source = sourceWith(
    "{ unit: { x: [0, 180 * deg], values: [0, 1] }, k: { x: [0, 4], values: [0, 40] } }",
    "dot(unit([x, u]), [1, 100]) + k(k)",
  );
  const { phases: [{ dynamics }] } = compileProblem(applyOverrides(source, { k: "k(0.3)" }).source);
  assertNear(evaluate(dynamics, [], [Math.PI / 2, Math.PI / 4]), [0.5 + 25 + 30], 1e-12);
});

const AIR = { x: [0, 2000, 4000], values: [1.225, 1.007, 0.8193] };

async function tableFrom(folder, content, keys = "x: altitude, values: density") {
  await Deno.writeFile(
    join(folder, "air"),
    typeof content === "string" ? new TextEncoder().encode(content) : content,
  );
  Deno.writeTextFileSync(
    join(folder, "p.yaml"),
    fileWith(`{ f: { file: air, ${keys} } }`, /y: /.test(keys) ? "f(x, u)" : "f(u)"),
  );
  return (await loadProblem(join(folder, "p.yaml"))).definition.tables.f;
}

testWithFiles("a table's file is read like a table of cases", async (folder) => {
  for (
    const [content, keys] of [
      ["altitude (m),sound,density (kg/m3)\n0,340,1.225\n2000,333,1.007\n4000,325,0.8193\n"],
      ["\ufeffStandard air\r\n\r\nDensity;Altitude\r\nkg/m3;m\r\n1,225;0\r\n1,007;2000\r\n0,8193;4000\r\n"],
      ["name,altitude,density\na,0,1.225\nb,2000,1.007\nc,4000,0.8193\nTotal,6000,3.0513\n"],
      [AIR.x.map((altitude, i) => JSON.stringify({ altitude, density: AIR.values[i] })).join("\n")],
      ["altitude,density\n4000,0.8193\n2000,1.007\n2000,1.007\n0,1.225\n"],
      ["altitude,density\n2000,1.007\n0,1.225\n4000,0.8193\n"],
      ["; measured\naltitude density\n0 1.225 ; sea level\n; a gap\n2000 1.007\n4000 0.8193\n"],
      ["#h\tT\trho\n0\t\t288\t1.225\n2000\t275\t1.007\n4000\t262\t\t0.8193\n", "x: 1, values: 3"],
      ["0;1,225\n2 000;1,007\n4 000;0,8193\n", "x: 1, values: 2"],
      ["# no header\n0  340  1.225\n2e3  333  1.007\n4.0D+03  325  .8193\n", "x: 1, values: 3"],
    ]
  ) assert.deepEqual(await tableFrom(folder, content, keys), AIR);
  assert.deepEqual(
    await tableFrom(folder, "h,mach,F\n5,1,4\n0,0,1\n0,1,3\n5,0,2\n", "x: mach, y: h, values: F"),
    { x: [0, 1], y: [0, 5], values: [[1, 2], [3, 4]] },
  );
  const sheet = (name, factor) => ({
    sheet: name,
    data: [["altitude", "density"], ...AIR.x.map((x, i) => [x, factor * AIR.values[i]])],
  });
  const workbook = await writeXlsxFile([sheet("cold", 2), sheet("mild", 1)]).toBuffer();
  assert.deepEqual(
    await tableFrom(folder, workbook, "x: altitude, values: density, sheet: mild"),
    AIR,
  );
  await assertRefused(
    () => tableFrom(folder, workbook),
    /several sheets. Add sheet, with one of: cold, mild/,
  );
});

testWithFiles("a mistake in a table's file is refused with both places", async (folder) => {
  const pairs = "x: 1, y: 2, values: 3";
  for (
    const [content, message, keys] of [
      [
        "altitude,density\n0,1\n5,2\n\n5,3\n",
        /p.yaml:7: tables.f.file: .*air:5: 5 stands twice.*line 3/,
      ],
      ["altitude,densty\n0,1\n5,2\n", /air:1: there is no column "density". Did you mean "densty"/],
      ["altitude,density,density\n0,1,1\n5,2,2\n", /air:1: columns 2 and 3 are both/],
      ["altitude,density\n0,1\n5,\n", /air:3: column 2, "density": the cell is empty/],
      ["altitude;density\n0;2\n5.000;1\n", /air:3: .*If they are thousands/],
      ["altitude,density\n0,1\n", /air:1: a table needs at least two rows/],
      ["0,1\n5,2\n", /no header.*\{x: 1, values: 2\}/],
      ["", /air is empty/],
      ["0,0,1\n0,1,2\n1,0,3\n", /air:3: the table is ragged: x = 1 has no row with y = 1/, pairs],
      ["0,0,1\n0,1,2\n0,0,3\n", /air:3: x = 0, y = 0 is on line 1 too/, pairs],
      ["0,1\n5,2\n", /:7: tables.f.x: .*counted from 1/, "x: 0, values: 1"],
      ["0,1\n5,2\n", /:7: tables.f.values: .*the column of x too/, "x: 1, values: 1"],
      ["0,1\n5,2\n", /:7: tables.f.y: .*the column of x too/, "x: 1, y: 1, values: 2"],
      ["0,1\n5,2\n", /:7: tables.f.value: .*Did you mean "values"/, "x: 1, value: 2"],
    ]
  ) await assertRefused(() => tableFrom(folder, content, keys), message);
  Deno.writeTextFileSync(
    join(folder, "p.yaml"),
    fileWith("{ f: { file: lost.csv, x: a, values: b } }"),
  );
  await assertRefused(
    () => loadProblem(join(folder, "p.yaml")),
    /p.yaml:7: tables.f.file: Cannot read .*lost.csv: no such file/,
  );
});

testWithFiles(
  "a file is found beside the file that names it, and extends can replace it",
  async (folder) => {
    const base = join(folder, "base");
    Deno.mkdirSync(base);
    await tableFrom(base, "altitude,density,sound\n0,1,340\n5,2,333\n");
    Deno.writeTextFileSync(join(folder, "air"), "altitude,density\n0,7\n5,8\n");
    for (
      const [over, values] of [["{}", [1, 2]], ["{ values: sound }", [340, 333]], [
        "{ file: air }",
        [7, 8],
      ], ["{ x: [0, 5], values: [3, 4] }", [3, 4]]]
    ) {
      Deno.writeTextFileSync(
        join(folder, "top.yaml"),
        `extends: base/p.yaml\ntables: { f: ${over} }`,
      );
      assert.deepEqual((await loadProblem(join(folder, "top.yaml"))).definition.tables.f, {
        x: [0, 5],
        values,
      });
    }
  },
);

Deno.test("a grid in the problem may fall, or repeat a point", () => {
  const table = "{ f: { x: [1, 0, 0], y: [5, 0], values: [[4, 3], [2, 1], [2, 1]] } }";
  const { phases: [{ dynamics }] } = compileProblem(sourceWith(table, "f(x, u)"));
  assertNear([[0, 0], [0, 5], [1, 0], [1, 5]].flatMap((at) => [...evaluate(dynamics, [], at)]), [
    1,
    2,
    3,
    4,
  ], 1e-12);
});

testWithFiles("a RASP thrust curve is read, and begins at zero", async (folder) => {
  const motor = "K500 54 400 P 0.8 1.5 XY\n  0.05 600\n  1.0 500\n  2.0 0\n";
  const read = (text) => tableFrom(folder, text, "x: 1, values: 2");
  assert.deepEqual(await read(`; from the stand\n${motor};\n`), {
    x: [0, 0.05, 1, 2],
    values: [0, 600, 500, 0],
  });
  await assertRefused(() => read(motor + motor), /air:5: a second motor/);
});
