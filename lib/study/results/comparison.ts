import type { FORMAT } from "../../base/files/records.ts";
import type { Difference } from "../statistics/comparison.ts";
import type { Rate } from "../statistics/rates.ts";
import type { RequirementResult } from "../statistics/requirements.ts";

/** The summary.json of a comparison of two studies, A and B. */
export interface ComparisonSummary {
  format: typeof FORMAT;
  complete: true;
  /** Where the two are, and how many of their runs converged. */
  a: { folder: string; name: string; convergence: Rate };
  b: { folder: string; name: string; convergence: Rate };
  /** Whether they share their samples. */
  paired: boolean;
  /** How B's problem differs from A's. */
  changes: string[];
  /** For each result that both have: B less A. */
  compare: Record<string, Difference>;
  units: Record<string, string>;
  /** Each requirement in either, or null where a study does not have it. */
  requirements: { name: string; a: RequirementResult | null; b: RequirementResult | null }[];
  /** The requirements that A meets and B does not. */
  lost: string[];
  notes: string[];
}
