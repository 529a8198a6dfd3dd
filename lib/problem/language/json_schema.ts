import * as z from "zod";
import { problemSchema } from "./schema.ts";

/**
 * The JSON Schema of one file. Since a file may extend another, any key may be missing, or null to remove
 * it.
 */
export function jsonSchema(): object {
  const orNull = (schema: unknown): object => {
    const { description, default: value, ...rest } = schema as Record<string, unknown>;
    return { description, default: value, anyOf: [rest, { type: "null" }] };
  };
  const loosen = (_: string, value: Record<string, unknown>): unknown => {
    if (value?.type !== "object") return value;
    const { required: __, properties, additionalProperties: others, ...rest } = value;
    const named = properties && Object.entries(properties).map(([key, one]) => [key, orNull(one)]);
    return {
      ...rest,
      properties: named && Object.fromEntries(named as []),
      additionalProperties: others && orNull(others),
    };
  };
  const strict = z.toJSONSchema(problemSchema, { io: "input", target: "draft-7" });
  return JSON.parse(JSON.stringify({ title: "Softland problem file", ...strict }, loosen));
}
