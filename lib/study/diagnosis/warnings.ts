import * as z from "zod";

/** A reason to doubt a study's figures. The verdict shows it, and summary.json keeps it. */
export const warningSchema = z.object({
  /** The machine-readable name of the check that raised the warning. */
  kind: z.string(),
  message: z.string(),
});

export type Warning = z.infer<typeof warningSchema>;

/** Replaces the warnings of each kind that `found` has a key for, and keeps the other kinds. */
export function withWarnings(before: Warning[], found: Record<string, string[]>): Warning[] {
  return distinct([
    ...before.filter(({ kind }) => !Object.hasOwn(found, kind)),
    ...Object.entries(found).flatMap(([kind, messages]) =>
      messages.map((message) => ({ kind, message }))
    ),
  ]);
}

/** Removes duplicate messages, and sorts the warnings by kind. */
export function distinct(warnings: Warning[]): Warning[] {
  return [...new Map(warnings.map((one) => [one.message, one])).values()]
    .sort((a, b) => +(a.kind > b.kind) - +(a.kind < b.kind));
}
