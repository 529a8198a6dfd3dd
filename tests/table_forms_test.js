import assert from "node:assert/strict";
import { join } from "node:path";
import fc from "fast-check";
import { strFromU8, strToU8, unzipSync, zipSync } from "fflate";
import writeWorkbook from "write-excel-file/universal";
import { loadCaseTable, readCaseTable } from "../lib/study/case_tables/case_table.ts";
import { givenCases } from "../lib/study/cases/given_cases.ts";
import { loadSource } from "../lib/problem/language/load.ts";
import { compileProblem } from "../lib/problem/language/problem.ts";
import { decodeText } from "../lib/base/files/text.ts";
import { loadProblem } from "../mod.ts";
import { CART } from "./support/studies.js";
import { assertRefused, testWithFiles } from "./support/testing.js";

const problemWith = async (more) =>
  compileProblem(
    await loadSource({ ...CART, parameters: { ...CART.parameters, r: [0, 0, 0], ...more } }),
  );
const problem = await problemWith();
const read = (text, columns, of = problem) => readCaseTable(text, "t", of, columns?.split(","));

/** The values by column, and the labels if there are any. */
function contents({ columns, values, labels }) {
  const own = columns.map((
    name,
    i,
  ) => [name, [...values].filter((_, at) => at % columns.length === i)]);
  return Object.fromEntries(labels ? [...own, ["label", labels]] : own);
}

const dist = [90, 110];
const R = { "r[0]": [7], "r[1]": [4], "r[2]": [1] };

const READ = {
  "its own run numbers": ["run,dist\n101,90\n205,110", { dist, label: ["101", "205"] }],
  "our run numbers": ["run,dist\n0,90\n1,110", { dist }],
  "names and numbers": ["run,case,dist\n1,a,90\n2,b,110", { dist, label: ["a", "b"] }],
  "a first column of text": ["site,dist\nnorth,90\nsouth,110", { dist, label: ["north", "south"] }],
  "a count that is no run number": ["n,dist\n5,90\n5,110", { dist }],
  "labels that are parameters": ["case,dist\ndist,90\nspeed,110", {
    dist,
    label: ["dist", "speed"],
  }],
  "MATLAB's columns": ["r_3,r_1,r_2\n1,7,4", R],
  "some of MATLAB's columns": ["r_2\n4", { "r[1]": [4] }],
  "columns numbered from 0": ["r_0,r_1,r_2\n7,4,1", R],
  "brackets that MATLAB has replaced": ["r_0_,r_1_,r_2_\n7,4,1", R],
  "R's columns": ["r.1,r.2,r.3\n7,4,1", R],
  "dashes for units": ["case,dist,speed\n,-,-\n0,90,1", { dist: [90], speed: [1] }],
  "a Markdown fence": ["```csv\ndist\n90\n110\n```\n", { dist }],
  "JSON lines": ['{"dist": 90}\n\n{"dist": 1.1e2}\n', { dist }],
  "JSON vectors and labels": ['{"id": "a", "r": [7, 4, 1], "note": "{"}', { ...R, label: ["a"] }],
  "a JSON list with comments": ['// two\n[\n {"dist": 90},\n {"dist": "110"},\n]', { dist }],
  "a JSON list under a key": ['{"cases": [{"dist": 90}, {"dist": 110}]}', { dist }],
  "chosen JSON keys": ['{"in": {"x": 90}, "seed": 1}', { dist: [90] }, "dist=in.x"],
  "chosen columns": [
    "seed,X0 (m),speed,dist\n1,7,2,x",
    { speed: [2], "r[0]": [7] },
    "r[0]=x0,speed",
  ],
  "swapped columns": ["dist,speed\n1,90", { dist: [90], speed: [1] }, "dist=speed,speed=dist"],
  "a chosen vector": ["p_1,p_2,p_3,e\n7,4,1,0", R, "r=p"],
  "chosen labels": ["seed,dist\n11,90\n12,110", { dist, label: ["11", "12"] }, "dist,label=seed"],
  "a name and a number": ["a,b\n90,1", { dist: [90], speed: [1] }, "dist=a,speed=2"],
  "no header": ["5.5,90\n6,110", { dist }, "dist=2"],
  "no header and one column": ["90\n110", { dist }, "dist=1"],
  "no header and a vector": ["% x y z\n0 7 4 1", R, "r=2"],
  "no header and labels": ["a;1,5\nb;2,5", { dist: [1.5, 2.5], label: ["a", "b"] }, "dist=2"],
  "no header and decimal commas between spaces": [
    "1,5 2,5\n3,5 4,5",
    { dist: [1.5, 3.5] },
    "dist=1",
  ],
  "a header above numbered columns": [
    "Title\nrun,x\n-,m\n7,90\n8,110",
    { dist, label: ["7", "8"] },
    "dist=2",
  ],
};

for (const [name, [text, expected, columns]] of Object.entries(READ)) {
  Deno.test(`a table with ${name} is read`, () =>
    assert.deepEqual(contents(read(text, columns)), expected));
}

const REFUSED = [
  [
    "run_idx,dist,seed,result_a\n0,90,11,1.5",
    /"seed"[^]*"result_a"[^]*add: --columns dist\n(?!.*=seed)/,
  ],
  ["dist,sped,r_x\n1,2,3", /--columns dist\n.*--columns 'dist,speed=sped,r\[0\]=r_x'/],
  ["r[1],r[2],r[3]\n7,4,1", /count from 0[^]*'r\[0\]=r\[1\],r\[1\]=r\[2\],r\[2\]=r\[3\]'/],
  ["r_0,r_1,r_2,r_3\n7,4,1,0", /"r_3": there is no such parameter/],
  ["90,1\n110,2", /no header.*--columns dist=1,speed=2/],
  ['{"dist": 90}\n{"speed": 1}', /^t:1: column 2, "speed": the cell is empty/],
  ['{"dist": 90}\n{"dist": NaN}', /^t:2: this is not JSON: invalid symbol at NaN/],
  ['{"dist": 90}\n{"dist": 1', /^t:2: this is not JSON/],
  ['{"dist": 90, "dist": 1}', /^t:1: "dist" is given twice/],
  ['{"dist": [90, 110]}', /"dist\[0\]": dist is one number(?![^]*add: )/],
  ["a,b\n1,2", /no column "x"[^]*there is no column 3\. The last is 2/, "dist=x,speed=3"],
  ["a,a\n1,2", /columns 1 and 2 are both "a"/, "dist=a"],
  ["a\n1", /The parameter comes first: write dist=a/, "a=dist"],
  ["a\n1", /gives r\[1\] twice/, "r,r[1]=a"],
  ["1,2", /count from 1/, "dist=0"],
  [",1\n90,2", /^t:1: column 1: the cell is empty/, "dist=1"],
  ["NaN,1\n90,2", /^t:1: column 1: "NaN"/, "dist=1"],
  ["90,5\n100\n110,5", /^t:2: .*the first row has 2\. With decimal commas/, "dist=1"],
  ["case,dist\nmax,\na,1\nb,2", /^t:2: column 2, "dist": the cell is empty/],
];

Deno.test("a table that cannot be read is refused with the cause, and the flag that would serve", async () => {
  for (const [text, message, columns] of REFUSED) {
    await assertRefused(() => read(text, columns), message);
  }
});

Deno.test("a parameter keeps its name against a numbered column and the labels", async () => {
  const table = read("case,r_1,label\na,1,2", undefined, await problemWith({ r_1: 0, label: 0 }));
  assert.deepEqual([table.columns, table.labels], [["r_1", "label"], ["a"]]);
  assert.match(table.notes.join(), /kept as case_label/);
  assert.match(read("r_1,r_2\n7,4").notes.join(), /MATLAB.*r_1 as r\[0\], r_2 as r\[1\]/);
});

Deno.test("rows of totals and means are left out with a note", () => {
  const head = "case,dist,speed\na,90,1\nb,100,2\nc,120,4\n";
  for (
    const rows of [
      "Total,310,7",
      "Grand Total:,310,",
      "Summe,310,2.33",
      "\nAverage,103.3,2.333333333\nStd. dev.,15.28,1.53\nMin,90,1\nMax,120,4\nCount,3,3",
      ",310,7",
      "Total,,",
    ]
  ) {
    const table = read(head + rows);
    assert.deepEqual([contents(table).dist, table.labels, table.warnings], [[90, 100, 120], [
      "a",
      "b",
      "c",
    ], []], rows);
    assert.match(table.notes.join(), /were left out: line [56]/);
  }
  const corners = read("case,dist\nmin,90\nnominal,100\nmax,110\nTotal,300");
  assert.deepEqual(corners.labels, ["min", "nominal", "max"]);
  const grouped = read("case,dist\na,1\nb,2\nA Total,3\nc,4\nd,6\nB Total,10\nTotal,13");
  assert.deepEqual([...grouped.values], [1, 2, 4, 6]);
  assert.deepEqual([...read("dist,speed\n1,2\n3,4\nTotal,6").values], [1, 2, 3, 4]);
});

Deno.test("cases that are only labelled like totals and means are solved", () => {
  for (
    const [rows, mayHideViolation] of [
      ["min,90\nmean,100\nmax,110", false],
      ["min,90\nmax,110\nmean,100", false],
      ["low,90\nmean,100\nhigh,110", false],
      ["a,8000\nb,8005\nmax,8012", false],
      ["none,0\npartial,0.5\ntotal,1", true],
      ["a,90\nb,110\nmean,250", true],
    ]
  ) {
    const { values, warnings } = read(`case,dist\n${rows}`);
    assert.deepEqual([values.length, warnings.length], [3, +mayHideViolation], rows);
  }
  assert.match(read("dist\n1\n2\n4\n7").warnings[0], /solved as cases: line 5/);
  assert.equal(read("# Every row is a case.\ncase,dist\na,1\nb,2\nTotal,3").values.length, 3);
});

Deno.test("the clean copy of any labelled cases reads back as the same cases", async () => {
  const label = fc.oneof(
    fc.constantFrom(
      "Total",
      "mean",
      "",
      "dist",
      "#1",
      "=1+1",
      "-5",
      "a;b;c",
      'x "y", z',
      "0",
      "NaN",
    ),
    fc.string(),
  );
  const row = fc.record({ label, dist: fc.integer({ min: 0, max: 3 }) });
  await fc.assert(
    fc.asyncProperty(fc.array(row, { minLength: 1, maxLength: 5 }), async (cases) => {
      const { text, values, labels } = await givenCases(cases, {}, problem);
      const again = read(text);
      const unescaped = again.labels?.map((one, i) =>
        labels[i].startsWith("'") ? one : one.replace(/^'/, "")
      );
      assert.deepEqual([again.values, unescaped], [values, labels]);
    }),
    { seed: 8, numRuns: 500 },
  );
});

/** Reads a workbook of these sheets, after `edit` has changed the XML of its parts. */
async function workbook(folder, sheets, options, edit = (xml) => xml) {
  const blob = await writeWorkbook(Object.entries(sheets).map(([sheet, data]) => ({ sheet, data })))
    .toBlob();
  const parts = Object.entries(unzipSync(await blob.bytes()));
  const path = join(folder, "book");
  Deno.writeFileSync(
    path,
    zipSync(
      Object.fromEntries(parts.map(([name, bytes]) => [name, strToU8(edit(strFromU8(bytes)))])),
    ),
  );
  return await loadCaseTable(path, problem, options);
}

testWithFiles("a workbook is read from the sheet that has the cases", async (folder) => {
  const sheets = {
    About: [["Made by us"]],
    Cases: [["Study"], [], [null, "Case", "dist (m)"], [null, "#a, b", 1.234], [
      null,
      "c",
      0.1 + 0.2,
    ], [null, "Total", 1.534]],
    "More cases": [["dist"], [5]],
  };
  const table = await workbook(folder, sheets);
  assert.deepEqual(contents(table), { dist: [1.234, 0.1 + 0.2], label: ["#a, b", "c"] });
  assert.match(table.notes.join(), /only the sheet "Cases".*'More cases'.*line 6 \(Total\)/);
  assert.deepEqual(contents(await workbook(folder, sheets, { sheet: "more cases" })), {
    dist: [5],
  });
  const hide = (xml) => xml.replace('name="Cases"', 'name="Cases" state="hidden"');
  assert.deepEqual(contents(await workbook(folder, sheets, {}, hide)), { dist: [5] });
  await assertRefused(() => workbook(folder, sheets, { sheet: "Case" }), /Did you mean "Cases"/);
  assert.deepEqual(
    contents(await workbook(folder, { A: [[0, 90], [1, 110]] }, { columns: ["dist=2"] })),
    { dist },
  );
});

testWithFiles(
  "a workbook's errors and unworked formulas do not pass for blank rows",
  async (folder) => {
    const last = (cell) =>
      workbook(
        folder,
        { A: [["dist"], [90], [777]] },
        {},
        (xml) => xml.replace(/<c r="A3".*?<\/c>/, cell),
      );
    await assertRefused(
      () => last('<c r="A3" t="e"><f>1/0</f><v>#DIV/0!</v></c>'),
      /book:3: .*#DIV\/0!/,
    );
    await assertRefused(() => last('<c r="A3"><f>A2+20</f><v/></c>'), /book:3: .*no stored result/);
    assert.deepEqual(contents(await last('<c r="A3"><f>A2+20</f><v>110</v></c>')), { dist });
    const path = join(folder, "other");
    for (
      const [bytes, message] of [
        [Uint8Array.of(0xd0, 0xcf, 0x11, 0xe0), /old \.xls workbook.*Save it as \.xlsx/],
        [zipSync({ "content.xml": strToU8("") }), /another kind, such as \.ods/],
        [Uint8Array.of(0x50, 0x4b, 3, 4, 9), /cannot be read as an \.xlsx/],
      ]
    ) {
      Deno.writeFileSync(path, bytes);
      await assertRefused(() => loadCaseTable(path, problem), message);
    }
  },
);

Deno.test("one line in a code page does not spoil the labels in UTF-8", () => {
  const bytes = Uint8Array.of(...strToU8("Rôti\nM"), 0xfc, ...strToU8("ller"));
  assert.equal(decodeText(bytes, "t"), "Rôti\nMüller");
});

testWithFiles(
  "a problem that was pasted is read, or its message names the cause",
  async (folder) => {
    const path = join(folder, "p.yaml");
    const load = async (
      text,
    ) => (Deno.writeTextFileSync(path, text), (await loadProblem(path)).definition);
    const yaml = "extends: landing\nparameters:\n  m_wet: 2.5\n  v_max: 2 * m_wet\n";
    const json =
      '{\n"extends": "landing", // base\n/* a\nb */ "parameters": {"m_wet": 2.5, "v_max": "2 * m_wet",}\n}';
    const clean = await load(yaml);
    for (
      const text of [
        `Here it is:\n\n\`\`\`yaml\n${yaml}\`\`\`\nEnjoy.`,
        yaml.replaceAll(" ", "\u00a0"),
        yaml.replace("m_wet:", "m_\u200bwet:"),
        json,
        `~~~\n// top\n${json}\n~~~`,
      ]
    ) assert.deepEqual(await load(text), clean, text);
    assert.equal((await load(`${yaml}description: a\u00a0b // c`)).description, "a\u00a0b // c");
    for (
      const [text, message] of [
        [`\`\`\`\n${yaml}  T_max: x\n\`\`\``, /p\.yaml:6: parameters\.T_max/],
        [`\`\`\`\n${yaml}\`\`\`\nminimize: t`, /:7: this key is outside the Markdown fence/],
        [`\`\`\`\n${yaml}\`\`\`\n\`\`\`sh`, /:7: a second Markdown fence/],
        [`// top\n${yaml}`, /comments begin with #/],
        [`${yaml}  T_max: 6 // more`, /comments begin with #/],
        [`${yaml}solver:\n  nodes: 9 // more`, /comments begin with #/],
        [`${yaml}  T_max: “6”`, /curly quotes/],
      ]
    ) await assertRefused(() => load(text), message);
  },
);
