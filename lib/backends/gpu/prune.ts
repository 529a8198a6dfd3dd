/** A function, from its attributes to the brace that closes it at the start of a line. */
const FUNCTION = /^(?:@compute.*\n)?fn (\w+)\((?:.*\{\}$|[^]*?^\}$)/gm;

/** Drops the functions that `entry` does not reach, which a compiler would still have to check. */
export function prune(source: string, entry: string): string {
  const bodies = new Map([...source.matchAll(FUNCTION)].map(([text, name]) => [name, text]));
  const reached = new Set([entry]);
  for (const name of reached) {
    for (const [, callee] of bodies.get(name)?.matchAll(/(\w+)\(/g) ?? []) reached.add(callee);
  }
  return source.replace(FUNCTION, (text, name) => reached.has(name) ? text : "")
    .replace(/^ *\/\/.*\n/gm, "").replace(/\n{3,}/g, "\n\n");
}
