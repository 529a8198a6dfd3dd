import { suggest } from "../../errors.ts";
import { LIMITS } from "../../limits.ts";
import { entriesOf, type ProblemDefinition } from "./definition.ts";
import type { Path, Source } from "./source.ts";
import { isName } from "./syntax.ts";

/** A value of the problem file, with the path of its key. */
export interface Written<T> {
  path: Path;
  value: T;
}

type Section = "define" | "dynamics" | "constraints";
type EntryOf<S extends Section> = NonNullable<NonNullable<ProblemDefinition[S]>[string]>;

/** The names of the phases, or one empty name if there are none. */
export function phaseNames(source: Source, { phases }: ProblemDefinition): string[] {
  const names = entriesOf(phases).map(([name]) => name);
  const bad = names.find((name) => !isName(name));
  if (bad !== undefined) {
    throw source.error(
      ["phases", bad],
      `A phase's name needs letters, digits and _, with no digit first. Choose another.`,
    );
  }
  if (names.length > LIMITS.phases) {
    throw source.error(["phases"], `There are more than ${LIMITS.phases}. Join some of them.`);
  }
  return names.length > 0 ? names : [""];
}

/** The entries of a section in one phase: the phase's own, merged over the top level's. */
export function sectionIn<S extends Section>(
  source: Source,
  definition: ProblemDefinition,
  phase: string,
  section: S,
): Map<string, Written<EntryOf<S>>> {
  const entries = new Map<string, Written<unknown>>(
    Object.entries(definition[section] ?? {}).map((
      [name, value],
    ) => [name, { path: [section, name], value }]),
  );
  for (const [name, value] of Object.entries(definition.phases?.[phase]?.[section] ?? {})) {
    const path = ["phases", phase, section, name];
    if (value !== null) entries.set(name, { path, value });
    else if (!entries.delete(name)) {
      throw source.error(
        path,
        `It has no value, and there is none to remove. ${suggest(name, entries.keys())}`,
      );
    }
  }
  return entries as Map<string, Written<EntryOf<S>>>;
}
