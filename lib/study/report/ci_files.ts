/** What a CI system reads: JUnit XML, and Markdown for a job's page. */
import { markup } from "./html.ts";

/** One thing that was judged. It passed unless it has a `failure`. */
export interface Check {
  group: string;
  name: string;
  failure?: string;
}

/** A verdict as a CI job shows it: tables, each with its head first, and sentences. */
export interface CiReport {
  title: string;
  checks: Check[];
  parts: (string | string[][])[];
}

/** XML has no way to write most control characters, or half of a surrogate pair. */
function printable(text: string): string {
  return text.toWellFormed().replace(/[\p{Cc}\ufffe\uffff]/gu, " ");
}

export function junitOf({ title, checks }: CiReport): string {
  const failures = checks.filter(({ failure }) => failure !== undefined).length;
  const cases = checks.map(({ group, name, failure }) =>
    markup`    <testcase classname="${printable(group)}" name="${printable(name)}">${
      failure !== undefined &&
      markup`<failure message="${printable(failure)}">${printable(failure)}</failure>`
    }</testcase>\n`
  );
  const counts = markup`name="${printable(title)}" tests="${checks.length}" failures="${failures}"`;
  return markup`<?xml version="1.0" encoding="UTF-8"?>
<testsuites ${counts}>
  <testsuite ${counts}>
${cases}  </testsuite>
</testsuites>
`.markup;
}

/** Escapes all that Markdown, or GitHub, would read as markup, a link or a mention. */
function plain(text: string): string {
  return printable(text).replace(/[\\`*_[\]|~$#!]|^[-+=](?![\d.])|(?<=^\d+)[.)](?!\d)/g, "\\$&")
    .replace(/<(?![= ])|^>|[&@]|:(?=\S)|(?<=www)\./g, (mark) => `&#${mark.charCodeAt(0)};`);
}

export function markdownOf({ title, checks, parts }: CiReport): string {
  const line = (cells: string[]): string => `| ${cells.join(" | ")} |`;
  const blocks = parts.filter(({ length }) => length > 0).map((part) => {
    if (typeof part === "string") return plain(part.trim());
    const [head, ...rows] = part.map((row) => row.map(plain));
    return [head, head.map(() => "---"), ...rows].map(line).join("\n");
  });
  const hasFailed = checks.some(({ failure }) => failure !== undefined);
  return `${[`## ${plain(title)}: ${hasFailed ? "failed" : "passed"}`, ...blocks].join("\n\n")}\n`;
}
