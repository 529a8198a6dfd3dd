/** Edits of the text of expressions, from which one problem's definition is derived from another's. */
import type { ProblemDefinition } from "./definition.ts";

const NAME_PART = String.raw`[\p{L}\p{M}\p{N}_]`;

/** An expression as one piece of text that may stand anywhere in another. A null becomes zero. */
export function asOperand(expression: number | string | (number | string | null)[]): string {
  return Array.isArray(expression)
    ? `[${expression.map((part) => part ?? 0).join(", ")}]`
    : `(${expression})`;
}

export function replaceName(text: string, name: string, by: string): string {
  return text.replace(new RegExp(`(?<!${NAME_PART})${name}(?!${NAME_PART})`, "gu"), by);
}

/** Replaces each outermost call of a function. `by` is given the text between its brackets. */
export function replaceCalls(text: string, name: string, by: (inside: string) => string): string {
  const call = new RegExp(`(?<!${NAME_PART})${name}\\s*\\(`, "u").exec(text);
  if (call === null) return text;
  const start = call.index + call[0].length;
  for (let at = start, depth = 1; at < text.length; at++) {
    if (text[at] === "(") depth++;
    else if (text[at] === ")" && --depth === 0) {
      return text.slice(0, call.index) + by(text.slice(start, at)) +
        replaceCalls(text.slice(at + 1), name, by);
    }
  }
  return text;
}

/** A part of a definition, with every text in it changed. */
export function mapTexts<T>(part: T, change: (text: string) => string): T {
  if (typeof part === "string") return change(part) as T;
  if (typeof part !== "object" || part === null) return part;
  if (Array.isArray(part)) return part.map((one) => mapTexts(one, change)) as T;
  return Object.fromEntries(
    Object.entries(part).map(([key, one]) => [key, mapTexts(one, change)]),
  ) as T;
}

/** A beginning for new names, which nothing in the definition has. */
export function unusedPrefix(definition: ProblemDefinition, wish: string): string {
  const text = JSON.stringify(definition);
  let prefix = `${wish}_`;
  while (text.includes(prefix)) prefix += "_";
  return prefix;
}
