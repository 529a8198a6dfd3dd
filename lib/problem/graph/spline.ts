/**
 * The cubic pieces that interpolate a table. They are computed as Bézier control points, since a piece
 * never leaves the range of its four control points. Neighbouring pieces share one.
 */

/** The fraction of an axis's first and last interval over which the slope is brought to zero. */
export const ROUNDED_FRACTION = 1 / 32;

type Matrix = number[][];

/** An axis's grid, with a knot added where the rounding of each end begins. */
export function knotsOf(grid: readonly number[]): number[] {
  return atBothEnds([...grid], ([first, ...rest]) => [first, towards(first, rest[0]), ...rest]);
}

/**
 * For each piece, the four coefficients of Σ cᵢ sⁱ, where s runs from 0 to 1 across it. There is a
 * constant piece before the first knot and one after the last.
 */
export function curvePieces(x: readonly number[], values: readonly number[]): Matrix {
  const slopes = pchipSlopes(x, values);
  return piecesOf(controlPlaces(x).map(([i, offset]) => values[i] + offset * slopes[i]));
}

/**
 * For each piece of a surface, the coefficients of Σ cᵢⱼ sⁱ rʲ, with cᵢⱼ at 4 i + j. The pieces of one
 * interval of x are adjacent.
 */
export function surfacePieces(x: readonly number[], y: readonly number[], values: Matrix): Matrix {
  const alongX = (rows: Matrix): Matrix =>
    transposed(transposed(rows).map((one) => pchipSlopes(x, one)));
  const alongY = (rows: Matrix): Matrix => rows.map((row) => pchipSlopes(y, row));
  const [fx, fy] = [alongX(values), alongY(values)];
  const [fxy, fyx] = [alongY(fx), alongX(fy)];
  const corners = values.map((row, i) =>
    row.map((_, j) =>
      limited(x, y, values, i, j, {
        fx: fx[i][j],
        fy: fy[i][j],
        twist: (fxy[i][j] + fyx[i][j]) / 2,
      })
    )
  );
  const placesInY = controlPlaces(y);
  const net = controlPlaces(x).map(([i, dx]) =>
    placesInY.map(([j, dy]) => {
      const { fx, fy, twist } = corners[i][j];
      return values[i][j] + dx * fx + dy * fy + dx * dy * twist;
    })
  );
  const columns = transposed(net.map((row) => piecesOf(row).flat())).map(piecesOf);
  return columns[0].flatMap((_, inX) =>
    Array.from(
      { length: columns.length / 4 },
      (_, inY) => Array.from({ length: 16 }, (_, k) => columns[4 * inY + k % 4][inX][k >> 2]),
    )
  );
}

/**
 * The slopes of the monotone cubic of Fritsch and Butland, known as PCHIP. With intervals h and
 * secants Δ, a slope d is zero at a turning point, and elsewhere the weighted harmonic mean
 *
 *     3 (h₀ + h₁) / d = (h₀ + 2 h₁) / Δ₀ + (2 h₀ + h₁) / Δ₁.
 *
 * So 0 ≤ d / Δ ≤ 3 on both sides, which keeps each piece monotone.
 */
function pchipSlopes(x: readonly number[], values: readonly number[]): number[] {
  const h = x.slice(1).map((end, i) => end - x[i]);
  const last = h.length;
  const secants = h.map((width, i) => (values[i + 1] - values[i]) / width);
  if (last === 1) return [secants[0], secants[0]];
  // An end's slope is that of the parabola through three points, clamped to the same bounds.
  const atEnd = (near: number, far: number): number => {
    const slope = secants[near] + (secants[near] - secants[far]) * h[near] / (h[near] + h[far]);
    return clamp(slope, Math.min(0, 3 * secants[near]), Math.max(0, 3 * secants[near]));
  };
  return x.map((_, i) => {
    if (i === 0 || i === last) return i === 0 ? atEnd(0, 1) : atEnd(last - 1, last - 2);
    const [h0, h1, before, after] = [h[i - 1], h[i], secants[i - 1], secants[i]];
    if (Math.sign(before) * Math.sign(after) <= 0) return 0;
    return 3 * (h0 + h1) / ((h0 + 2 * h1) / before + (2 * h0 + h1) / after);
  });
}

/** The derivatives at a grid point: ∂f/∂x, ∂f/∂y, and the twist ∂²f/∂x∂y. */
interface Corner {
  fx: number;
  fy: number;
  twist: number;
}

/**
 * Limits a grid point's derivatives, since slopes that are monotone along grid lines may still overshoot
 * inside a cell. In each adjacent cell, the control point f + dx fx + dy fy + dx dy twist must lie within
 * the range of the cell's four values. The slopes shrink until it does with no twist, and the twist is
 * then clamped.
 */
function limited(
  x: readonly number[],
  y: readonly number[],
  values: Matrix,
  i: number,
  j: number,
  { fx, fy, twist }: Corner,
): Corner {
  const own = values[i][j];
  const cells = [i - 1, i + 1].filter((k) => k in x).flatMap((k) =>
    [j - 1, j + 1].filter((l) => l in y).map((l) => {
      const dx = (x[k] - x[i]) / 3;
      const dy = (y[l] - y[j]) / 3;
      const rises = [0, values[k][j] - own, values[i][l] - own, values[k][l] - own];
      return {
        rise: dx * fx + dy * fy,
        area: dx * dy,
        low: Math.min(...rises),
        high: Math.max(...rises),
      };
    })
  );
  const shrink = Math.min(
    ...cells.map(({ rise, low, high }) => rise === 0 ? 1 : clamp(rise, low, high) / rise),
  );
  for (const { rise, area, low, high } of cells) {
    twist = clamp(area * twist, low - shrink * rise, high - shrink * rise) / area;
  }
  return { fx: shrink * fx, fy: shrink * fy, twist };
}

/** For each control point, the point of the grid that it belongs to and its distance from that. */
function controlPlaces(x: readonly number[]): [point: number, offset: number][] {
  return x.flatMap((at, i) =>
    [i - 1, i, i + 1].filter((k) => k in x).map((k): [number, number] => [i, (x[k] - at) / 3])
  );
}

function piecesOf(controls: number[]): Matrix {
  const b = atBothEnds(controls, withLevelStart);
  return Array.from({ length: (b.length - 1) / 3 }, (_, piece) => {
    const at = 3 * piece;
    const [d0, d1, d2] = [0, 1, 2].map((k) => b[at + k + 1] - b[at + k]);
    return [b[at], 3 * d0, 3 * (d1 - d0), (d2 - d1) - (d1 - d0)];
  });
}

/**
 * Splits the first piece by de Casteljau's algorithm, flattens the start of its short part, and prepends
 * a constant piece. The slope is then continuous where the table joins the constant value outside its
 * grid.
 */
function withLevelStart([b0, b1, b2, ...rest]: number[]): number[] {
  const [c0, c1, c2] = [towards(b0, b1), towards(b1, b2), towards(b2, rest[0])];
  const [d0, d1] = [towards(c0, c1), towards(c1, c2)];
  return [b0, b0, b0, b0, b0, d0, towards(d0, d1), d1, c2, ...rest];
}

function towards(from: number, to: number): number {
  return from + ROUNDED_FRACTION * (to - from);
}

function atBothEnds(list: number[], changeStart: (list: number[]) => number[]): number[] {
  return changeStart(changeStart(list).reverse()).reverse();
}

function transposed(rows: Matrix): Matrix {
  return rows[0].map((_, j) => rows.map((row) => row[j]));
}

function clamp(value: number, low: number, high: number): number {
  return Math.min(Math.max(value, low), high);
}
