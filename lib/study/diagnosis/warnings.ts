import * as z from "zod";

/** A reason to doubt a study's figures. The verdict shows it, and summary.json keeps it. */
export const warningSchema = z.object({
  /** The check that gave it, for programs to go by. */
  kind: z.string(),
  message: z.string(),
});

export type Warning = z.infer<typeof warningSchema>;

/** Puts what checks have found in place of what they found before. Other kinds are kept. */
export function withWarnings(before: Warning[], found: Record<string, string[]>): Warning[] {
  return distinct([
    ...before.filter(({ kind }) => !Object.hasOwn(found, kind)),
    ...Object.entries(found).flatMap(([kind, messages]) =>
      messages.map((message) => ({ kind, message }))
    ),
  ]);
}

/** Each warning once, and in one order however they were gathered. */
export function distinct(warnings: Warning[]): Warning[] {
  return [...new Map(warnings.map((one) => [one.message, one])).values()]
    .sort((a, b) => +(a.kind > b.kind) - +(a.kind < b.kind));
}
