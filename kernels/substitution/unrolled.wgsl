// Products and substitutions with one interval's blocks of the Cholesky factor, with every row written out.

// g − Cₖ y in the first `count` entries. The others are left as they are.
fn less_coupled(k: i32, g: State, y: State, count: i32) -> State {
  var less = g;
  for (var i = 0; i < STATES; i++) {
    if i < count {
      let line = load_coupling(k * STATES + i);
      var sums = array<f32, 2>(g[i], 0.0);
      for (var j = 0; j < STATES; j++) {
        sums[j % 2] -= line[j] * y[j];
      }
      less[i] = sums[0] + sums[1];
    }
  }
  return less;
}

// y − Cₖᵀ z
fn less_coupled_back(k: i32, y: State, z: State) -> State {
  var sum = y;
  for (var i = 0; i < STATES; i++) {
    let line = load_coupling(k * STATES + i);
    for (var j = 0; j < STATES; j++) {
      sum[j] -= line[j] * z[i];
    }
  }
  return sum;
}

// Lₖ⁻¹ g in the first `count` entries. The others are left as they are.
fn substitute(k: i32, g: State, count: i32) -> State {
  var y = g;
  for (var i = 0; i < STATES; i++) {
    if i < count {
      let line = load_triangle(k * STATES + i);
      for (var j = 0; j < STATES; j++) {
        if j < i {
          y[i] -= line[j] * y[j];
        }
      }
      y[i] *= line[i];
    }
  }
  return y;
}

// Lₖ⁻ᵀ y
fn substitute_transposed(k: i32, y: State) -> State {
  var z = y;
  for (var i = 0; i < STATES; i++) {
    let row = STATES - 1 - i;
    let line = load_triangle(k * STATES + row);
    z[row] *= line[row];
    for (var j = 0; j < STATES; j++) {
      if j < row {
        z[j] -= line[j] * z[row];
      }
    }
  }
  return z;
}
