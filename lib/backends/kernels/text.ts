/** A WGSL function, indented so that generated source can be printed and read. */
export function wgslFunction(signature: string, body: string[]): string {
  return block(`fn ${signature}`, body).join("\n");
}

export function block(head: string, body: string[]): string[] {
  return [`${head} {`, ...body.map((line) => `  ${line}`), "}"];
}

export function range(count: number, first: number = 0): number[] {
  return Array.from({ length: count }, (_, i) => first + i);
}

/** `maxIterations` and `max_iterations` both become `MAX_ITERATIONS`. */
export function constantName(name: string): string {
  return name.replace(/[A-Z]/g, "_$&").toUpperCase();
}
