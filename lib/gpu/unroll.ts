const UNROLLED = /for \(var ([ij]) = ([^;]+); \1 < ([^;]+); \1\+\+\) \{/;

/**
 * Writes out every loop over `i` or `j`. Shader compilers leave most such loops rolled, and then
 * keep their arrays in memory. A bound is a number, or the name of one in `sizes`.
 */
export function unroll(source: string, sizes: ReadonlyMap<string, number>): string {
  let done = "", rest = source;
  for (let match; (match = UNROLLED.exec(rest));) {
    const [head, name, ...bounds] = match;
    const [first, end] = bounds.map((bound) => sizes.get(bound) ?? Number(bound));
    if (Number.isNaN(first + end)) throw new Error(`Cannot unroll "${head}".`);
    const start = match.index + head.length, close = closingBrace(rest, start);
    const body = unroll(rest.slice(start, close), sizes);
    done += rest.slice(0, match.index);
    for (let at = first; at < end; at++) done += `{ const ${name}: i32 = ${at};${body}}`;
    rest = rest.slice(close + 1);
  }
  return done + rest;
}

/**
 * Hides where the remaining loops start. A driver that could count their turns would write them
 * out too, and take several times as long to compile.
 */
export function keepRolled(source: string): string {
  return source.replace(/for \(var (\w+) = 0;/g, "for (var $1 = dispatch.two - 2;");
}

/** Where an invocation owns one node, a loop over its nodes is at most a branch. */
export function withOneNode(source: string): string {
  return source.replace(
    /for \(var k = first_own\(\); k < end_own\((\w+)\); k\+\+\) \{/g,
    (_, count) => `${count === "NODES" ? "" : `if own < ${count} `}{ let k = own;`,
  );
}

function closingBrace(text: string, start: number): number {
  for (let at = start, depth = 1; at < text.length; at++) {
    if (text[at] === "{") depth++;
    else if (text[at] === "}" && --depth === 0) return at;
  }
  throw new Error("A loop has no closing brace.");
}

/** The i32 constants that a source declares as plain numbers. */
export function declaredSizes(source: string): Map<string, number> {
  return new Map(
    [...source.matchAll(/^const (\w+): i32 = (\d+);/gm)].map(([, name, value]) => [name, +value]),
  );
}
