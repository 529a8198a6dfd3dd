// deno task risk [SEEDS [RUNS [PROBLEM...]]]: how often the interval of `risk` holds a known probability.
import { InputError, suggest } from "../../lib/errors.ts";
import { estimateRisk } from "../../lib/study/api/estimate_risk.ts";
import { aligned } from "../../lib/study/report/aligned.ts";
import { PUBLISHED } from "./problems.ts";

const [seeds = "100", runs = "20000", ...named] = Deno.args;
const names = named.length > 0 ? named : Object.keys(PUBLISHED);
for (const name of names.filter((name) => !Object.hasOwn(PUBLISHED, name))) {
  throw new InputError(`There is no problem "${name}". ${suggest(name, Object.keys(PUBLISHED))}`);
}

const rows = [["problem", "truth", "intervals that hold it", "no estimate", "worst error"]];
const out = await Deno.makeTempDir();
try {
  for (const name of names) {
    const { problem, probability: truth } = PUBLISHED[name];
    let [held, refused, worst] = [0, 0, 0];
    for (let seed = 0; seed < +seeds; seed++) {
      const options = { seed, runs: +runs, out, overwrite: true, backend: "simd" } as const;
      const { probability, interval } = (await estimateRisk(problem, options)).summary.risk;
      if (probability === null || interval === null) refused++;
      else {
        held += +(interval[0] <= truth && truth <= interval[1]);
        worst = Math.max(worst, Math.abs(probability / truth - 1));
      }
    }
    const error = `${(100 * worst).toFixed(1)}%`;
    rows.push([name, truth.toExponential(2), `${held} of ${seeds}`, `${refused}`, error]);
  }
} finally {
  await Deno.remove(out, { recursive: true });
}
console.log(aligned(rows, 1).join("\n"));
