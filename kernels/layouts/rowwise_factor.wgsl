// The substitutions with the Cholesky factor in the rowwise layout. Written out for one entry, they are
//
//     yₖ[i] = a · gₖ + (−Cₖᵀ a) · yₖ₋₁,  where a is row i of Lₖ⁻¹, and
//     zₖ[i] = b · yₖ + (−Cₖ₊₁ b) · zₖ₊₁,  where b is column i of Lₖ⁻¹.
//
// The owner of defect row i stages these four lines. Then an interval takes one dot product and one barrier
// in each direction.

// An entry for each state, in quads.
alias StateQuads = array<vec4f, STATE_QUADS>;

// M g in this invocation's defect rows.
var<private> own_backward: OwnRows;

fn has_defect(turn: i32) -> bool {
  return has_row(turn) & (row_of(turn) < STATES);
}

fn staged_line_at(turn: i32, line: i32, quad: i32) -> i32 {
  let defect = interval_of_row(turn) * STATES + row_of(turn);
  return staged_at(STAGED_FACTOR + (line * STATE_QUADS + quad) * INTERVALS * STATES + defect);
}

fn stage_line(turn: i32, line: i32, entries: State) {
  var quads: StateQuads;
  for (var j = 0; j < STATES; j++) {
    quads[j / 4][j % 4] = entries[j];
  }
  for (var j = 0; j < STATE_QUADS; j++) {
    work[staged_line_at(turn, line, j)] = quads[j];
  }
}

fn staged_line(turn: i32, line: i32) -> StateQuads {
  var quads: StateQuads;
  for (var j = 0; j < STATE_QUADS; j++) {
    quads[j] = work[staged_line_at(turn, line, j)];
  }
  return quads;
}

fn take_factor() {
  for (var turn = 0; turn < ROW_TURNS; turn++) {
    if has_defect(turn) {
      let k = interval_of_row(turn);
      var unit: State;
      for (var j = 0; j < STATES; j++) {
        unit[j] = select(0.0, 1.0, j == row_of(turn));
      }
      let row = substitute_transposed(k, unit);
      stage_line(turn, 0, row);
      if k > 0 {
        stage_line(turn, 1, less_coupled_back(k, State(), row));
      }
      let column = substitute(afresh(k, 0), unit, STATES);
      stage_line(turn, 2, column);
      if k + 1 < INTERVALS {
        stage_line(turn, 3, less_coupled(k + 1, State(), column, STATES));
      }
    }
  }
}

// g and z pass through `columnEntries`, and y through `rowEntries`.
fn line_times(line: StateQuads, k: i32, isY: bool) -> f32 {
  var sums: Sums;
  for (var j = 0; j < STATES; j++) {
    sums[j % 4] += line[j / 4][j % 4] * select(columnEntries[of_team(k)][j], rowEntries[of_team(k)][j], isY);
  }
  return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

// Goes through the intervals that have rows in one turn, and returns this invocation's entry of y, or of z
// if it goes back.
fn sweep(turn: i32, goesBack: bool) -> f32 {
  let k = interval_of_row(turn);
  let before = k + select(-1, 1, goesBack);
  let hasBefore = (before >= 0) & (before < INTERVALS);
  var entry = 0.0;
  var coupling: StateQuads;
  if has_defect(turn) {
    entry = line_times(staged_line(turn, select(0, 2, goesBack)), k, goesBack);
    coupling = staged_line(turn, select(1, 3, goesBack));
  }
  let first = turn * MEMBERS / ROWS;
  let last = min(INTERVALS - 1, ((turn + 1) * MEMBERS - 1) / ROWS);
  for (var n = 0; n <= last - first; n++) {
    if has_defect(turn) & (k == select(first + n, last - n, goesBack)) {
      entry += select(0.0, line_times(coupling, select(k, before, hasBefore), !goesBack), hasBefore);
      if goesBack {
        columnEntries[of_team(k)][row_of(turn)] = entry;
      } else {
        rowEntries[of_team(k)][row_of(turn)] = entry;
      }
    }
    workgroupBarrier();
  }
  return entry;
}

// Leaves M g of the defects in `own_backward`. Adds their part of gᵀ M g, which is ‖y‖², and of the same product
// with the last gradient, to the first two sums.
fn substitute_through(others: Sums) -> Sums {
  var sums = others;
  for (var i = 0; i < ROW_TURNS; i++) {
    if has_defect(i) {
      columnEntries[of_team(interval_of_row(i))][row_of(i)] = own_gradient[i];
    }
  }
  workgroupBarrier();
  for (var i = 0; i < ROW_TURNS; i++) {
    let y = sweep(i, false);
    sums[0] += y * y;
    sums[1] += y * own_forward[i];
    own_forward[i] = y;
  }
  for (var i = 0; i < ROW_TURNS; i++) {
    own_backward[ROW_TURNS - 1 - i] = sweep(ROW_TURNS - 1 - i, true);
  }
  return sums;
}
