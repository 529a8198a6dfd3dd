/** `deno task suite`: realistic dispersed problems as whole commands, against their baselines. */
import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { InputError, messageOf } from "../../lib/errors.ts";
import { aligned } from "../../lib/study/report/aligned.ts";
import { figure, percent } from "../../lib/study/report/wording.ts";
import { baselineSchema, figuresOf, regressions } from "./baseline.ts";
import { geometricMean, locate, SUITE, YARDSTICK } from "./problems.ts";
import { type Timed, timeStudy } from "./study.ts";

const ROOT = fileURLToPath(new URL("../..", import.meta.url));
const USAGE =
  "deno task suite [PROBLEM...] [--against CHECKOUT] [--baseline FILE] [--update-baseline]";

interface Row {
  name: string;
  own: Timed;
  other?: Timed;
}

function table(rows: Row[], yardstick: Timed, runs: number): string[] {
  const head = [
    "",
    "converged",
    "mean cost",
    "iterations",
    "set-up, s",
    "whole, s",
    "ms a case",
    "× landing",
  ];
  const more = ["the other's: converged", "cost, better by", "iterations", "time, ×"];
  const cells = rows.map(({ name, own, other }) => [
    name,
    `${own.converged}/${runs}`,
    figure(own.cost),
    ...[own.iterations, own.setUp, own.whole, 1000 * own.solve / runs, own.solve / yardstick.solve]
      .map((value) => figure(value, 2)),
    ...other
      ? [
        `${other.converged}`,
        percent((own.maximize ? -1 : 1) * (own.cost - other.cost) / Math.abs(own.cost)),
        figure(other.iterations, 3),
        figure(other.solve / own.solve, 2),
      ]
      : [],
  ]);
  return aligned([[...head, ...rows[0].other ? more : []], ...cells], 1);
}

function headlines(rows: Row[], runs: number): string[] {
  const line = (words: string, worst: "least" | "most", of: (row: Row) => number): string => {
    const row = rows.reduce((a, b) => (of(b) > of(a)) === (worst === "most") ? b : a);
    const mean = figure(geometricMean(rows.map(of)), 2);
    return `${words}: ${mean} by geometric mean, and at ${worst} ${
      figure(of(row), 2)
    } (${row.name}).`;
  };
  return [
    line("Milliseconds a case", "most", ({ own }) => 1000 * own.solve / runs),
    line("Iterations a case", "most", ({ own }) => own.iterations),
    ...rows[0].other
      ? [
        line("Times as fast as the other checkout", "least", ({ own, other }) =>
          other!.solve / own.solve),
      ]
      : [],
  ];
}

async function main(): Promise<number> {
  const { values, positionals } = parseArgs({
    args: Deno.args,
    allowPositionals: true,
    options: {
      against: { type: "string" },
      baseline: { type: "string" },
      "update-baseline": { type: "boolean" },
    },
  });
  const pathOf = (given: string): string => resolve(Deno.env.get("INIT_CWD") ?? ".", given);
  const names = positionals.length > 0 ? positionals : SUITE;
  names.forEach(locate);
  const against = values.against && pathOf(values.against);
  if (against && !existsSync(join(against, "bin", "softland.js"))) {
    throw new InputError(`--against needs a checkout of Softland, and ${against} is none.`);
  }
  const path = values.baseline
    ? pathOf(values.baseline)
    : join(ROOT, "fixtures", "baselines", "suite.json");
  const baseline = baselineSchema.parse(JSON.parse(await Deno.readTextFile(path)));
  const { runs } = baseline;
  const measure = async (name: string): Promise<Row> => {
    console.error(`Solving ${runs} runs of ${name}.`);
    const own = await timeStudy(ROOT, name, runs);
    return { name, own, other: against ? await timeStudy(against, name, runs) : undefined };
  };

  const yardstick = await measure(YARDSTICK);
  const rows: Row[] = [];
  const faults: string[] = [];
  for (const name of names) {
    const row = await measure(name);
    const figures = figuresOf(row.own, yardstick.own);
    if (values["update-baseline"]) baseline.problems[name] = figures;
    let found = regressions(name, figures, baseline);
    // One slow timing is no regression, so both are timed again, under the same load.
    if (found.time) {
      const again = figuresOf(
        await timeStudy(ROOT, name, runs),
        await timeStudy(ROOT, YARDSTICK, runs),
      );
      found = regressions(name, again, baseline);
    }
    rows.push(row);
    faults.push(...Object.values(found));
  }
  console.log(
    [...table([yardstick, ...rows], yardstick.own, runs), "", ...headlines(rows, runs)].join("\n"),
  );
  if (values["update-baseline"]) {
    await Deno.writeTextFile(path, JSON.stringify(baseline, null, 2) + "\n");
  }
  console.log(
    faults.join("\n") ||
      (values["update-baseline"] ? "The baseline is written." : "No regression."),
  );
  return faults.length > 0 ? 1 : 0;
}

Deno.exit(
  await main().catch((error) => {
    const isInput = error instanceof InputError || String(error.code).startsWith("ERR_PARSE_ARGS");
    console.error(`error: ${messageOf(error)}${isInput ? `\nUsage: ${USAGE}` : ""}`);
    return isInput ? 2 : 1;
  }),
);
