import { fileURLToPath } from "node:url";
import { InputError } from "../../lib/errors.ts";
import { BUILT_IN } from "../../lib/problem/language/built_in.ts";

/** The suite's problems. Those that are not built in stand in fixtures/suite. */
export const SUITE = [
  "mars_touchdown",
  "lunar_descent",
  "mars_divert",
  "hopper",
  "booster",
  "booster_return",
  "delta3",
  "lunar_ascent",
  "sounding_rocket",
  "mars_entry",
  "rendezvous",
  "slew",
];

/** The problem whose time a case the others are measured against. */
export const YARDSTICK = "landing";

/** What `loadSource` takes for a problem of the suite. */
export function locate(name: string): string {
  if (name !== YARDSTICK && !SUITE.includes(name)) {
    throw new InputError(`The suite has no problem "${name}". It has ${SUITE.join(", ")}.`);
  }
  if (BUILT_IN.has(name)) return name;
  return fileURLToPath(new URL(`../../fixtures/suite/${name}.yaml`, import.meta.url));
}

export function geometricMean(values: number[]): number {
  return Math.exp(values.reduce((sum, value) => sum + Math.log(value), 0) / values.length);
}
