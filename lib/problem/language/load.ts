import { basename, dirname, extname, isAbsolute, join } from "node:path";
import { isStandardInput, readText } from "../../base/files/text.ts";
import { InputError, suggest } from "../../errors.ts";
import { LIMITS } from "../../limits.ts";
import { BUILT_IN } from "./built_in.ts";
import type { ProblemDefinition } from "./definition.ts";
import { withoutPasting } from "./pasted_text.ts";
import { type Layer, objectLayer, parseLayer, Source } from "./source.ts";
import { withTableFiles } from "./table_files.ts";

/** Reads a built-in problem, a file or an object, with the files that it extends and its tables' files. */
export async function loadSource(problem: string | ProblemDefinition): Promise<Source> {
  const layers = typeof problem === "string"
    ? await readLayers(problem, ".", [])
    : await withBase(objectLayer(problem, "problem"), ".", []);
  const source = new Source(layers);
  source.refuseSpacedEntries();
  return await withTableFiles(source);
}

async function readLayers(name: string, folder: string, chain: string[]): Promise<Layer[]> {
  const builtIn = BUILT_IN.get(name);
  if (builtIn !== undefined) {
    const layer = { ...parseLayer(builtIn, `${name}.yaml (built in)`), isBuiltIn: true };
    return await withBase(layer, folder, chain);
  }
  const path = isAbsolute(name) ? name : join(folder, name);
  if (
    /^[\w-]*$/.test(name) && !isStandardInput(name) &&
    !await Deno.stat(path).then(({ isFile }) => isFile, () => false)
  ) {
    const remedy = suggest(name, BUILT_IN.keys());
    throw new InputError(`"${name}" is neither a file nor a built-in problem. ${remedy}`);
  }
  if (chain.includes(path) || chain.length > LIMITS.nesting) {
    throw new InputError(
      `These extend each other: ${[...chain, path].join(" -> ")}. Break the cycle.`,
    );
  }
  const layer = parseLayer(withoutPasting(await readText(path, LIMITS.problemBytes), path), path);
  if (isStandardInput(path)) return await withBase(layer, folder, [...chain, path]);
  layer.tree.name ??= basename(path, extname(path));
  return await withBase(layer, dirname(path), [...chain, path]);
}

async function withBase(layer: Layer, folder: string, chain: string[]): Promise<Layer[]> {
  const { extends: base, ...tree } = layer.tree;
  if (base == null) return [{ ...layer, folder }];
  try {
    if (typeof base !== "string") throw new InputError("Give one built-in name or file.");
    return [...await readLayers(base, folder, chain), { ...layer, tree, folder }];
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    throw new InputError(`${layer.locate(["extends"])}: extends: ${error.message}`);
  }
}
