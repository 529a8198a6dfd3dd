/** Decides by a table's header which of its columns are read. */
import { listed, quoted } from "../../base/files/text.ts";
import { type Grid, IDENTIFIER } from "../../base/tabular/layout.ts";
import { areQuantities } from "../../base/tabular/numbers.ts";
import { InputError, nearest, suggest } from "../../errors.ts";
import { entryNames } from "../../problem/language/definition.ts";
import { LEADING_COLUMNS, TRAILING_COLUMNS } from "../../problem/language/name_check.ts";
import type { Problem } from "../../problem/language/problem.ts";
import { simulationColumns } from "../../problem/language/simulation_columns.ts";
import { offGridColumn } from "../../problem/language/tables.ts";
import { Entries } from "./entry_names.ts";

/** The role of each column of a table. */
export interface Assignment {
  /** The column index of each parameter entry that the table has. */
  places: Map<string, number>;
  /** The index of the label column, if the user has named it. */
  label?: number;
  /** The indices of the unused columns that a note should name. */
  ignored: number[];
  /** How numbered columns were taken: `r_1 as r[0]`. */
  renamed: string[];
}

const REMARK = /^(_.*|comments?|notes?|description)$/i;
/** Column names that are never taken for a misspelt parameter. */
const BOOKKEEPING = /^(seed|time|date|step|iter|rank|job|task)$/i;
const MOST_FAULTS = 40;

export function resultColumns(problem: Problem): string[] {
  const { outputs, names } = problem;
  const { leading = [], trailing = [] } = simulationColumns(problem) ?? {};
  const guided = [...leading, ...trailing].map((name) => name.toLowerCase());
  const offGrid = [...names.tables.all.keys()].map((name) => offGridColumn(name).toLowerCase());
  return [
    ...LEADING_COLUMNS,
    ...TRAILING_COLUMNS,
    ...outputs.map(({ name }) => name),
    ...offGrid,
    ...guided,
    ...problem.states.map(({ group }) => `${group}.miss`.toLowerCase()),
  ];
}

export function parameterEntries(problem: Problem): Entries {
  const sizes = new Map([...problem.parameters].map(([name, { length }]) => [name, length]));
  return new Entries(sizes, resultColumns(problem));
}

export function assignColumns({ header, rows }: Grid, file: string, problem: Problem): Assignment {
  const entries = parameterEntries(problem);
  const results = resultColumns(problem);
  const { matches, renamed } = entries.match(header.cells);
  const [firstResult, lastResult] = ["status", "worst_constraint"].map((name) =>
    header.cells.indexOf(name)
  );
  const places = new Map<string, number>();
  const ignored: number[] = [];
  const faults = new Map<number, string>();
  header.cells.forEach((name, place) => {
    const [entry, rival] = matches[place];
    const size = entries.sizes.get(name) ?? 0;
    const holdsNumbers = (): boolean =>
      areQuantities(Array.from(rows, ({ cells }) => cells[place] ?? ""));
    const isOurs = results.includes(name.toLowerCase()) ||
      (firstResult >= 0 && place > firstResult && place < lastResult);
    // A name that contains a result's name, such as optimal_fuel, is taken for another solver's result.
    const isResult = results.some((result) =>
      `_${name.toLowerCase()}_`.includes(`_${result.toLowerCase()}_`)
    );
    if (rival) {
      faults.set(place, `this could be ${entry} or ${rival}. Use the parameter's own letter case.`);
    } else if (places.has(entry)) {
      faults.set(place, `column ${places.get(entry)! + 1} is ${entry} too. Remove one.`);
    } else if (entry) places.set(entry, place);
    else if (size > 1) {
      const own = entryNames(name, size).join(", ");
      faults.set(place, `this is a vector. Give each entry a column of its own: ${own}.`);
    } else if (name === "" && place > 0 && holdsNumbers()) {
      faults.set(place, "it has numbers and no name. Name it, or remove it.");
    } else if (name === "" || isOurs) return;
    else if (
      IDENTIFIER.test(name) || REMARK.test(name) ||
      (nearest(name, entries.all) === undefined && (isResult || !holdsNumbers()))
    ) ignored.push(place);
    else faults.set(place, UNKNOWN);
  });
  if (faults.size > 0) {
    throw refusal(`${file}:${header.line}`, header.cells, entries, places, faults);
  }
  if (places.size > 0) return { places, ignored, renamed };
  throw new InputError(
    `${file}:${header.line}: no column is named like a parameter. ${suggest("", entries.all)} ` +
      `To read a column as one, add --columns ${quoted(`${entries.all[0] ?? "NAME"}=COLUMN`)}.`,
  );
}

const UNKNOWN = "there is no such parameter.";

/** An error that lists every faulty column, and suggests a `--columns` that would read the table. */
function refusal(
  at: string,
  header: string[],
  entries: Entries,
  places: Map<string, number>,
  faults: Map<number, string>,
): InputError {
  const known = new Map(places);
  const guessed = new Map<string, number>();
  const causes = new Map(faults);
  for (const [place, cause] of faults) {
    if (cause !== UNKNOWN) continue;
    const [, vector, index] = header[place].match(/^(.*)\[(\d+)\]$/) ?? [];
    if (entries.sizes.get(vector) === +index && !header.includes(`${vector}[0]`)) {
      // The whole vector counts from 1, as in Julia, and the nearest name would permute its axes.
      causes.set(place, `entries count from 0, so ${vector} ends at ${vector}[${+index - 1}].`);
      entryNames(vector, +index).forEach((entry, i) => {
        known.delete(entry);
        const from = header.indexOf(`${vector}[${i + 1}]`);
        if (from >= 0) known.set(entry, from);
      });
      continue;
    }
    const scalar = header[place].replace(/(\[\d+\]|\.\d+)$/, "");
    if (
      entries.sizes.get(scalar) === 1 &&
      (header.includes(`${scalar}[0]`) || header.includes(`${scalar}.0`))
    ) {
      // As in JSON that has a list for each column. Reading one entry would lose the other runs.
      causes.set(place, `${scalar} is one number. Give each run a row, or in JSON an object.`);
      continue;
    }
    const meant = likelyEntry(header[place], header, entries);
    if (meant === undefined || known.has(meant) || guessed.has(meant)) continue;
    guessed.set(meant, place);
    causes.set(place, `${cause} Did you mean "${meant}"?`);
  }
  const lines = [...causes].map(([place, cause]) =>
    `${at}: column ${place + 1}, "${header[place].slice(0, 80)}": ${cause}`
  );
  return new InputError(
    [
      ...lines.slice(0, MOST_FAULTS),
      lines.length > MOST_FAULTS && `And ${lines.length - MOST_FAULTS} more.`,
      known.size > 0 && `To leave the others out, add: ${flagFor(known, header)}`,
      guessed.size > 0 &&
      `If those are the names that you meant, add: ${flagFor([...known, ...guessed], header)}`,
      `Any column can be read as a parameter with --columns PARAMETER=COLUMN. The parameters are ${
        listed(entries.all, 30)
      }.`,
    ].filter(Boolean).join("\n"),
  );
}

function flagFor(places: Iterable<[entry: string, place: number]>, header: string[]): string {
  const items = [...places].sort(([, a], [, b]) => a - b).map(([entry, place]) => {
    const name = header[place];
    const isPlain = /^[^,=\d][^,=]*$/.test(name) &&
      header.indexOf(name) === header.lastIndexOf(name);
    return isPlain && name === entry ? entry : `${entry}=${isPlain ? name : place + 1}`;
  });
  return `--columns ${quoted(items.join(","))}`;
}

/**
 * The entry that a misspelt name probably means. Within a vector its index or axis letter decides, not the
 * nearest spelling.
 */
function likelyEntry(name: string, header: string[], entries: Entries): string | undefined {
  if (BOOKKEEPING.test(name)) return undefined;
  const vectors = [...entries.sizes].filter(([, size]) => size > 1).map(([vector]) => vector);
  const [, stem, mark, suffix] = name.match(/^(.+?)([_.[ ]?)(\d+|[xyz])\]?$/i) ?? [];
  const vector = stem && nearest(stem, vectors);
  if (!vector) return nearest(name, entries.all.filter((entry) => !entry.endsWith("]")));
  // An axis letter is ambiguous in a longer vector: x may be a quaternion's second entry.
  if (/\D/.test(suffix) && entries.sizes.get(vector)! > 3) return undefined;
  const first = mark === "[" || header.includes(`${stem}${mark}0`) ? 0 : 1;
  const index = /\D/.test(suffix) ? "xyz".indexOf(suffix.toLowerCase()) : +suffix - first;
  return entries.named(`${vector}[${index}]`)[0];
}
