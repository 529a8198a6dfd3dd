// The functions of unrolled.wgsl as loops over the rows, for a GPU's inner loop. Written out there, they
// double the time that lavapipe takes to compile it.

fn entry_of(state: State, row: i32) -> f32 {
  var entry = 0.0;
  for (var j = 0; j < STATES; j++) {
    entry = select(entry, state[j], j == row);
  }
  return entry;
}

fn with_entry(state: State, row: i32, entry: f32) -> State {
  var changed: State;
  for (var j = 0; j < STATES; j++) {
    changed[j] = select(state[j], entry, j == row);
  }
  return changed;
}

fn state_product(a: State, b: State) -> f32 {
  var sums: array<f32, 2>;
  for (var j = 0; j < STATES; j++) {
    sums[j % 2] += a[j] * b[j];
  }
  return sums[0] + sums[1];
}

fn less_coupled(k: i32, g: State, y: State, count: i32) -> State {
  var less = g;
  for (var row = 0; row < count; row++) {
    less = with_entry(less, row, entry_of(less, row) - state_product(load_coupling(k * STATES + row), y));
  }
  return less;
}

fn less_coupled_back(k: i32, y: State, z: State) -> State {
  var sum = y;
  for (var row = 0; row < STATES; row++) {
    let line = load_coupling(k * STATES + row);
    let entry = entry_of(z, row);
    for (var j = 0; j < STATES; j++) {
      sum[j] -= line[j] * entry;
    }
  }
  return sum;
}

fn substitute(k: i32, g: State, count: i32) -> State {
  var y = g;
  for (var row = 0; row < count; row++) {
    let line = load_triangle(k * STATES + row);
    var entry = 0.0;
    for (var j = 0; j < STATES; j++) {
      entry += select(select(0.0, y[j], j == row), -line[j] * y[j], j < row);
    }
    y = with_entry(y, row, entry * entry_of(line, row));
  }
  return y;
}

fn substitute_transposed(k: i32, y: State) -> State {
  var z = y;
  for (var done = 0; done < STATES; done++) {
    let row = STATES - 1 - done;
    let line = load_triangle(k * STATES + row);
    let entry = entry_of(z, row) * entry_of(line, row);
    for (var j = 0; j < STATES; j++) {
      z[j] = select(select(z[j], entry, j == row), z[j] - line[j] * entry, j < row);
    }
  }
  return z;
}
