import { isTree } from "../../problem/language/source.ts";

/** Each key in which two problems differ, with both values. Their names and descriptions do not count. */
export function changesBetween(before: object, after: object): string[] {
  const [a, b] = [before, after].map((one) => ({
    ...one,
    name: null,
    description: null,
    $schema: null,
  }));
  return changesIn(a, b, "");
}

function changesIn(before: unknown, after: unknown, path: string): string[] {
  if (isTree(before) && isTree(after)) {
    const keys = [...new Set([...Object.keys(before), ...Object.keys(after)])];
    return keys.flatMap((key) => changesIn(before[key], after[key], path ? `${path}.${key}` : key));
  }
  const [was, is] = [before, after].map((value) =>
    value == null ? undefined : JSON.stringify(value)
  );
  if (was === is) return [];
  const short = (text: string): string => text.length > 80 ? `${text.slice(0, 77)}...` : text;
  if (was === undefined) return [`${path} is new: ${short(is!)}`];
  if (is === undefined) return [`${path} is gone. It was ${short(was)}`];
  return [
    short(was) === short(is)
      ? `${path} has other values`
      : `${path} was ${short(was)}, and is ${short(is)}`,
  ];
}
