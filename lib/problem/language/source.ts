import { isMap, isScalar, isSeq, Lexer, LineCounter, parseDocument, visit } from "yaml";
import { InputError, messageOf, suggest } from "../../errors.ts";
import { LIMITS } from "../../limits.ts";
import { DISTRIBUTIONS } from "./definition.ts";
import { foreignMark } from "./pasted_text.ts";
import { decimalCommaIn, slipIn, spacedEntriesIn } from "./slips.ts";
import { withoutEnv } from "./without_env.ts";

export type Path = readonly PropertyKey[];
export type Tree = Record<string, unknown>;

/** One file, object or override, before any check. */
export interface Layer {
  tree: Tree;
  /** The layer's origin, with the line of the deepest key of `path` that the layer has. */
  locate(path: Path): string;
  /** The folder against which the layer's file names are resolved. */
  folder?: string;
  /** What the user should know about how it was read. */
  notes?: string[];
  /** Whether the layer ships with Softland, and so may change with an upgrade. */
  isBuiltIn?: boolean;
}

export function isTree(value: unknown): value is Tree {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/**
 * A layer from an object, with no line numbers. It is cloned, so that the caller's later changes are
 * ignored.
 */
export function objectLayer(tree: unknown, label: string): Layer {
  if (!isTree(tree)) {
    throw new InputError(`${label}: expected keys such as states, dynamics and minimize.`);
  }
  try {
    return { tree: structuredClone(tree), locate: () => label };
  } catch {
    throw new InputError(
      `${label}: this is not plain data. Use only text, numbers, lists and plain objects, and give a file's path as text.`,
    );
  }
}

/** Parses YAML or JSON, keeping the line of every key. */
export function parseLayer(text: string, file: string): Layer {
  checkNesting(text, file);
  const lineCounter = new LineCounter();
  const document = withoutEnv(() =>
    parseDocument(text, {
      lineCounter,
      merge: true,
      prettyErrors: false,
      stringKeys: true,
      // The library compares every pair of keys; a set does it in linear time below.
      uniqueKeys: false,
    })
  );
  const at = (offset: number): string => `${file}:${lineCounter.linePos(offset).line}`;
  const [fault] = [...document.errors, ...document.warnings];
  if (fault !== undefined) {
    // The parser may stumble a line or two before or after the cause.
    const { line } = lineCounter.linePos(fault.pos[0]);
    const lines = text.split("\n");
    const [remedy] = [line, line - 1, line + 1, line - 2].flatMap((near) => {
      const mark = foreignMark(lines[near - 1]?.replace(/(^|\s)#.*/, "") ?? "");
      return mark ? `Look at line ${near}. ${mark}` : [];
    });
    throw new InputError(
      `${at(fault.pos[0])}: ${fault.message.split("\n")[0]}. ` + (remedy ??
        "Check the indentation, and put quotes round an expression that starts with [ or has a comma or [ inside { } or [ ]."),
    );
  }
  visit(document, {
    Map(_, map): void {
      const seen = new Set<unknown>();
      for (const { key } of map.items) {
        if (!isScalar(key)) continue;
        if (key.value === "__proto__" || seen.size === seen.add(key.value).size) {
          const cause = key.value === "__proto__" ? "is reserved" : "is given twice";
          throw new InputError(
            `${at(key.range![0])}: "${key.value}" ${cause}. Rename or remove it.`,
          );
        }
      }
    },
  });
  const slip = slipIn(document, text);
  if (slip) throw new InputError(`${at(slip.offset)}: ${slip.message}`);
  const doubt = decimalCommaIn(text);
  let tree: unknown;
  try {
    tree = document.toJS({ maxAliasCount: LIMITS.aliases });
    JSON.stringify(tree);
  } catch (error) {
    throw new InputError(
      `${file}: ${messageOf(error).split("\n")[0]}. Use at most ${LIMITS.aliases} aliases, each ` +
        "after its anchor and outside it.",
    );
  }
  return {
    tree: objectLayer(tree, `${file}:1`).tree,
    locate: (path) => at(offsetOf(document.contents, path)),
    notes: doubt ? [`${at(doubt.offset)}: ${doubt.message}`] : [],
  };
}

/** Refuses deep nesting before the parser's recursion meets it. */
function checkNesting(text: string, file: string): void {
  let [brackets, dashes, line] = [0, 0, 1];
  for (const token of new Lexer().lex(text)) {
    if (token === "[" || token === "{") brackets++;
    else if (token === "]" || token === "}") brackets = Math.max(0, brackets - 1);
    else if (token === "-" || token === "?") dashes++;
    else if (token.includes("\n")) [dashes, line] = [0, line + token.split("\n").length - 1];
    if (brackets + dashes > LIMITS.nesting) {
      throw new InputError(`${file}:${line}: nested more than ${LIMITS.nesting} deep. Flatten it.`);
    }
  }
}

function offsetOf(node: unknown, path: Path): number {
  let offset = 0;
  for (const step of path) {
    const pair = isMap(node)
      ? node.items.find(({ key }) => isScalar(key) && key.value === step)
      : undefined;
    const item = isSeq(node) ? node.items[step as number] : undefined;
    const marker = (pair?.key ?? item) as { range?: number[] } | undefined;
    if (marker?.range === undefined) break;
    offset = marker.range[0];
    node = pair ? pair.value : item;
  }
  return offset;
}

/** Layers merged in order, which can still say where each key was written. */
export class Source {
  readonly tree: Tree;
  /** Whether this describes the true vehicle of another problem's `simulate`. */
  readonly isVehicle: boolean = false;

  constructor(readonly layers: readonly Layer[]) {
    this.tree = layers.reduce<Tree>((base, layer) => {
      this.#checkRemovals(base, layer.tree);
      return merge(base, layer.tree, []);
    }, {});
  }

  /** Throws on a null that removes nothing, since that is a misspelt name or a forgotten value. */
  #checkRemovals(base: Tree, over: Tree): void {
    for (const [section, entries] of Object.entries(over)) {
      if (!isTree(entries) || /^(states|controls|design|time|solver)$/.test(section)) continue;
      const known = isTree(base[section]) ? Object.keys(base[section]) : [];
      for (const [name, value] of Object.entries(entries)) {
        if (value !== null || known.includes(name)) continue;
        const remedy = known.length > 0 ? suggest(name, known) : "Give it one.";
        throw this.error(
          [section, name],
          `It has no value, and there is none to remove. ${remedy}`,
        );
      }
    }
  }

  /** Throws if a vector lacks a comma. What is stored with results is not held to this, since it has run before. */
  refuseSpacedEntries(layers: readonly Layer[] = this.layers): void {
    for (const { tree } of layers) {
      const slip = spacedEntriesIn(tree);
      if (slip) throw this.error(slip.path, slip.message);
    }
  }

  /** An error that names the file, the line and the key. */
  error(path: Path, message: string): InputError {
    const owner = this.layers.reduce((best, layer) =>
      depthIn(layer.tree, path) >= depthIn(best.tree, path) ? layer : best
    );
    const key = path.map((step) => typeof step === "number" ? `[${step}]` : `.${String(step)}`);
    const place = [owner.locate(path), key.join("").slice(1)].filter((part) => part !== "");
    return new PlacedError(`${place.join(": ")}: ${message}`);
  }

  /** Runs `work`, and prefixes the file, line and key to any `InputError` that has none yet. */
  at<T>(path: Path, work: () => T): T {
    try {
      return work();
    } catch (error) {
      if (!(error instanceof InputError) || error instanceof PlacedError) throw error;
      throw this.error(path, error.message);
    }
  }
}

class PlacedError extends InputError {}

function depthIn(value: unknown, [step, ...rest]: Path): number {
  if (typeof value !== "object" || value === null || !Object.hasOwn(value, step)) return 0;
  return 1 + depthIn(Reflect.get(value, step), rest);
}

/** Keys that exclude each other: a layer that gives one of a group drops the others. */
function rivalsAt(path: string[]): string[] {
  if (path.length === 0) return ["minimize", "maximize"];
  if (path.join() === "time") return ["final", "guess"];
  const isDispersion = path[0] === "dispersions" && path.length === 2;
  return isDispersion ? [...DISTRIBUTIONS] : [];
}

function merge(base: Tree, over: Tree, path: string[]): Tree {
  const merged = new Map(Object.entries(base));
  const rivals = rivalsAt(path);
  if (rivals.some((key) => over[key] != null)) {
    rivals.filter((key) => over[key] === undefined).forEach((key) => merged.delete(key));
  }
  for (const [key, value] of Object.entries(over)) {
    const old = merged.get(key);
    // A bare `u:` declares a state or control with nothing but defaults.
    const declares = old === undefined &&
      /^(states|controls|design|simulate,states)$/.test(path.join());
    if (value === undefined) continue;
    else if (value === null && declares) merged.set(key, {});
    // Keep a null that removes nothing here: it removes the top-level entry within a phase or from the vehicle.
    else if (
      value === null && old == null &&
      /^(phases,[^,]*,(define|dynamics|constraints)|simulate,constraints)$/.test(path.join())
    ) merged.set(key, null);
    else if (value === null) merged.delete(key);
    else if (!isTree(value) || path.length > LIMITS.nesting) merged.set(key, value);
    else {
      // A guess in one form replaces a guess in another, since their keys cannot be merged.
      const isAlike = isTree(old) && ("through" in old) === ("through" in value);
      const isGuess = key === "guess" && path[0] !== "phases" || path[2] === "guess";
      // A tolerance or a trigger may be added to a constraint that was a plain comparison.
      const plain = typeof old === "string" && path.at(-1) === "constraints" ? { holds: old } : {};
      merged.set(
        key,
        merge(isTree(old) && (isAlike || !isGuess) ? old : plain, value, [...path, key]),
      );
    }
  }
  return Object.fromEntries(merged);
}
