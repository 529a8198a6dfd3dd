/** `count` points from `from` to `to`, whose intervals differ by up to a factor of four. */
export function unevenGrid(count, from, to) {
  const at = (i) => i + 0.4 * Math.sin(1.7 * i);
  return Array.from({ length: count }, (_, i) => from + (to - from) * (at(i) / at(count - 1)));
}

export const curve = (x, f) => ({ x, values: x.map((a) => f(a)) });
export const surface = (x, y, f) => ({ x, y, values: x.map((a) => y.map((b) => f(a, b))) });

/**
 * x' = u (1 + x) cos(y), as the product of two tables. It is best to keep y at zero, and then
 * log(1 + x)' = u, so that the least cost is log(1 + goal)².
 */
export function gainProblem(points, side) {
  return {
    name: "gain",
    parameters: { goal: 2 },
    tables: {
      gain: curve(unevenGrid(points, -0.5, 4), (x) => (1 + x) ** 2),
      loss: surface(
        unevenGrid(side, -0.5, 4),
        unevenGrid(side, -1, 1),
        (x, y) => Math.cos(y) / (1 + x),
      ),
    },
    time: { final: 1 },
    states: { x: { initial: 0, final: "goal" }, y: { initial: 0, guess: { from: 0, to: 0.3 } } },
    controls: { u: { guess: 1 }, w: {} },
    dynamics: { x: "u * gain(x) * loss(x, y)", y: "w" },
    minimize: "integral(u^2 + w^2)",
    dispersions: { goal: { uniform: { min: 1, max: 3 } } },
    solver: { nodes: 8, audit: 0 },
  };
}
