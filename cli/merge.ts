import { mergeShards } from "../lib/study/api/merge.ts";
import { checkOptions, PATH, SWITCH } from "../lib/study/api/options.ts";
import { InputError } from "../lib/errors.ts";
import type { Command } from "./flags.ts";
import { announce } from "./outcome.ts";
import { FOLDER_FLAGS, studyOptions } from "./study_flags.ts";
import { remark } from "./terminal.ts";

export const merge: Command = {
  operands: "DIR...",
  mostOperands: Infinity,
  summary:
    "Joins the shards of a study into the folder that one run would have written.\nA DIR is a shard, or a folder of them.",
  flags: { ...FOLDER_FLAGS, resume: { help: "Replace them only if they are of this study" } },
  examples: ["merge part0 part1 --out results/whole"],

  async run({ options, positionals }, signal): Promise<number> {
    checkOptions(options, { out: PATH, overwrite: SWITCH, resume: SWITCH });
    if (positionals.length === 0) {
      throw new InputError(
        "merge needs the shards' folders. Write softland merge DIR... --out DIR.",
      );
    }
    return announce(
      await mergeShards(positionals, studyOptions(options), { signal, onWait: remark }),
    );
  },
};
