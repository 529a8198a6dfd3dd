/** All reading of the command line goes through here. */
import { parseArgs } from "node:util";
import { InputError, suggest } from "../lib/errors.ts";

export interface Flag {
  /** The value's placeholder in the help. A flag without one is a switch. */
  value?: string;
  help: string;
  /** Turns the text into the option's value. It is checked afterwards. */
  read?(text: string): unknown;
  /** Whether the flag may be repeated. Its values then form a list. */
  repeats?: boolean;
}

export interface Arguments {
  /** By the flag's name in camel case. */
  options: Record<string, unknown>;
  positionals: string[];
  /** What follows a bare `--`. */
  rest: string[];
}

export interface Command {
  /** What follows the command's name. */
  operands: string;
  mostOperands: number;
  /** Whether a bare `--` starts options for another program. */
  passesOn?: boolean;
  summary: string;
  flags: Record<string, Flag>;
  examples: string[];
  /** Returns the exit status. */
  run(args: Arguments, signal: AbortSignal): Promise<number>;
}

/** Text that is not a number stays text, and is refused by name later. */
export function asNumber(text: string): number | string {
  return /^[-+]?\d+(\.\d*)?(e\+?\d+)?$/i.test(text.trim()) ? Number(text) : text;
}

export function asList(
  read: (text: string) => unknown = (text) => text.trim(),
): (text: string) => unknown[] {
  return (text) => text.split(",").map(read);
}

export function readArguments(
  name: string,
  { flags, mostOperands, passesOn }: Pick<Command, "flags" | "mostOperands" | "passesOn">,
  args: string[],
): Arguments {
  const types = Object.entries(flags).map((
    [flag, { value }],
  ) => [flag, { type: value ? "string" : "boolean" }]);
  const { tokens } = parseArgs({
    args,
    options: Object.fromEntries(types),
    strict: false,
    tokens: true,
  });
  const result: Arguments = { options: {}, positionals: [], rest: [] };
  for (const token of tokens) {
    if (token.kind === "positional") result.positionals.push(token.value);
    else if (token.kind === "option") readFlag(name, flags, token, result.options);
    else if (passesOn) {
      result.rest = args.slice(token.index + 1);
      break;
    }
  }
  const extra = result.positionals[mostOperands];
  if (extra === undefined) return result;
  throw new InputError(
    `Unexpected argument "${extra}". Write a list with commas and no spaces; see softland ${name} --help.`,
  );
}

function readFlag(
  command: string,
  flags: Command["flags"],
  { name, rawName, value, inlineValue }: {
    name: string;
    rawName: string;
    value?: string;
    inlineValue?: boolean;
  },
  options: Arguments["options"],
): void {
  if (!Object.hasOwn(flags, name)) {
    const known = [...Object.keys(flags), "help"].map((flag) => `--${flag}`);
    throw new InputError(`${command} has no flag ${rawName}. ${suggest(rawName, known)}`);
  }
  const flag = flags[name];
  const key = name.replace(/-(.)/g, (_, letter) => letter.toUpperCase());
  if (!flag.value && value !== undefined) {
    throw new InputError(`--${name} takes no value. Give it alone, or leave it out.`);
  }
  if (flag.value && (value === undefined || (!inlineValue && value.startsWith("--")))) {
    throw new InputError(`--${name} needs a value. Write --${name}=${flag.value}.`);
  }
  if (key in options && flag.value && !flag.repeats) {
    throw new InputError(`--${name} is given twice. Remove one.`);
  }
  const read = value === undefined ? true : flag.read?.(value) ?? value;
  options[key] = flag.repeats ? [...options[key] as unknown[] ?? [], read] : read;
}

export function helpOf(name: string, { operands, summary, flags, examples }: Command): string {
  const rows = Object.entries(flags).map((
    [flag, { value, help }],
  ) => [`--${flag} ${value ?? ""}`, help]);
  const width = Math.max(...rows.map(([left]) => left.length));
  return [
    `Usage: softland ${name} ${operands}${rows.length > 0 ? " [flags]" : ""}`.trim(),
    summary,
    ...(rows.length > 0
      ? [["Flags:", ...rows.map(([left, help]) => `  ${left.padEnd(width)}  ${help}`)].join("\n")]
      : []),
    [
      examples.length > 1 ? "Examples:" : "Example:",
      ...examples.map((example) => `  softland ${example}`),
    ].join("\n"),
  ].join("\n\n");
}
