import { DeviceError, InputError, isAbort, messageOf, suggest } from "../lib/errors.ts";
import { aligned } from "../lib/study/report/aligned.ts";
import { VERSION } from "../lib/version.ts";
import { bench } from "./bench.ts";
import { compare } from "./compare.ts";
import { devices } from "./devices.ts";
import { type Command, helpOf, readArguments } from "./flags.ts";
import { interruption } from "./interruption.ts";
import { merge } from "./merge.ts";
import { risk, worst } from "./questions.ts";
import { report } from "./report.ts";
import { run } from "./run.ts";
import { serve } from "./serve.ts";
import { submit } from "./submit.ts";
import { remark, say } from "./terminal.ts";

const COMMANDS: Record<string, Command> = {
  run,
  risk,
  worst,
  bench,
  compare,
  report,
  submit,
  merge,
  serve,
  devices,
};

const EXIT = { missed: 1, badInput: 2, interrupted: 130 };

function overview(): string {
  const rows = Object.entries(COMMANDS).map((
    [name, { summary }],
  ) => [`  ${name}`, summary.split("\n")[0]]);
  return [
    "Usage: softland COMMAND [flags]",
    "Solves an optimal control problem over many dispersed inputs, and checks every answer.",
    ["Commands:", ...aligned(rows, 2)].join("\n"),
    "Example:\n  softland run landing --runs 1024",
    "softland COMMAND --help lists a command's flags, and softland --version gives the version.",
  ].join("\n\n");
}

async function dispatch(
  [name = "--help", ...args]: string[],
  signal: AbortSignal,
): Promise<number> {
  const own = args.includes("--") ? args.slice(0, args.indexOf("--")) : args;
  const has = (...flags: string[]): boolean => [name, ...own].some((arg) => flags.includes(arg));
  const isCommand = Object.hasOwn(COMMANDS, name);
  if (name === "help") return await dispatch([...args.slice(0, 1), "--help"], signal);
  if (has("--version", "-V")) say(`softland ${VERSION}`);
  else if (has("--help", "-h") && (isCommand || name.startsWith("-"))) {
    say(isCommand ? helpOf(name, COMMANDS[name]) : overview());
  } else if (isCommand) {
    return await COMMANDS[name].run(readArguments(name, COMMANDS[name], args), signal);
  } else throw new InputError(`Unknown command "${name}". ${suggest(name, Object.keys(COMMANDS))}`);
  return 0;
}

function statusOf(error: unknown, signal: AbortSignal): number {
  if (signal.aborted || isAbort(error)) {
    remark("Interrupted.");
    return EXIT.interrupted;
  }
  // The first failure is the cause; a later one came from cleaning up after it.
  if (error instanceof SuppressedError) return statusOf(error.suppressed, signal);
  const isRefusal = error instanceof Deno.errors.NotCapable ||
    error instanceof Deno.errors.PermissionDenied;
  if (!(error instanceof InputError || error instanceof DeviceError || isRefusal)) throw error;
  remark(`error: ${messageOf(error)}`);
  return error instanceof DeviceError ? EXIT.missed : EXIT.badInput;
}

const signal = interruption();
Deno.exit(await dispatch(Deno.args, signal).catch((error) => statusOf(error, signal)));
