/** Lets a study go on with the settings that it began with, whatever the defaults are now. */
import type { ProblemDefinition } from "./definition.ts";
import { settingsSchema } from "./settings.ts";
import { isTree, objectLayer, Source, type Tree } from "./source.ts";

/** Adds the stored solver settings to the source, except those that the user's own layers state. */
export function withStoredSettings(source: Source, { solver }: ProblemDefinition): Source {
  const stated = new Source(
    source.layers.flatMap((layer) =>
      layer.isBuiltIn ? [] : { ...layer, tree: { solver: layer.tree.solver } }
    ),
  );
  const unstated = without({ solver }, stated.tree);
  return new Source([...source.layers, objectLayer(unstated, "the folder's settings")]);
}

/**
 * A resolved problem without the settings that `other` lacks. Every version stores all settings that have
 * a default, so a missing one was added by a later version and must not count as a difference.
 */
export function withSettingsKnownTo(
  other: ProblemDefinition,
  problem: ProblemDefinition,
): ProblemDefinition {
  if (!isTree(problem.solver)) return problem;
  const added = without(settingsSchema.parse({ mesh: "adaptive" }), other.solver);
  return { ...problem, solver: without(problem.solver, added) };
}

/** The leaves of `tree` for which `other` has no value. */
function without(tree: Tree, other: unknown): Tree {
  return Object.fromEntries(
    Object.entries(tree).flatMap(([key, value]) => {
      const theirs = isTree(other) ? other[key] : undefined;
      if (!isTree(value)) return theirs === undefined ? [[key, value]] : [];
      const inner = without(value, theirs);
      return Object.keys(inner).length > 0 ? [[key, inner]] : [];
    }),
  );
}
