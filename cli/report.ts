import { rewriteReport } from "../lib/api/conclude.ts";
import { InputError } from "../lib/errors.ts";
import type { Command } from "./flags.ts";
import { say } from "./terminal.ts";

export const report: Command = {
  operands: "DIR",
  mostOperands: 1,
  summary: "Writes a result folder's report.html again, also for a study that is incomplete.",
  flags: {},
  examples: ["report results/first"],

  async run({ positionals: [folder] }): Promise<number> {
    if (folder === undefined) {
      throw new InputError("report needs a result folder. Write softland report DIR.");
    }
    say(`Report: ${await rewriteReport(folder)}`);
    return 0;
  },
};
