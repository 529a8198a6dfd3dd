/** A grid over some parameters, at each point of which the study's samples are run. */
import { InputError, suggest } from "../../errors.ts";
import { LIMITS } from "../../limits.ts";
import { givensRead } from "../../problem/graph/walk.ts";
import { entryNames } from "../../problem/language/definition.ts";
import { distributionNodes } from "../../problem/language/independence.ts";
import { applyOverrides } from "../../problem/language/overrides.ts";
import { compileProblem, type Problem } from "../../problem/language/problem.ts";
import { makeSampler } from "../../problem/sampling/sampling.ts";
import {
  countPoints,
  countSamples,
  pointOf,
  type StudyDesign,
  type Sweep,
  valuesAt,
} from "./design.ts";

/** Texts such as `m_wet=1.9:2.1:5` and `wind[0]=0,1,3`, or the values by name. */
export type SweepOption = string | string[] | Record<string, number[] | string>;

const FORMS = "Write NAME=FROM:TO:COUNT or NAME=a,b,c, as in m_wet=1.9:2.1:5.";

export function readSweep(option: SweepOption | undefined, { parameters }: Problem): Sweep {
  const given = typeof option === "string" || Array.isArray(option)
    ? [option].flat().map(splitAxis)
    : Object.entries(option ?? {});
  const entries = [...parameters].flatMap(([name, { length }]) => entryNames(name, length));
  const sweep = given.map(([name, written], i) => {
    const refuse = (cause: string): InputError => new InputError(`--sweep ${name}: ${cause}`);
    if (!entries.includes(name)) {
      throw refuse(
        parameters.has(name)
          ? `it has ${parameters.get(name)!.length} values. Sweep one entry, as in ${name}[0].`
          : `there is no such parameter. ${suggest(name, entries)}`,
      );
    }
    if (given.findIndex(([other]) => other === name) < i) {
      throw refuse("it is given twice. Remove one.");
    }
    const values = typeof written === "string" ? readValues(written, refuse) : written;
    if (new Set(values).size < values.length) throw refuse("a value stands twice. Remove one.");
    return { name, values };
  });
  if (countPoints(sweep) <= LIMITS.sweepPoints) return sweep;
  throw new InputError(
    `--sweep has ${
      countPoints(sweep)
    } points, and may have ${LIMITS.sweepPoints}. Give fewer values.`,
  );
}

function splitAxis(text: string): [name: string, values: string] {
  const at = text.indexOf("=");
  if (at < 1) throw new InputError(`--sweep cannot be "${text}". ${FORMS}`);
  return [text.slice(0, at).trim(), text.slice(at + 1)];
}

function readValues(text: string, refuse: (cause: string) => InputError): number[] {
  const isRange = text.includes(":");
  const numbers = text.split(isRange ? ":" : ",").map((part) => {
    const isNumber = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i.test(part.trim());
    if (isNumber && Number.isFinite(+part)) return +part + 0;
    throw refuse(`"${part.slice(0, 60)}" is not a number. ${FORMS}`);
  });
  if (!isRange) return numbers;
  const [from, to, count] = numbers;
  if (numbers.length !== 3) throw refuse(`a range has three parts. ${FORMS}`);
  if (!Number.isInteger(count) || count < (from === to ? 1 : 2) || count > LIMITS.sweepPoints) {
    throw refuse(
      `the last of FROM:TO:COUNT is the number of values, not a step or an end. Give a whole number from 2 to ${LIMITS.sweepPoints}.`,
    );
  }
  // Rounded, so that 0:1:11 has 0.3 and not 0.30000000000000004.
  return Array.from({ length: count }, (_, i) => {
    if (i === 0 || i === count - 1) return i === 0 ? from : to;
    const value = (from * (count - 1 - i) + to * i) / (count - 1);
    return Math.abs(value) < 1e-14 * Math.abs(to - from) ? 0 : +value.toPrecision(15);
  });
}

/**
 * Gives the dispersed values of a sample at a point of the sweep. Where a distribution depends on what is
 * swept, as a sigma may, the same random numbers go through each point's own distribution.
 */
export function sweptSampler(
  dispersed: Problem,
  design: StudyDesign,
): (sample: number, run: number) => Float64Array {
  const { sweep } = design;
  const sampling = { ...design, runs: countSamples(design) };
  const problemAt = (values: [string, number][]): Problem =>
    compileProblem(applyOverrides(dispersed.source, Object.fromEntries(values)).source);
  const { names, varied } = compileProblem(dispersed.source, [
    ...new Set([...dispersed.varied, ...sweep.map(({ name }) => name)]),
  ]);
  const read = givensRead(distributionNodes(names)).map((entry) => varied[entry]);
  const shaping = sweep.filter(({ name }) =>
    read.includes(name) && !dispersed.varied.includes(name)
  );
  const samplers = new Map<string, (sample: number) => Float64Array>();
  return (sample, run) => {
    const at = valuesAt(sweep, pointOf(sweep, run));
    const values = shaping.map((axis): [string, number] => [axis.name, at[sweep.indexOf(axis)]]);
    const key = values.join();
    if (!samplers.has(key)) {
      const problem = values.length > 0 ? problemAt(values) : dispersed;
      samplers.set(key, makeSampler(problem, sampling, design.pinned));
    }
    return samplers.get(key)!(sample);
  };
}
