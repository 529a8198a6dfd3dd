import * as z from "zod";
import { figure, percent } from "../../lib/study/report/wording.ts";
import type { Timed } from "./study.ts";

const figuresSchema = z.object({
  converged: z.int(),
  cost: z.number(),
  iterations: z.number(),
  /** The time of solving, over the landing's in the same run. */
  time: z.number(),
});

export const baselineSchema = z.object({
  runs: z.int(),
  /** By what fraction each figure may be worse. The cost may be off by that either way. */
  tolerances: figuresSchema.extend({ converged: z.number() }),
  problems: z.record(z.string(), figuresSchema),
});

export type Figures = z.infer<typeof figuresSchema>;
export type Baseline = z.infer<typeof baselineSchema>;

export function figuresOf(
  { converged, cost, iterations, solve }: Timed,
  yardstick: Timed,
): Figures {
  const rounded = (value: number, digits: number): number => Number(value.toPrecision(digits));
  return {
    converged,
    cost: rounded(cost, 7),
    iterations: rounded(iterations, 3),
    time: rounded(solve / yardstick.solve, 2),
  };
}

/** A sentence for each figure that is worse than its baseline allows. */
export function regressions(
  name: string,
  now: Figures,
  { problems, tolerances }: Baseline,
): Partial<Record<keyof Figures, string>> {
  const then = problems[name];
  if (!then) return { converged: `${name} has no baseline. Write one with --update-baseline.` };
  const worse: Figures = {
    converged: 1 - now.converged / then.converged,
    cost: Math.abs(now.cost / then.cost - 1),
    iterations: now.iterations / then.iterations - 1,
    time: now.time / then.time - 1,
  };
  const keys = Object.keys(worse) as (keyof Figures)[];
  return Object.fromEntries(
    keys.filter((key) => !(worse[key] <= tolerances[key])).map((key) => [
      key,
      `${name}: ${key} is ${figure(now[key])} against ${
        figure(then[key])
      } in the baseline, which allows ${percent(tolerances[key])}.`,
    ]),
  );
}
