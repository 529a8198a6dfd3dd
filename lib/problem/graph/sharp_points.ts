/**
 * A corner stands out if the line without it is off by the fraction `ofRange` of the range of the table's values. A small
 * pulse beside a large one does too: it is off by `ofOwn` of the values around it, and by at least `least` of the range.
 */
const PROMINENT = { ofRange: 0.02, ofOwn: 0.5, least: 1e-6 };
/** A feature is narrow if its corners are within this fraction of the grid's span. */
const NARROW = 1 / 32;
/** More corners than this are noise, which is followed by error control alone. */
const MOST_CORNERS = 64;

/**
 * The grid points that bound a narrow feature of a table, which an integrator could step over. The corners are
 * found by Douglas and Peucker's simplification. `rows` has the values at each point of the grid.
 */
export function sharpPoints(grid: readonly number[], rows: number[][]): number[] {
  const values = rows.flat();
  const range = values.reduce((a, b) => Math.max(a, b)) - values.reduce((a, b) => Math.min(a, b));
  const farthest = (first: number, last: number): { at: number; distance: number } => {
    const found = { at: first, distance: 0 };
    for (let at = first + 1; at < last; at++) {
      const along = (grid[at] - grid[first]) / (grid[last] - grid[first]);
      rows[at].forEach((value, j) => {
        const distance = Math.abs(
          value - rows[first][j] - along * (rows[last][j] - rows[first][j]),
        );
        const around = Math.max(Math.abs(value), Math.abs(rows[first][j]), Math.abs(rows[last][j]));
        const least = Math.min(
          PROMINENT.ofRange * range,
          Math.max(PROMINENT.ofOwn * around, PROMINENT.least * range),
        );
        if (distance > Math.max(found.distance, least)) Object.assign(found, { at, distance });
      });
    }
    return found;
  };
  const corners = [0, grid.length - 1];
  while (corners.length < MOST_CORNERS) {
    const next = corners.slice(1).map((last, i) => farthest(corners[i], last))
      .reduce((a, b) => b.distance > a.distance ? b : a);
    if (next.distance === 0) break;
    corners.push(next.at);
    corners.sort((a, b) => a - b);
  }
  const points = corners.map((at) => grid[at]);
  const narrow = NARROW * (grid.at(-1)! - grid[0]);
  return points.filter((point, i) =>
    point - points[i - 1] < narrow || points[i + 1] - point < narrow
  );
}
