/** Any loop whose counter is `i` or `j`, and the one form that such a loop may have. */
const UNROLLED = /\bfor\s*\(\s*(?:\w+\s+)?[ij]\b[^{]*\{/g;
const FORM = /^for \(var ([ij]) = (\w+); \1 < (\w+); \1\+\+\) \{$/;

/** The i32 constants that a source declares as plain numbers, and that no local name hides. */
type Sizes = ReadonlyMap<string, number>;

function readHead(head: string, sizes: Sizes): { name: string; first: number; end: number } {
  const [, name, ...bounds] = FORM.exec(head) ?? [];
  const [first, end] = bounds.map((bound) =>
    /^\d+$/.test(bound) ? Number(bound) : sizes.get(bound) ?? NaN
  );
  if (!Number.isNaN(first + end)) return { name, first, end };
  throw new Error(
    `Cannot unroll "${head}". Write "for (var i = A; i < B; i++)" with numbers or i32 constants ` +
      "for A and B, or name the counter neither i nor j.",
  );
}

/** Throws for a loop that `unroll` would not take. The SIMD compiler unrolls the same loops. */
export function checkUnrollable(source: string): void {
  const code = withoutComments(source);
  const sizes = declaredSizes(code);
  for (const [head] of code.matchAll(UNROLLED)) readHead(head, sizes);
}

/**
 * Writes out every loop over `i` or `j`. Shader compilers leave most such loops rolled, and then
 * keep their arrays in memory.
 */
export function unroll(source: string): string {
  const code = withoutComments(source);
  return unrollWith(code, declaredSizes(code));
}

function unrollWith(source: string, sizes: Sizes): string {
  let done = "";
  let rest = source;
  for (let match; (match = rest.matchAll(UNROLLED).next().value);) {
    const [head] = match;
    const { name, first, end } = readHead(head, sizes);
    const start = match.index + head.length;
    const close = closingBrace(rest, start);
    const body = unrollWith(rest.slice(start, close), sizes);
    done += rest.slice(0, match.index);
    for (let at = first; at < end; at++) done += `{ const ${name}: i32 = ${at};${body}}`;
    rest = rest.slice(close + 1);
  }
  return done + rest;
}

/**
 * Hides where the remaining loops start. A driver that could count their iterations would unroll them too,
 * and take several times as long to compile.
 */
export function keepRolled(source: string): string {
  return source.replace(/for \(var (\w+) = 0;/g, "for (var $1 = dispatch.two - 2;");
}

/**
 * Where an invocation owns one node, a loop over its nodes is at most a branch. `hasSpare` says
 * that some invocations own none.
 */
export function withOneNode(source: string, hasSpare: boolean): string {
  return source.replace(
    /for \(var k = first_own\(\); k < end_own\((\w+)\); k\+\+\) \{/g,
    (_, count) => `${count === "NODES" && !hasSpare ? "" : `if own < ${count} `}{ let k = own;`,
  );
}

function closingBrace(text: string, start: number): number {
  for (let at = start, depth = 1; at < text.length; at++) {
    if (text[at] === "{") depth++;
    else if (text[at] === "}" && --depth === 0) return at;
  }
  throw new Error("A loop has no closing brace.");
}

function declaredSizes(source: string): Sizes {
  const sizes = new Map(
    [...source.matchAll(/^const (\w+): i32 = (\d+);/gm)].map(([, name, value]) => [name, +value]),
  );
  const locals = /(?:\blet|\bvar|(?<!^)\bconst)\s+(\w+)|[(,]\s*(\w+)\s*:/gm;
  for (const [, variable, parameter] of source.matchAll(locals)) {
    sizes.delete(variable ?? parameter);
  }
  return sizes;
}

function withoutComments(source: string): string {
  return source.replace(/ *\/\/.*|\/\*[^]*?\*\//g, " ");
}
