/** Reads JSON lines, or a JSON list, with one object for each run. */
import {
  createScanner,
  type Node,
  type ParseError,
  parseTree,
  printParseErrorCode,
  stripComments,
} from "jsonc-parser";
import { InputError } from "../../errors.ts";
import { LIMITS } from "../../limits.ts";
import { bareName, type Grid, hasUnit, type Row } from "./layout.ts";

const HASH_COMMENT = /^[ \t]*#.*/gm;

/** Whether a text begins, after any comments, with an object or a list of them. */
export function isJson(text: string): boolean {
  const start = stripComments(text.slice(0, 100_000).replace(HASH_COMMENT, ""));
  return /^\s*(\[\s*\{|\{\s*("[^"\n]*"|'[^'\n]*'|\w+)\s*:)/.test(start);
}

export function jsonGrid(text: string, file: string): Grid {
  const places = new Map<string, number>();
  const rows: Row[] = [];
  for (const { line, record } of recordsIn(text.replace(HASH_COMMENT, ""), file)) {
    const cells: string[] = [];
    for (const [name, cell] of flattened(record, "")) {
      if (!places.has(name)) places.set(name, places.size);
      if (cells[places.get(name)!] !== undefined) {
        throw new InputError(`${file}:${line}: "${name}" is given twice. Remove one.`);
      }
      cells[places.get(name)!] = cell;
    }
    rows.push({ line, cells: Array.from(cells, (cell) => cell ?? "") });
  }
  const names = [...places.keys()];
  return {
    header: { line: rows[0]?.line ?? 1, cells: names.map(bareName) },
    hasUnits: names.some(hasUnit),
    delimiter: ",",
    rows,
    commented: [],
    notes: [],
  };
}

/** The objects of the runs: on their own, in a list, or in a list that is an object's only key. */
function* recordsIn(text: string, file: string): Generator<{ line: number; record: Node }> {
  let line = 1;
  let counted = 0;
  const lineAt = (offset: number): number => {
    for (; counted < offset; counted++) if (text[counted] === "\n") line++;
    return line;
  };
  for (const [start, end] of topLevelSpans(text, file)) {
    const errors: ParseError[] = [];
    const tree = parseTree(text.slice(start, end), errors, { allowTrailingComma: true })!;
    const [fault] = errors;
    if (fault) {
      const at = start + fault.offset;
      const found = text.slice(at, at + Math.min(fault.length, 40));
      const cause = printParseErrorCode(fault.error).replace(/\B[A-Z]/g, " $&").toLowerCase();
      throw new InputError(
        `${file}:${lineAt(at)}: this is not JSON: ${cause}${found && ` at ${found}`}. ` +
          'Write one object for each run, with finite numbers and double quotes: {"m_wet": 2}.',
      );
    }
    const sole = tree.type === "object" && tree.children!.length === 1
      ? tree.children![0].children![1]
      : tree;
    const isList = tree.type === "array" ||
      (sole.type === "array" && sole.children![0]?.type === "object");
    for (const record of isList ? sole.children! : [tree]) {
      const line = lineAt(start + record.offset);
      if (record.type !== "object") {
        throw new InputError(`${file}:${line}: this is not an object. Write one for each run.`);
      }
      yield { line, record };
    }
  }
}

/** The start and end of each top-level JSON value, whether it takes one line or many. */
function* topLevelSpans(text: string, file: string): Generator<[start: number, end: number]> {
  const scanner = createScanner(text, true);
  let depth = 0;
  let start = 0;
  for (scanner.scan(); scanner.getTokenOffset() < text.length; scanner.scan()) {
    const mark = text[scanner.getTokenOffset()];
    if (depth === 0 && mark === ",") continue;
    if (depth === 0) start = scanner.getTokenOffset();
    depth = Math.max(0, depth + +"{[".includes(mark) - +"}]".includes(mark));
    if (depth === 0) yield [start, scanner.getPosition()];
    if (depth <= LIMITS.nesting) continue;
    const line = text.slice(0, start).split("\n").length;
    throw new InputError(`${file}:${line}: a bracket is not closed, or they are nested too deep.`);
  }
  if (depth > 0) yield [start, text.length];
}

/** A list gives `name[0]`, `name[1]`, ..., and an object `name.key`. */
function flattened(
  { type, children = [], value }: Node,
  name: string,
): [name: string, cell: string][] {
  if (type === "object") {
    return children.flatMap(({ children }) =>
      flattened(children![1], `${name}${name && "."}${children![0].value}`)
    );
  }
  if (type !== "array") return [[name, String(value ?? "")]];
  return children.flatMap((child, i) =>
    flattened(child, children.length > 1 ? `${name}[${i}]` : name)
  );
}
