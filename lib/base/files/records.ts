import type * as z from "zod";
import { InputError, messageOf } from "../../errors.ts";
import { LIMITS } from "../../limits.ts";
import { readText } from "./text.ts";

/** The version of the JSON files that Softland writes: summaries, baselines and submissions. */
export const FORMAT = 1;

/** Reads one of our own JSON files, and checks its format and its shape. */
export async function readRecord<T>(
  path: string,
  schema: z.ZodType<T>,
  remedy: string,
): Promise<T> {
  const text = await readText(path, LIMITS.tableBytes);
  let tree;
  try {
    tree = JSON.parse(text);
  } catch (error) {
    throw new InputError(`${path} is not JSON: ${messageOf(error)}. ${remedy}`);
  }
  if (tree?.format > FORMAT) {
    throw new InputError(
      `${path} has format ${tree.format}, and this version reads up to ${FORMAT}. Update Softland.`,
    );
  }
  const { data, error } = schema.safeParse(tree);
  if (error === undefined) return data;
  const [{ path: key, message }] = error.issues;
  throw new InputError(`${path}: ${key.join(".") || "the file"}: ${message}. ${remedy}`);
}
