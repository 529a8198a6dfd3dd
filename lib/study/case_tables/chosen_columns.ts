/** Reads the columns that `--columns` names. */
import { bareName, type Grid } from "../../base/tabular/layout.ts";
import { InputError, suggest } from "../../errors.ts";
import { entryNames } from "../../problem/language/definition.ts";
import type { Problem } from "../../problem/language/problem.ts";
import { type Assignment, parameterEntries } from "./columns.ts";
import { Entries } from "./entry_names.ts";
import { labelColumn } from "./labels.ts";

/** One item of `--columns`. */
interface Choice {
  item: string;
  /** The parameter entries that the item fills: one, all of a vector, or none for the label column. */
  entries: string[];
  /** A header name, or a column index from 0. With an index, a vector takes consecutive columns. */
  column: string | number;
}

export class ChosenColumns {
  readonly #choices: Choice[];
  /** The names that the choices look for. */
  readonly #names: Entries;

  constructor(items: string[], problem: Problem) {
    this.#choices = items.map((item) => readChoice(item, problem));
    const entries = this.#choices.flatMap(({ entries }) =>
      entries.length > 0 ? entries : labelColumn(problem)
    );
    const twice = entries.find((entry, i) => entries.indexOf(entry) < i);
    if (twice) throw new InputError(`--columns gives ${twice} twice. Remove one.`);
    if (this.#choices.every(({ entries }) => entries.length === 0)) {
      throw new InputError("--columns names no parameter. Add at least one.");
    }
    this.#names = new Entries(
      new Map(
        this.#choices.flatMap(({ column, entries }) =>
          typeof column === "string" ? [[column, entries.length || 1]] : []
        ),
      ),
    );
  }

  /** The indices of the value columns, if all columns are chosen by number, so that no header is needed. */
  get places(): number[] | undefined {
    if (this.#names.all.length > 0) return undefined;
    return this.#choices.flatMap(({ column, entries }) => entries.map((_, i) => +column + i));
  }

  isKnown = (name: string): boolean => this.#names.has(name);

  assign({ header }: Grid, file: string): Assignment {
    const { matches, renamed } = this.#names.match(header.cells);
    const faults: string[] = [];
    const placeOf = ({ item, column, entries }: Choice, i: number): number => {
      const complain = (cause: string): number =>
        faults.push(`${file}:${header.line}: --columns ${item}: ${cause}`);
      if (typeof column === "number") {
        const { length } = header.cells;
        if (column + i >= length) {
          complain(`there is no column ${column + i + 1}. The last is ${length}.`);
        }
        return column + i;
      }
      const name = entryNames(column, entries.length || 1)[i];
      const fitting = [...matches.keys()].filter((place) => matches[place].includes(name));
      const exact = fitting.filter((place) => header.cells[place] === name);
      const [place, rival] = exact.length > 0 ? exact : fitting;
      if (place === undefined) {
        complain(`there is no column "${name}". ${suggest(name, header.cells.filter(Boolean))}`);
      } else if (rival !== undefined) {
        complain(
          `columns ${place + 1} and ${rival + 1} are both "${name}". Give the number of one.`,
        );
      }
      return place;
    };
    const places = new Map(
      this.#choices.flatMap((choice) =>
        choice.entries.map((entry, i) => [entry, placeOf(choice, i)])
      ),
    );
    const [label] = this.#choices.filter(({ entries }) => entries.length === 0).map((one) =>
      placeOf(one, 0)
    );
    if (faults.length > 0) throw new InputError(faults.join("\n"));
    return { places, label, ignored: [], renamed };
  }
}

function readChoice(item: string, problem: Problem): Choice {
  const known = parameterEntries(problem);
  const label = labelColumn(problem);
  const [, name, from = name] = item.match(/^\s*([^=]*?)\s*(?:=\s*([^]*?)\s*)?$/)!;
  const refuse = (cause: string): InputError => new InputError(`--columns ${item}: ${cause}`);
  if (name === "" || from === "") throw refuse("write PARAMETER, or PARAMETER=COLUMN.");
  const size = known.sizes.get(name);
  const entries = size ? entryNames(name, size) : known.named(name);
  if (name !== label && !size && entries.length !== 1) {
    const remedy = from !== name && (known.sizes.has(from) || known.named(from).length > 0)
      ? `The parameter comes first: write ${from}=${name}.`
      : `${suggest(name, new Set([...known.sizes.keys(), ...known.all]))} Write PARAMETER=COLUMN.`;
    throw refuse(`there is no parameter "${name}". ${remedy}`);
  }
  if (/^(-\d+|0+)$/.test(from)) throw refuse("columns count from 1.");
  return {
    item,
    entries: name === label ? [] : entries,
    column: /^\d+$/.test(from) ? +from - 1 : bareName(from),
  };
}
