import { rewriteReport } from "../lib/study/api/conclude.ts";
import { InputError } from "../lib/errors.ts";
import { warningInWords } from "../lib/study/report/wording.ts";
import type { Command } from "./flags.ts";
import { remark, say } from "./terminal.ts";

export const report: Command = {
  operands: "DIR",
  mostOperands: 1,
  summary: "Writes a result folder's report.html again, also for a study that is incomplete.",
  flags: {},
  examples: ["report results/first"],

  async run({ positionals: [folder] }, signal): Promise<number> {
    if (folder === undefined) {
      throw new InputError("report needs a result folder. Write softland report DIR.");
    }
    const report = await rewriteReport(folder, {
      signal,
      onWait: remark,
      onWarning: (warning) => say(warningInWords(warning)),
    });
    say(`Report: ${report}`);
    return 0;
  },
};
