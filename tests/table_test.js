import assert from "node:assert/strict";
import fc from "fast-check";
import { readCaseTable } from "../lib/study/case_tables/case_table.ts";
import { loadSource } from "../lib/problem/language/load.ts";
import { compileProblem } from "../lib/problem/language/problem.ts";
import { decodeText } from "../lib/base/files/text.ts";
import { InputError } from "../mod.ts";
import { assertRefused } from "./support/testing.js";

const problem = compileProblem(await loadSource("landing"));
const read = (content) =>
  readCaseTable(
    decodeText(typeof content === "string" ? new TextEncoder().encode(content) : content, "t.csv"),
    "t.csv",
    problem,
  );

const CLEAN = "m_wet,r_init[0]\n2.25,7.5\n2,-1250\n";
const units = (text) => Uint16Array.from(text, (letter) => letter.charCodeAt(0));

const SAME = {
  "semicolons and decimal commas": "m_wet;r_init[0]\n2,25;7,5\n2;-1250\n",
  "a separator line": "sep=;\nm_wet;r_init[0]\n2.25;7.5\n2;-1250",
  "tabs and decimal commas": "m_wet\tr_init[0]\n2,25\t7,5\n2\t-1250\n",
  "aligned spaces": "  m_wet   r_init[0]\n   2.25         7.5\n   2        -1250\n",
  "quoted decimal commas": '"m_wet","r_init[0]"\n"2,25","7,5"\n"2","-1.250,0"\n',
  "a byte-order mark and CRLF": `\ufeff${CLEAN.replaceAll("\n", "\r\n")}`,
  "UTF-16": new Uint8Array(units(`\ufeff${CLEAN}`).buffer),
  "big-endian UTF-16": new Uint8Array(
    units(`\ufeff${CLEAN}`).map((unit) => unit << 8 | unit >> 8).buffer,
  ),
  "a Windows code page": Uint8Array.from(
    units(`Étude\nm_wet (kg),r_init[0] (µm)\n2.25,7.5\n2,-1250\n`),
  ),
  "a title and comments":
    `Sweep of m_wet and r_init[0], 12 March 2026\n# m_wet was 2\n,,\n${CLEAN}# end\n`,
  "a title that names a parameter, and a year": `Varied: m_wet\n2024\n${CLEAN}`,
  "a unit that is named like a parameter": "m_wet,r_init[0]\ng,m\n2.25,7.5\n2,-1250\n",
  "NumPy's header": "# m_wet r_init[0]\n2.250000e+00 7.500000e+00\n2.000000e+00 -1.250000e+03\n",
  "NumPy's header with another separator": "# m_wet,r_init[0]\n2.25 7.5\n2 -1250\n",
  "Fortran's exponents": "m_wet r_init[0]\n0.225D+01 7.5d0\n2.D0 -1.25D+03\n",
  "units in braces and brackets": "m_wet {kg},r_init[0] [m]\n2.25,7.5\n2,-1250\n",
  "units between spaces": "m_wet (metric t) r_init[0] [m]\n2.25 7.5\n2 -1250\n",
  "a row of bare units": "m_wet;r_init[0]\n-;m/s^2\n2.25;7.5\n2;-1250\n",
  "a row of units": "m_wet,r_init[0]\n[kg],[m]\n2.25,7.5\n2,-1250\n",
  "trailing separators and empty rows": "m_wet,r_init[0],\n\n2.25,7.5,\n,,\n2,-1250,,\n\n",
  "other case and order": "R_INIT[0] , M_Wet\n7.5 , 2.25\n\u22121250 , +2\n",
  "pandas' index": ",m_wet,r_init[0]\n0,2.25,7.5\n1,2,-1250\n",
  "R's row names": '"m_wet" "r_init[0]"\n"1" 2.25 7.5\n"2" 2 -1250\n',
  "labels": 'Case,m_wet,site,r_init[0]\n#1,2.25,"near,\nlow",7.5\n#2,2,far,-1250\n',
  "dates and numbered labels":
    "day,variant,m_wet,r_init[0]\n2024-01-02,1a,2.25,7.5\n2024-01-03,1b,2,-1250\n",
  "our own runs.csv":
    "run,m_wet,r_init[0],status,cost,fuel,other,worst_constraint\n0,2.25,7.5,converged,1,1,1,tilt\n1,2,-1250,infeasible,,,,\n",
};

for (const [name, content] of Object.entries(SAME)) {
  Deno.test(`a table with ${name} gives the clean file's cases`, () => {
    const { columns, values } = read(content);
    assert.deepEqual([columns, [...values]], [["m_wet", "r_init[0]"], [2.25, 7.5, 2, -1250]]);
  });
}

const REFUSED = {
  "an empty cell": [
    "m_wet,r_init[0]\n2,7\n,8\n",
    /^t\.csv:3: column 1, "m_wet": the cell is empty/,
  ],
  "a short row": [
    "m_wet,r_init[0]\n2,7\n2\n",
    /^t\.csv:3: column 2, "r_init\[0\]": the cell is empty/,
  ],
  "a short row between spaces": [
    "m_wet r_init[0]\n2 7\n8\n",
    /^t\.csv:3: column 2: the row has 1 cells/,
  ],
  "a misspelt column": [
    "m_wet,r_int[0]\n2,7\n",
    /^t\.csv:1: column 2, "r_int\[0\]": .*Did you mean "r_init\[0\]"/,
  ],
  "a misspelt column below a comment that has it right": [
    "# varied: m_wet r_init[0]\nr_init[0] m_wte\n6.5 2\n",
    /^t\.csv:2: column 2, "m_wte": .*Did you mean "m_wet"/,
  ],
  "only misspelt columns": [
    "mwet,r_int[0]\n2,7\n",
    /^t\.csv:1: column 1, "mwet": .*Did you mean "m_wet"/,
  ],
  "an unknown column of numbers": [
    "m_wet,height\n2,7\n",
    /^t\.csv:1: column 2, "height": there is no such parameter/,
  ],
  "an unknown column of numbers with units": [
    "v_max,wet_mass\n3,2 kg\n3,2100 g\n",
    /^t\.csv:1: column 2, "wet_mass": there is no such parameter/,
  ],
  "a vector in one column": [
    'r_init,m_wet\n"[6.5, 4, 1]",2\n',
    /^t\.csv:1: column 1, "r_init": .*r_init\[0\], r_init\[1\], r_init\[2\]/,
  ],
  "an unknown column of vectors": ['start,m_wet\n"[6.5, 4, 1]",2\n', /"start": there is no such/],
  "a column twice": ["m_wet,M_WET\n2,3\n", /column 1 is m_wet too/],
  "decimal commas between commas": [
    "m_wet,r_init[0]\n2,25,7,5\n",
    /^t\.csv:2: column 3: .*semicolons/,
  ],
  "a comma that may set off thousands": [
    "m_wet\tr_init[0]\n2\t1,250\n",
    /^t\.csv:2: column 2, .*a decimal or a thousand/,
  ],
  "both decimal marks": [
    "m_wet;r_init[0]\n2,5;1.250\n",
    /^t\.csv:2: column 2, .*different decimal marks/,
  ],
  "a word": ["m_wet\nNaN\n2\n", /^t\.csv:2: column 1, "m_wet": "NaN" is not a finite number/],
  "a spreadsheet's error": [
    "m_wet,v_max\n2,3\n#DIV/0!,3\n",
    /^t\.csv:3: column 1, "m_wet": "#DIV\/0!" is not/,
  ],
  "a first row of missing values": ["m_wet,v_max\nn/a,NaN\n2,3\n", /^t\.csv:2: column 1/],
  "a number beyond f64": ["m_wet\n1e999\n", /not a finite number/],
  "no header": ["2,7\n3,8\n", /there is no header/],
  "no rows": ["m_wet\n", /no rows below the header/],
  "an open quote": ['m_wet,label\n2,"a\n', /^t\.csv:2: a quote is not closed/],
  "a spreadsheet's own format": [Uint8Array.of(0x50, 0x4b, 3, 4, 20, 0, 0, 0), /not a text file/],
};

for (const [name, [content, message]] of Object.entries(REFUSED)) {
  Deno.test(`a table with ${name} is refused with its place`, () =>
    assertRefused(() => read(content), message));
}

Deno.test("a column that is not used is named", () => {
  assert.match(read("m_wet,optimal_fuel,_mine\n2,0.4,1\n").notes.join(), /optimal_fuel, _mine/);
});

Deno.test("a row that begins like a comment is named, and is solved once its label is quoted", () => {
  const table = 'case,m_wet\nlow,2\n%5 up,2.1\n!check,2.2\n# 4,2.3\n# a remark\n"%6 up",2.4\n';
  const { values, notes } = read(table);
  assert.deepEqual([...values], [2, 2.4]);
  assert.match(notes.join(), /not solved: 3, 4, 5\. .*quotes/);
  assert.match(read("m_wet v_max\n2 3\n#2.1 3\n").notes.join(), /not solved: 3\./);
  return assertRefused(() => read("case,m_wet\n%a,2\n"), /no rows[^]*not solved: 2\./);
});

Deno.test("between semicolons, the nominal value tells whether a point may set off thousands", async () => {
  const heavy = compileProblem(
    await loadSource({ extends: "landing", parameters: { m_wet: 8000 } }),
  );
  const readHeavy = (text) => readCaseTable(text, "t.csv", heavy);
  await assertRefused(
    () => readHeavy("v_max;m_wet\n3;8.100\n"),
    /^t\.csv:2: column 2, "m_wet": "8\.100" could be a decimal or a thousand.*8100 or 8\.1000/,
  );
  for (const text of ["v_max;m_wet\n3.5;8.100\n", "v_max,m_wet\n3,8.100\n", "m_wet\n8.100\n"]) {
    assert.equal(readHeavy(text).values[0], 8.1);
  }
  const plain = read("m_wet;T_max\n2.100;6.500\n");
  assert.deepEqual([[...plain.values], plain.notes], [[2.1, 6.5], []]);
  assert.match(
    read("m_wet;v_init[2]\n2;1.250\n").notes.join(),
    /^t\.csv:2: column 2, .*as decimals/,
  );
});

Deno.test("any numbers survive any way of saving them, or are refused as ambiguous", () => {
  const number = fc.oneof(
    fc.double({ noNaN: true, noDefaultInfinity: true }),
    fc.integer({ min: -99999, max: 99999 }).map((n) => n / 1000),
  );
  const way = fc.record({
    delimiter: fc.constantFrom(",", ";", "\t", " "),
    comma: fc.boolean(),
    end: fc.constantFrom("\n", "\r\n", "\r"),
    title: fc.constantFrom("", "Run 7\n", "% m_wet\n\n"),
  });
  fc.assert(
    fc.property(
      fc.array(fc.tuple(number, number), { minLength: 1 }),
      way,
      (rows, { delimiter, comma, end, title }) => {
        const cell = (value) => !comma ? `${value}` : `"${String(value).replace(".", ",")}"`;
        const text = title + [
          ["m_wet", "v_max"],
          ...rows.map((row) => row.map(cell)),
        ].map((row) => row.join(delimiter)).join(end);
        try {
          assert.deepEqual([...read(text).values], rows.flat().map((value) => value + 0));
        } catch (error) {
          if (!comma || !/a decimal or a thousand/.test(error.message)) throw error;
        }
      },
    ),
    { seed: 3, numRuns: 500 },
  );
});

Deno.test("no text gives anything but finite cases or a clear refusal", () => {
  const piece = fc.constantFrom(
    "m_wet",
    "v_max",
    "run",
    "x",
    "\n",
    "\n",
    ",",
    ";",
    "\t",
    " ",
    '"',
    "#",
    "(",
    ")",
    "[",
    "]",
    "1",
    "2.5",
    "1,000",
    "e",
    "-",
  );
  fc.assert(
    fc.property(fc.array(piece, { maxLength: 30, size: "max" }), (pieces) => {
      try {
        const { columns, values } = read(pieces.join(""));
        assert.ok(
          values.length > 0 && values.length % columns.length === 0 &&
            values.every(Number.isFinite),
        );
      } catch (error) {
        if (!(error instanceof InputError) || !error.message.startsWith("t.csv")) throw error;
      }
    }),
    { seed: 4, numRuns: 5000 },
  );
});
