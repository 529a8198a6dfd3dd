/** Finds slips of the pen that YAML or the expression parser would read as something else. */
import { type Document, isPair, isScalar, type Pair, visit } from "yaml";
import { isName } from "./syntax.ts";

/** The sections in which a bare name declares a variable with nothing but defaults. */
const DECLARING = /^(states|controls|design|simulate\.states)$/;
/** The keys that hold text, and no expression. */
const TEXTS =
  /^(name|description|extends|\$schema|units\..*|tables\.[^.]*\.(file|sheet|x|y|values))$/;

export interface Slip {
  /** Where in the text it is. */
  offset: number;
  message: string;
}

/** The first key inside braces that has no value, or number in brackets that looks like a group of thousands. */
export function slipIn(document: Document, text: string): Slip | undefined {
  let slip: Slip | undefined;
  visit(document, {
    Map(_, map, ancestors): void {
      const path = ancestors.filter(isPair).map(keyOf);
      map.items.forEach((pair, i) => {
        const isEmpty = pair.value === null ||
          (isScalar(pair.value) && pair.value.source === "" && pair.value.value === null);
        if (
          !map.flow || !isEmpty || !isScalar(pair.key) ||
          (DECLARING.test(path.join(".")) && isName(keyOf(pair)))
        ) return;
        const place = path.length > 0 ? `${path.join(".")}: ` : "";
        slip ??= {
          offset: pair.key.range![0],
          message: `${place}"${keyOf(pair)}" stands inside { } as a key with no value. ${
            causeOf(pair, map.items[i - 1], text)
          }`,
        };
      });
    },
    Seq(_, list): void {
      for (const item of list.flow ? list.items : []) {
        if (
          !isScalar(item) ||
          !/^\d,0\d\d(?![\d.])/.test(
            text.slice(Math.max(0, item.range![0] - 2), item.range![1] + 1),
          )
        ) continue;
        slip ??= {
          offset: item.range![0],
          message:
            `A comma inside [ ] parts two entries, so ",${item.source}" is an entry of its own. Write a number with no comma, as 1000 or 1.005.`,
        };
      }
    },
  });
  return slip;
}

/** The first number with a comma in it, within brackets whose other commas have a space: most likely a decimal comma. */
export function decimalCommaIn(text: string): Slip | undefined {
  const code = text.replace(/(^|\s)#.*/g, (comment) => " ".repeat(comment.length));
  for (const { index, 0: list } of code.matchAll(/[[(][^[\]()]*[\])]/g)) {
    const found = list.match(/(?<=[[(\s])[-+]?\d+,\d+(?=,\s|\s*[\])])/);
    if (!found || !/, /.test(list) || /\d\.\d|\d,\d+,\d/.test(list)) continue;
    return {
      offset: index + found.index!,
      message: `"${found[0]}" was read as two numbers. If it is one, write ${
        found[0].replace(",", ".")
      }; if not, put a space after its comma.`,
    };
  }
}

function keyOf({ key }: Pair): string {
  return String(isScalar(key) ? key.value : key);
}

function causeOf(pair: Pair, before: Pair | undefined, text: string): string {
  const key = keyOf(pair);
  const value = isScalar(before?.value) ? before.value : undefined;
  const last = value ? text.slice(value.range![0], value.range![1]) : "";
  if (last.split("(").length > last.split(")").length) {
    return `The comma after "${last}" ends that value. Put quotes round the whole expression, as in "max(u, 0)".`;
  }
  if (/^\d/.test(key) && /\d$/.test(last)) {
    return `The comma after ${last} ends that value. Write a decimal with a point, thousands with no comma, and a vector in [ ].`;
  }
  if (key.includes(":")) {
    return `Put a space after the colon, as in "${key.replace(/:\s*/, ": ")}".`;
  }
  const [, name, rest] = key.match(/^(\w+)(?:\s*=\s*|\s+)(.+)$/) ?? [];
  return name
    ? `Write a colon after its name, as in "${name}: ${rest}".`
    : "Give it one after a colon, or write null to remove it.";
}

/** The first expression in a tree that parts two entries by a space and a sign, as MATLAB does, with its path. */
export function spacedEntriesIn(
  tree: unknown,
  path: PropertyKey[] = [],
): { path: PropertyKey[]; message: string } | undefined {
  if (typeof tree === "string") {
    const found = TEXTS.test(path.join("."))
      ? undefined
      : spacedSign(tree, typeof path.at(-1) === "number");
    if (found === undefined) return undefined;
    const [left, sign, right] = found;
    return {
      path,
      message:
        `"${left} ${sign}${right}" would be read as one value. If a comma is missing, write "${left}, ${sign}${right}". For one value, write "${left} ${sign} ${right}".`,
    };
  }
  if (typeof tree !== "object" || tree === null || path.length > 8) return undefined;
  for (const [key, value] of Object.entries(tree)) {
    const found = spacedEntriesIn(value, [...path, Array.isArray(tree) ? +key : key]);
    if (found) return found;
  }
}

/** A sign with a space before it and none after, directly within a vector or among the arguments of min or max. */
function spacedSign(
  text: string,
  isEntry: boolean,
): [left: string, sign: string, right: string] | undefined {
  const isList = [isEntry];
  for (
    const { index, 0: token } of text.slice(0, 10_000).matchAll(
      /[()[\]]|(?<=[\p{L}\p{N}_.)\]])\s+[-+\u2212](?=\S)/gu,
    )
  ) {
    const before = text.slice(Math.max(0, index - 40), index);
    if (token === "(") isList.push(/(?<![\p{L}\p{N}_])(min|max)\s*$/u.test(before));
    else if (token === "[") isList.push(!/[\p{L}\p{N}_)\]]$/u.test(before));
    else if (token === ")" || token === "]") isList.pop();
    else if (isList.at(-1)) {
      return [
        before.match(/[^\s,[(]*$/)![0],
        token.trim(),
        text.slice(index + token.length).match(/^[^\s,\])]*/)![0],
      ];
    }
  }
}
