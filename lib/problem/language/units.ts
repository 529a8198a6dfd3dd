import { suggest } from "../../errors.ts";
import { entriesOf, type ProblemDefinition } from "./definition.ts";
import type { Source } from "./source.ts";

/** The labels that the user has given to named things. */
export class Units {
  #labels: Map<string, string>;

  constructor(source: Source, definition: ProblemDefinition) {
    this.#labels = new Map(entriesOf(definition.units));
    const known = namesIn(definition);
    for (const name of this.#labels.keys()) {
      if (known.has(name.replace(/\[\d+\]$/, ""))) continue;
      // A file may remove what the file that it extends has labelled. The label then goes too,
      // since the definition is stored, and compiled again, without its layers.
      const own = (source.layers.at(-1)!.tree as ProblemDefinition).units;
      if (own?.[name] === undefined) delete definition.units![name];
      else {throw source.error(
          ["units", name],
          `Nothing is called "${name}". ${suggest(name, known)}`,
        );}
    }
  }

  /** The unit of a name such as `r[0]`, `r.final`, `descent.duration` or `descent.gate`, if it has one. */
  of(name: string): string | undefined {
    const own = this.#labels.get(name);
    if (own !== undefined) return own;
    if (name === "final_time" || /^time\.|\.(duration|time)$/.test(name)) {
      return this.#labels.get("t");
    }
    const inner = name.replace(/\.(final|initial|miss)$|\[\d+\]$/, "");
    if (inner !== name) return this.of(inner);
    return name.includes(".") ? this.of(name.slice(name.lastIndexOf(".") + 1)) : undefined;
  }

  /** A figure with its unit after it. */
  after(figure: string, name: string): string {
    const unit = this.of(name);
    return unit ? `${figure} ${unit}` : figure;
  }
}

function namesIn(definition: ProblemDefinition): Set<string> {
  const { parameters, tables, states, controls, design, outputs, phases, simulate } = definition;
  const parts = [definition, ...entriesOf(phases).map(([, phase]) => phase)];
  const sections = [
    parameters,
    tables,
    states,
    controls,
    design,
    outputs,
    ...[simulate?.constraints, simulate?.states, simulate?.processes, simulate?.define],
    ...parts.flatMap(({ define, constraints }) => [define, constraints]),
  ];
  return new Set([
    "t",
    "cost",
    "final_time",
    ...entriesOf(phases).map(([name]) => `${name}.duration`),
    ...sections.flatMap((section) => Object.keys(section ?? {})),
  ]);
}
