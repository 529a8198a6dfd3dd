import process from "node:process";

/**
 * The YAML parser looks for debugging switches in the environment, for every token. Run through
 * this, it finds none, and Deno need not ask the user for permission.
 */
export function withoutEnv<T>(parse: () => T): T {
  const { env } = process;
  process.env = {};
  try {
    return parse();
  } finally {
    process.env = env;
  }
}
