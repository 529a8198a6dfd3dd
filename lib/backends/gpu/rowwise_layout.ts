/** Where the rowwise layout keeps what an inner loop needs: kernels/layouts/rowwise.wgsl says how. */
import type { Shape } from "../../transcription/model/model.ts";
import { FACTOR, type Field, type Memory, quadsOf } from "../kernels/memory.ts";
import type { Stage } from "../kernels/stages.ts";
import { PORTABLE } from "./portable.ts";

/** A team's size is a multiple of this, the narrowest subgroup of most GPUs. */
const SUBGROUP = 32;

/** How many members' partial sums one invocation adds up. */
const GROUP = 16;

/** The vectors that each defect row stages of the Cholesky factor: see rowwise_factor.wgsl. */
const FACTOR_LINES = 4;

/** The register budget. Within it a SIMD unit of a Radeon RX 6800 holds eight subgroups, and beyond it four. */
const REGISTERS = 128;

/** The registers that a loop takes beside its blocks and one node, as fitted to the counts of AMD's compiler. */
const TAKEN = { always: 24, perRowTurn: 9, perColumnTurn: 2 };

/**
 * How one trajectory is divided among a team of invocations. That depends on the problem alone, and so the
 * rounding of the sums does too.
 */
export interface Team {
  members: number;
  /** The most rows, and the most columns, that a member owns. */
  rowTurns: number;
  columnTurns: number;
  /** The quads in one row of a block, and in one column. */
  rowQuads: number;
  columnQuads: number;
  group: number;
  groups: number;
}

export function teamOf({ nodes, states, controls, bounds, slots }: Shape): Team {
  const rows = states + bounds + slots;
  const columns = states + 2 * controls;
  const [allRows, allColumns] = [(nodes - 1) * rows, (nodes - 1) * columns];
  const turns = (count: number): number => Math.ceil(count / PORTABLE.invocations);
  const fewest = Math.max(nodes, allRows / turns(allRows), allColumns / turns(allColumns));
  const members = SUBGROUP * Math.ceil(fewest / SUBGROUP);
  return {
    members,
    rowTurns: Math.ceil(allRows / members),
    columnTurns: Math.ceil(allColumns / members),
    rowQuads: quadsOf(columns),
    columnQuads: quadsOf(rows),
    group: GROUP,
    groups: members / GROUP,
  };
}

/** The workgroup memory of a team's products with Kᵀ, of its sums and of its flag, in quads. */
function exchangeQuads(shape: Shape): number {
  const { members, groups, rowQuads, columnQuads } = teamOf(shape);
  return (shape.nodes - 1) * (rowQuads + columnQuads) + members + groups + 1;
}

/** The least workgroup memory of a team, in quads. The one field that must be there is that which the rows multiply. */
function leastQuads(shape: Shape): number {
  return exchangeQuads(shape) + shape.nodes * quadsOf(shape.states + shape.controls);
}

/**
 * How many trajectories share a rowwise workgroup: zero if not even one fits. Only a trajectory that needs
 * more memory than WebGPU promises takes it, up to the adapter's `mostBytes`.
 */
export function rowwiseTeams(shape: Shape, workgroupSize: number, mostBytes: number): number {
  const bytes = 16 * leastQuads(shape);
  return Math.min(
    Math.floor(workgroupSize / teamOf(shape).members),
    Math.floor(PORTABLE.workgroupBytes / bytes) || (bytes <= mostBytes ? 1 : 0),
  );
}

/** The constants of the kernel. */
interface Sizes extends Team {
  teams: number;
  /** The turns whose rows, and whose columns, stay in registers. */
  keptRows: number;
  keptColumns: number;
  /** In quads: the size of the staging area, and where its columns and its Cholesky factor start. */
  stagedQuads: number;
  stagedColumns: number;
  stagedFactor: number;
  stateQuads: number;
}

export interface RowwiseLayout {
  sizes: Sizes;
  /** The fields with an entry for each row. A member keeps the entries of its own rows in registers. */
  ofRows: Field[];
  /** The other fields: those in workgroup memory, and those in the staging area with their offsets. */
  onChip: Field[];
  staged: Map<Field, number>;
}

/** Fills the registers and the workgroup memory, and leaves the rest to the staging area. */
export function layOutRowwise(
  shape: Shape,
  memory: Memory,
  { reads = [], writes = [], carries = [] }: Stage,
  offered: string,
  workgroupSize: number,
): RowwiseLayout {
  const team = teamOf(shape);
  const teams = rowwiseTeams(shape, workgroupSize, Infinity);
  const { members, rowTurns, columnTurns, rowQuads, columnQuads } = team;
  const [keptRows, keptColumns] = keptTurns(team, memory);
  const stagedColumns = (rowTurns - keptRows) * rowQuads * members;
  const stagedFactor = stagedColumns + (columnTurns - keptColumns) * columnQuads * members;
  const stateQuads = quadsOf(shape.states);
  const defects = memory.fields.find(({ name }) => FACTOR.includes(name))?.count ?? 0;
  let stagedQuads = stagedFactor + FACTOR_LINES * stateQuads * defects;

  const used = [...new Set([offered, "constants", "cost", ...writes, ...carries, ...reads])].map((
    name,
  ) => memory.fields.find((field) => field.name === name)!);
  const ofRows = used.filter(({ type }) => type === "Rows" || type === "State");
  let room = Math.max(Math.floor(PORTABLE.workgroupBytes / 16 / teams), leastQuads(shape)) -
    exchangeQuads(shape);
  const onChip: Field[] = [];
  const staged = new Map<Field, number>();
  for (const field of used.filter((field) => !ofRows.includes(field))) {
    const quads = field.count * quadsOf(field.size);
    if (quads <= room) {
      onChip.push(field);
      room -= quads;
    } else if (field.type === "Node") {
      staged.set(field, stagedQuads);
      stagedQuads += quads;
    }
  }
  const sizes = {
    ...team,
    teams,
    keptRows,
    keptColumns,
    stagedQuads,
    stagedColumns,
    stagedFactor,
    stateQuads,
  };
  return { sizes, ofRows, onChip, staged };
}

/**
 * How many turns of rows, and of columns, fit in registers. Columns come first, since a staged row that is an
 * empty slot is never read.
 */
function keptTurns({ rowTurns, columnTurns }: Team, { types }: Memory): [number, number] {
  const free = Math.max(
    0,
    REGISTERS - TAKEN.always - types.Node - TAKEN.perRowTurn * rowTurns -
      TAKEN.perColumnTurn * columnTurns,
  );
  const columns = Math.min(columnTurns, Math.floor(free / types.Rows));
  return [Math.min(rowTurns, Math.floor((free - columns * types.Rows) / types.Line)), columns];
}

/** Whether a step's four Jacobians leave the rest of `linearise` room in all 256 registers. */
export function jacobiansFit({ types }: Memory): boolean {
  return 4 * types.Jacobian + 10 * types.Node <= 2 * REGISTERS;
}
