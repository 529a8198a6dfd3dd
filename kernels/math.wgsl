// Elementary functions to about f32's precision. WGSL's own sin and cos may be off by 2⁻¹¹, which
// is more than the tolerance on defects, and WebAssembly has none. The polynomials are Taylor's,
// on arguments that are reduced until the series is exact in f32.

const PI = 3.14159265358979;

// Tests the bits, since a compiler may assume that there are no NaNs, and fold x != x.
fn is_finite(x: f32) -> bool {
  return (bitcast<i32>(x) & 0x7f800000) != 0x7f800000;
}

// A NaN that only exists at run time, since WGSL has no constant for one.
fn not_a_number(x: f32) -> f32 {
  return bitcast<f32>(bitcast<i32>(x) | 0x7fc00000);
}

fn op_ratio(a: f32, b: f32) -> f32 {
  return select(a / b, 0.0, b == 0.0);
}

fn op_clip(x: f32) -> f32 {
  return select(x, clamp(x, 0.0, 1.0), is_finite(x));
}

// Returns a finite x. WGSL lets a compiler regroup a sum, which would join the two parts of a constant
// that has been split for precision. It cannot regroup through this.
fn ungrouped(x: f32) -> f32 {
  return max(x, -3e38);
}

// sin(x − turns × π), negated if `flips` is odd. π is split so that its first part multiplies exactly.
fn sine_from(x: f32, turns: f32, flips: f32) -> f32 {
  let r = ungrouped(x - turns * 3.140625) - turns * 9.67653589793e-4;
  let s = r * r;
  let tail = 1.0 / 362880.0 + s * (-1.0 / 39916800.0 + s * (1.0 / 6227020800.0));
  let sine = r + r * s * (-1.0 / 6.0 + s * (1.0 / 120.0 + s * (-1.0 / 5040.0 + s * tail)));
  return select(sine, -sine, flips != 2.0 * floor(0.5 * flips));
}

fn op_sin(x: f32) -> f32 {
  let turns = round(x * (1.0 / PI));
  return sine_from(x, turns, turns);
}

fn op_cos(x: f32) -> f32 {
  let turns = floor(x * (1.0 / PI));
  return sine_from(x, turns + 0.5, turns + 1.0);
}

// exp(r) − 1 for |r| up to 0.35.
fn small_expm1(r: f32) -> f32 {
  let tail = 1.0 / 120.0 + r * (1.0 / 720.0 + r * (1.0 / 5040.0));
  return r + r * r * (0.5 + r * (1.0 / 6.0 + r * (1.0 / 24.0 + r * tail)));
}

fn op_exp(x: f32) -> f32 {
  let within = clamp(x, -88.0, 88.7);
  let twos = round(within * 1.44269504089);
  let r = ungrouped(within - twos * 0.693359375) + twos * 2.12194440055e-4;
  // The exponents −127 and 128 are the bits of zero and of infinity.
  let power = bitcast<f32>((i32(twos) + 127) << 23u);
  return select(x + 1.0, power * (1.0 + small_expm1(r)), is_finite(x));
}

// log(m) = 2 atanh((m − 1) / (m + 1)), with the mantissa m between √½ and √2.
fn op_log(x: f32) -> f32 {
  let twos = (bitcast<i32>(x) - 0x3f3504f3) >> 23u;
  let m = bitcast<f32>(bitcast<i32>(x) - (twos << 23u));
  let r = (m - 1.0) / (m + 1.0);
  let s = r * r;
  let series = 2.0 * r * (1.0 + s * (1.0 / 3.0 + s * (0.2 + s * (1.0 / 7.0 + s * (1.0 / 9.0)))));
  return select(not_a_number(x), series + f32(twos) * 0.69314718056, x > 0.0 && is_finite(x));
}

fn op_pow(base: f32, exponent: f32) -> f32 {
  let isWhole = exponent == floor(exponent);
  let size = op_exp(exponent * op_log(select(base, abs(base), isWhole)));
  let flips = base < 0.0 && exponent != 2.0 * floor(0.5 * exponent);
  let ofZero = select(0.0, 1.0, exponent == 0.0);
  return select(select(size, -size, flips), ofZero, base == 0.0 && exponent >= 0.0);
}

fn op_tanh(x: f32) -> f32 {
  let twice = clamp(2.0 * x, -40.0, 40.0);
  let grown = select(op_exp(twice) - 1.0, small_expm1(twice), abs(twice) < 0.35);
  return select(x, grown / (grown + 2.0), is_finite(x));
}

fn op_atan2(y: f32, x: f32) -> f32 {
  let low = min(abs(x), abs(y));
  let high = max(abs(x), abs(y));
  // Beyond π/8, measure from the diagonal.
  let isSteep = low > 0.41421356 * high;
  let r = op_ratio(select(low, low - high, isSteep), select(high, low + high, isSteep));
  let s = r * r;
  let tail = 1.0 / 9.0 + s * (-1.0 / 11.0 + s * (1.0 / 13.0 - s * (1.0 / 15.0)));
  var angle = r + r * s * (-1.0 / 3.0 + s * (0.2 + s * (-1.0 / 7.0 + s * tail)));
  angle += select(0.0, 0.25 * PI, isSteep);
  angle = select(angle, 0.5 * PI - angle, abs(y) > abs(x));
  angle = select(angle, PI - angle, x < 0.0);
  return select(x + y, select(angle, -angle, y < 0.0), is_finite(x + y));
}

// Both arguments are whole numbers. Division in WGSL need not be exact, so the quotient is rounded and
// checked.
fn is_multiple(count: f32, period: f32) -> bool {
  return count == period * round(count / period);
}
