/** What WebGPU promises a workgroup on every adapter. */
export const PORTABLE = { invocations: 256, workgroupBytes: 16384 } as const;
