/** Bounds on input, all far above real use, so that a mistake is refused and not attempted. */
export const LIMITS = {
  problemBytes: 1_000_000,
  tableBytes: 200_000_000,
  /** Depth of YAML collections, of brackets in an expression, and of a chain of definitions. */
  nesting: 64,
  aliases: 100,
  expressionLength: 10_000,
  vectorSize: 1000,
  /** Rows of the matrix of `solve`. */
  solveSize: 4,
  tables: 64,
  /** Numbers in all of a problem's tables, grids included. Written out, they still fit in a problem file. */
  tableNumbers: 30_000,
  graphNodes: 200_000,
  states: 64,
  controls: 32,
  constraints: 256,
  phases: 32,
  nodes: 1000,
  /** Runge-Kutta steps in an interval: of the back ends, and of the interior-point solver. */
  steps: 32,
  interiorPointSteps: 256,
  runs: 10_000_000,
  batchSize: 65_536,
  starts: 256,
  /** The paths, and the series, under `report`. */
  reported: 32,
  /** Plans in one guided flight. */
  plans: 1000,
  /** Cycles of the feedback in one guided flight, and as many steps of each process. */
  cycles: 1_000_000,
  sweepPoints: 10_000,
  shards: 100_000,
  workgroupSize: 1024,
  workers: 1024,
} as const;
