// The rowwise layout of the inner loops, for a hardware GPU. A team of MEMBERS invocations holds the
// blocks twice, once by rows and once by columns, so that every entry of K z and of Kᵀ λ is one
// invocation's dot product. The vectors that they multiply pass through workgroup memory, where the
// vectors of the nodes live too. The team's first NODES invocations also project a node each.
//
// The rows of all intervals are dealt out to the members in ROW_TURNS turns, and the columns in
// COLUMN_TURNS. Those of the first KEPT_ROWS and KEPT_COLUMNS turns stay in registers. The others are
// copied to the workspace's staging area, in the order in which the members read them side by side.

const LANES = TEAMS * MEMBERS;
// A sum is added up in GROUPS groups of GROUP members.

// One entry for each row of this invocation.
alias OwnRows = array<f32, ROW_TURNS>;
// A node's vector in quads of four floats, padded with zeros.
alias NodeQuads = array<vec4f, NODE_QUADS>;

// A vector λ of the rows, and each block's transposed product with it. They are not vec4s, since
// two invocations may not write to one of those at once.
var<workgroup> rowEntries: array<array<f32, 4 * COLUMN_QUADS>, TEAMS * INTERVALS>;
var<workgroup> columnEntries: array<array<f32, 4 * ROW_QUADS>, TEAMS * INTERVALS>;
var<workgroup> partials: array<vec4f, LANES>;
var<workgroup> groupPartials: array<vec4f, TEAMS * GROUPS>;

var<private> keptRows: array<vec4f, max(1, KEPT_ROWS * ROW_QUADS)>;
var<private> keptColumns: array<vec4f, max(1, KEPT_COLUMNS * COLUMN_QUADS)>;
// For each turn: how many rows of its interval are in use. The rest are empty slots, which are zero and are
// not read from the staging area.
var<private> filledAtRow: array<i32, ROW_TURNS>;
var<private> filledAtColumn: array<i32, COLUMN_TURNS>;

fn member_at(lane: i32) -> Member {
  return Member(select(0, lane / MEMBERS, TEAMS > 1), select(lane, lane % MEMBERS, TEAMS > 1));
}

// The row or column that this invocation owns in a turn, numbered through all the intervals.
fn dealt(turn: i32) -> u32 {
  return u32(turn * MEMBERS + own);
}

fn has_row(turn: i32) -> bool {
  return dealt(turn) < u32(INTERVALS * ROWS);
}

fn interval_of_row(turn: i32) -> i32 {
  return i32(dealt(turn) / u32(ROWS));
}

fn row_of(turn: i32) -> i32 {
  return i32(dealt(turn) % u32(ROWS));
}

fn has_column(turn: i32) -> bool {
  return dealt(turn) < u32(INTERVALS * COLUMNS);
}

fn interval_of_column(turn: i32) -> i32 {
  return i32(dealt(turn) / u32(COLUMNS));
}

fn column_of(turn: i32) -> i32 {
  return i32(dealt(turn) % u32(COLUMNS));
}

// The index in workgroup memory of this team's interval k.
fn of_team(k: i32) -> i32 {
  return team * INTERVALS + k;
}

// Unlike the rest of a workspace, its staging area is not interleaved with those of its neighbours.
fn staged_at(quad: i32) -> i32 {
  return ((workspace / TILE) * QUADS + STAGING) * TILE + (workspace % TILE) * (QUADS - STAGING) + quad;
}

fn staged_row_at(turn: i32, quad: i32) -> i32 {
  return staged_at(((turn - KEPT_ROWS) * ROW_QUADS + quad) * MEMBERS + own);
}

fn staged_column_at(turn: i32, quad: i32) -> i32 {
  return staged_at(STAGED_COLUMNS + ((turn - KEPT_COLUMNS) * COLUMN_QUADS + quad) * MEMBERS + own);
}

fn filled_rows(k: i32) -> i32 {
  return select(ROWS, FIRST_SLOT + i32(get_used(k, 0)), SLOTS > 0);
}

fn take_row(turn: i32) {
  let k = interval_of_row(turn);
  let line = load_row(k, row_of(turn));
  filledAtRow[turn] = filled_rows(k);
  var quads: array<vec4f, ROW_QUADS>;
  for (var j = 0; j < COLUMNS; j++) {
    quads[j / 4][j % 4] = line[j];
  }
  for (var j = 0; j < ROW_QUADS; j++) {
    if turn < KEPT_ROWS {
      keptRows[turn * ROW_QUADS + j] = quads[j];
    } else {
      work[staged_row_at(turn, j)] = quads[j];
    }
  }
}

fn take_column(turn: i32) {
  let k = interval_of_column(turn);
  let column = load_column(k, column_of(turn));
  filledAtColumn[turn] = filled_rows(k);
  var quads: array<vec4f, COLUMN_QUADS>;
  for (var j = 0; j < ROWS; j++) {
    quads[j / 4][j % 4] = column[j];
  }
  for (var j = 0; j < COLUMN_QUADS; j++) {
    if turn < KEPT_COLUMNS {
      keptColumns[turn * COLUMN_QUADS + j] = quads[j];
    } else {
      work[staged_column_at(turn, j)] = quads[j];
    }
  }
}

fn row_quad(turn: i32, quad: i32) -> vec4f {
  if turn < KEPT_ROWS {
    return keptRows[turn * ROW_QUADS + quad];
  }
  return work[staged_row_at(turn, quad)];
}

fn column_quad(turn: i32, quad: i32) -> vec4f {
  if turn < KEPT_COLUMNS {
    return keptColumns[turn * COLUMN_QUADS + quad];
  }
  return work[staged_column_at(turn, quad)];
}

// This turn's row of K z. The vector z is the primal step: `candidate`, or `reflected` for the paper's
// method.
fn multiply_row(turn: i32) -> f32 {
  let k = interval_of_row(turn);
  let row = row_of(turn);
  var sums: Sums;
  if (turn < KEPT_ROWS) | (row < filledAtRow[turn]) {
    let z = columns_of(offered(k), offered(k + 1));
    for (var j = 0; j < ROW_QUADS; j++) {
      let quad = row_quad(turn, j);
      for (var i = 0; i < 4; i++) {
        if 4 * j + i < COLUMNS {
          sums[i] += quad[i] * z[min(4 * j + i, COLUMNS - 1)];
        }
      }
    }
  }
  // A defect has −1 on the next node's state, and the row that bounds the violation has 1 on the last.
  let next = offered_entry(k + 1, min(row, STATES - 1));
  let ofNext = select(select(0.0, next, HAS_VIOLATION_ROW & (row == FIRST_SLOT - 1)), -next, row < STATES);
  return (sums[0] + sums[1]) + (sums[2] + sums[3]) + ofNext;
}

// Writes a vector of the rows to workgroup memory, where the whole team can read it.
fn publish(vector: OwnRows) {
  for (var i = 0; i < ROW_TURNS; i++) {
    if has_row(i) {
      rowEntries[of_team(interval_of_row(i))][row_of(i)] = vector[i];
    }
  }
  workgroupBarrier();
}

fn published(k: i32) -> Rows {
  var rows: Rows;
  for (var j = 0; j < ROWS; j++) {
    rows[j] = rowEntries[of_team(k)][j];
  }
  return rows;
}

fn multiply_column(turn: i32) {
  let k = interval_of_column(turn);
  var sums: Sums;
  for (var j = 0; j < COLUMN_QUADS; j++) {
    if (turn < KEPT_COLUMNS) | (4 * j < FIRST_SLOT) | (4 * j < filledAtColumn[turn]) {
      let quad = column_quad(turn, j);
      for (var i = 0; i < 4; i++) {
        if 4 * j + i < ROWS {
          sums[i] += quad[i] * rowEntries[of_team(k)][4 * j + i];
        }
      }
    }
  }
  columnEntries[of_team(k)][column_of(turn)] = (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

// Forms Kᵀ λ, which `gather` can read after the next `sync`.
fn multiply_columns(duals: OwnRows) {
  publish(duals);
  for (var i = 0; i < COLUMN_TURNS; i++) {
    if has_column(i) {
      multiply_column(i);
    }
  }
}

// Kᵀ λ at node k, from both of its intervals. It must agree with `at_nodes` in ../products.wgsl.
fn gather(k: i32) -> Node {
  var sum: Node;
  if k < INTERVALS {
    for (var j = 0; j < WIDTH; j++) {
      sum[j] = columnEntries[of_team(k)][j];
    }
  }
  if k > 0 {
    for (var j = 0; j < STATES; j++) {
      sum[j] -= rowEntries[of_team(k - 1)][j];
    }
    for (var j = STATES; j < WIDTH; j++) {
      sum[j] += columnEntries[of_team(k - 1)][CONTROLS + j];
    }
    if HAS_VIOLATION_ROW {
      sum[STATES - 1] += rowEntries[of_team(k - 1)][FIRST_SLOT - 1];
    }
  }
  return sum;
}

fn quads_of(node: Node) -> NodeQuads {
  var quads: NodeQuads;
  for (var j = 0; j < WIDTH; j++) {
    quads[j / 4][j % 4] = node[j];
  }
  return quads;
}

fn project_quads(k: i32, quads: NodeQuads) -> NodeQuads {
  var node: Node;
  for (var j = 0; j < WIDTH; j++) {
    node[j] = quads[j / 4][j % 4];
  }
  return quads_of(project_node(k, node));
}

// The sum or the maximum over a team. Every invocation combines the same numbers in the same order, and so
// takes the same decisions.
fn reduce(mine: Sums, adds: bool) -> Sums {
  partials[team * MEMBERS + own] = vec4f(mine[0], mine[1], mine[2], mine[3]);
  workgroupBarrier();
  if own < GROUPS {
    var ofGroup = vec4f();
    for (var i = 0; i < GROUP; i++) {
      ofGroup = join(ofGroup, partials[team * MEMBERS + i * GROUPS + own], adds);
    }
    groupPartials[team * GROUPS + own] = ofGroup;
  }
  workgroupBarrier();
  var all = vec4f();
  for (var i = 0; i < GROUPS; i++) {
    all = join(all, groupPartials[team * GROUPS + i], adds);
  }
  return Sums(all.x, all.y, all.z, all.w);
}

fn load_resident() {
  take_factor();
  load_fields();
  for (var i = 0; i < ROW_TURNS; i++) {
    if has_row(i) {
      take_row(i);
    }
  }
  for (var i = 0; i < COLUMN_TURNS; i++) {
    if has_column(i) {
      take_column(i);
    }
  }
  workgroupBarrier();
}

fn store_resident() {
  // The fields were read from storage by other invocations than those that now write them.
  storageBarrier();
  store_fields();
}
