import type { InputError } from "../../errors.ts";
import { entriesOf, type ProblemDefinition } from "./definition.ts";
import { CONSTANTS } from "./functions.ts";
import type { Path, Source } from "./source.ts";
import { isName } from "./syntax.ts";

/** The columns of runs.csv that every study has, before and after the outputs. */
export const LEADING_COLUMNS = [
  "status",
  "scp_iterations",
  "inner_iterations",
  "cost",
  "final_time",
];
export const TRAILING_COLUMNS = ["terminal_miss", "max_violation", "worst_constraint"];

const RUN_COLUMNS = ["run", ...LEADING_COLUMNS, ...TRAILING_COLUMNS];
const TRAJECTORY_COLUMNS = ["run", "node", "t", "dilation"];

/** Refuses a name that an expression cannot hold, or that is taken. */
export function checkNames(
  source: Source,
  definition: ProblemDefinition,
  hasPhases: boolean,
): void {
  const taken = new Map([...CONSTANTS.keys(), "t"].map((name) => [name, "built in"]));
  const declared = (["parameters", "states", "controls", "design", "define", "outputs"] as const)
    .map((section): [string, Path, object] => [section, [section], definition[section] ?? {}]);
  const inPhases = entriesOf(definition.phases)
    .map((
      [name, { define }],
    ): [string, Path, object] => ["define", ["phases", name, "define"], define ?? {}]);
  const ofVehicle = (["states", "processes"] as const).map((
    key,
  ): [string, Path, object] => ["states", ["simulate", key], definition.simulate?.[key] ?? {}]);
  for (
    const [section, path, entries] of declared.toSpliced(-1, 0, ...inPhases, ["define", [
      "simulate",
      "define",
    ], definition.simulate?.define ?? {}]).toSpliced(
      4,
      0,
      ...ofVehicle,
    )
  ) {
    const columns = [
      ...["parameters", "outputs", "design"].includes(section) ? RUN_COLUMNS : [],
      ...["states", "controls", "design"].includes(section)
        ? [...TRAJECTORY_COLUMNS, ...hasPhases ? ["phase"] : []]
        : [],
    ];
    for (const name of Object.keys(entries)) {
      const refuse = (cause: string): InputError =>
        source.error([...path, name], `The name "${name}" ${cause}. Choose another.`);
      if (!isName(name)) {
        throw refuse("cannot be used in expressions, which need letters, digits and _");
      }
      if (columns.includes(name)) throw refuse("collides with a result column");
      // An output may reuse the name of a variable or a definition, and a phase may redefine a name.
      const clash = taken.get(name);
      const mayShare = section === "outputs" ? /states|controls|define|design/ : /define/;
      if (
        clash !== undefined &&
        !(mayShare.test(clash) && (section === "outputs" || section === "define"))
      ) {
        throw refuse(`is already ${clash}`);
      }
      taken.set(name, `used under ${section}`);
    }
  }
}
