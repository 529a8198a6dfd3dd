import { InputError } from "../../errors.ts";
import type { CaseResult } from "../running/result.ts";

/**
 * The entries of a result's trajectory at a time, which is kept within it. Controls and the dilation s are linear
 * in normalised time, so the fraction a of an interval takes (2 s₀ a + (s₁ − s₀) a²) / (s₀ + s₁) of its duration.
 * Where two phases meet, the later one counts.
 */
export function planAt(plan: CaseResult, time: number): Record<string, number> {
  if (plan?.trajectory?.t === undefined || !Number.isFinite(time)) {
    throw new InputError("at: give one result of solve or replan, and a finite time.");
  }
  const { t, dilation } = plan.trajectory;
  const k = Math.max(0, t.slice(0, -1).findLastIndex((start) => start <= time));
  const elapsed = Math.min(Math.max((time - t[k]) / (t[k + 1] - t[k]), 0), 1) || 0;
  const [s0, s1] = [dilation[k], dilation[k + 1]];
  const along = elapsed * (s0 + s1) / (s0 + Math.sqrt(s0 * s0 + (s1 * s1 - s0 * s0) * elapsed));
  return Object.fromEntries(
    Object.entries(plan.trajectory).map(([name, values]) => [
      name,
      values[k] + (name === "t" ? elapsed : along) * (values[k + 1] - values[k]),
    ]),
  );
}
