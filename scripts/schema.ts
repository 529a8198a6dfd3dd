// deno task schema: writes the JSON Schema for editors from the one that checks problem files.
import { jsonSchema } from "../lib/problem/language/json_schema.ts";

await Deno.writeTextFile("problem.schema.json", `${JSON.stringify(jsonSchema(), null, 2)}\n`);
