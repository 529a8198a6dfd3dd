/** The summary.json of `risk` and of `worst`. docs/questions.md explains each key. */
import * as z from "zod";
import { FORMAT } from "../../base/files/records.ts";
import type { ProblemDefinition } from "../../problem/language/definition.ts";
import { isTree } from "../../problem/language/source.ts";
import { studyDesignSchema } from "../cases/design.ts";
import type { Warning } from "../diagnosis/warnings.ts";
import type { Verdict } from "../statistics/requirements.ts";

/** One case: each dispersed entry's value, and its standard normal coordinate. */
export interface Place {
  inputs: Record<string, number>;
  sigmas: Record<string, number>;
}

/** One way of failing, by its typical case. */
export interface FailureMode extends Place {
  /** Its fraction of the probability. */
  share: number;
  /** Why its runs have no result. Null if they have one, which fails the requirement. */
  cause: string | null;
  /** How far its noise is from having no trend, in sigmas. */
  noise_sigmas: number;
  /** Whether its inputs fail with ordinary noise, as `run --cases` flies them, and their results there. */
  fails_again: boolean;
  results: Record<string, number | null> | null;
}

export interface Risk {
  requirement: string;
  holds: string;
  /** The probability of failing, and its 95% interval. Both are null if there is a `doubt`. */
  probability: number | null;
  interval: [low: number, high: number] | null;
  doubt: string | null;
  runs: number;
  method: "plain_sampling" | "importance_sampling";
  /** How many equally weighted failures the last sample is worth. */
  effective_failures: number;
  /** One less the requirement's `probability`, and what the interval says of that. Null if it states none. */
  allowed: number | null;
  verdict: Verdict | null;
  /** The runs whose solve failed, and the part of the probability that such cases make up. */
  failed_solves: { runs: number; probability: number | null; share: number | null };
  modes: FailureMode[];
}

export interface Worst {
  output: string;
  sigma: number;
  lowest: boolean;
  /** The extreme among the runs that have a result, with its case and that case's distance in sigmas. Null if none has. */
  value: number | null;
  inputs: Place["inputs"] | null;
  sigmas: Place["sigmas"] | null;
  distance: number | null;
  /** The value with every dispersion at its median. */
  centre: number | null;
  runs: number;
  /** Where each start's climb ended, the most extreme first. */
  climbs: (Place & { value: number })[];
  /** The runs within the ball that have no result. */
  failures: { runs: number; nearest: (Place & { cause: string; distance: number }) | null };
}

/** What is known of a question before it is answered, and is all that resuming it needs. */
export const questionSchema = z.object({
  format: z.literal(FORMAT),
  question: z.enum(["risk", "worst"]),
  complete: z.boolean(),
  /** The command's own options. */
  asked: z.record(z.string(), z.union([z.string(), z.number(), z.boolean()])),
  /** What `--set` changed. `problem` has it already. */
  set: z.record(z.string(), z.unknown()),
  design: studyDesignSchema,
  problem: z.custom<ProblemDefinition>(isTree),
});

export type QuestionHead = z.infer<typeof questionSchema>;

export interface QuestionSummary extends QuestionHead {
  seed: number;
  backend: string;
  vectors: string | null;
  seconds: number;
  units: Record<string, string>;
  warnings: Warning[];
}

export type RiskSummary = QuestionSummary & { risk: Risk };
export type WorstSummary = QuestionSummary & { worst: Worst };
