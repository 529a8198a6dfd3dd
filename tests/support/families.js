// Families of random problems with closed forms. Each problem is drawn in units of order one, and
// then written in units that span eight orders of magnitude. None has a guess for a state or control.
import { Matrix, solve } from "ml-matrix";
import { uniform } from "../../lib/base/numbers/random.ts";

export function drawer(...keys) {
  let count = 0;
  const between = (low, high) => low + (high - low) * uniform(...keys, count++);
  const pick = (...options) => options[Math.floor(between(0, options.length))];
  const signed = () => pick(-1, 1) * between(0.3, 1.5);
  return {
    between,
    pick,
    signed,
    unit: () => 10 ** between(-4, 4),
    /** Zero, tiny, ordinary or large. */
    boundary: () => signed() * pick(0, 10 ** between(-8, -2), 1, 10 ** between(1, 3)),
  };
}

const list = (count, make) => Array.from({ length: count }, (_, i) => make(i));

/** Integrates a matrix equation over a time of one, by Runge-Kutta. */
function integrate(rate, start, steps = 400) {
  let value = start;
  for (let step = 0; step < steps; step++) {
    const ahead = (slope, fraction) => Matrix.add(value, Matrix.mul(slope, fraction / steps));
    const a = rate(value);
    const b = rate(ahead(a, 0.5));
    const c = rate(ahead(b, 0.5));
    const d = rate(ahead(c, 1));
    value = ahead(Matrix.add(b, c).mul(2).add(a).add(d), 1 / 6);
  }
  return value;
}

/** x′ = A x + B u over a time of one, and the same written in other units. */
function linearSystem(draw) {
  const n = draw.pick(1, 2, 2, 3, 3, 4);
  const m = Math.min(n, draw.pick(1, 2));
  const pace = draw.between(0.5, 2.5);
  const isChain = draw.pick(true, false);
  const A = list(
    n,
    (i) =>
      list(n, (j) => pace * draw.signed() * (isChain && j !== i + 1 ? draw.pick(0, 0, 0.5) : 1)),
  );
  const B = list(n, (i) => list(m, (j) => isChain && i !== n - 1 - j ? 0 : draw.signed()));
  const [states, controls, time, cost] = [
    list(n, draw.unit),
    list(m, draw.unit),
    draw.unit(),
    draw.unit(),
  ];
  const x = (i) => `(x${i} / ${states[i]})`;
  const u = (j) => `(u${j} / ${controls[j]})`;
  const sum = (terms) =>
    terms.filter(([by]) => by !== 0).map(([by, term]) => `(${by}) * ${term}`).join(" + ") || "0";
  const write = (initial, final, running, atEnd = []) => ({
    time: { final: time },
    states: Object.fromEntries(list(n, (i) => [`x${i}`, {
      initial: initial[i] * states[i],
      final: final && final[i] * states[i],
    }])),
    controls: Object.fromEntries(list(m, (j) => [`u${j}`, {}])),
    dynamics: Object.fromEntries(list(n, (i) => [
      `x${i}`,
      `${states[i] / time} * (${
        sum([...A[i].map((by, j) => [by, x(j)]), ...B[i].map((by, j) => [by, u(j)])])
      })`,
    ])),
    minimize: `${cost} * (${sum(atEnd.map((by, i) => [by, `${x(i)}^2`]))} + integral(${
      sum([...running.map((by, i) => [by, `${x(i)}^2`]), ...list(m, (j) => [1, `${u(j)}^2`])])
    }) / ${time})`,
  });
  const boundaries = (count) => {
    const values = list(count, draw.boundary);
    return values.some((value) => value !== 0) ? values : values.with(0, 1);
  };
  return {
    n,
    A: new Matrix(A),
    BBt: new Matrix(B).mmul(new Matrix(B).transpose()),
    cost,
    write,
    boundaries,
  };
}

/** The least effort is eᵀ W⁻¹ e, with the controllability Gramian W and the drift's miss e. */
function leastEffort(draw) {
  const { n, A, BBt, cost, write, boundaries } = linearSystem(draw);
  const ends = boundaries(2 * n);
  const [initial, final] = [ends.slice(0, n), ends.slice(n)];
  const W = integrate((W) => A.mmul(W).add(W.mmul(A.transpose())).add(BBt), Matrix.zeros(n, n));
  const e = Matrix.columnVector(final).sub(
    integrate((x) => A.mmul(x), Matrix.columnVector(initial)),
  );
  return { problem: write(initial, final, []), optimum: cost * e.dot(solve(W, e)) };
}

/** The least cost is x₀ᵀ P x₀, where P comes from Riccati's equation, backwards in time. */
function regulator(draw) {
  const { n, A, BBt, cost, write, boundaries } = linearSystem(draw);
  const initial = boundaries(n);
  const running = list(n, () => 10 ** draw.between(-1, 1.5));
  const atEnd = list(n, () => draw.pick(0, 0, 10 ** draw.between(-1, 1.5)));
  const P = integrate(
    (P) => A.transpose().mmul(P).add(P.mmul(A)).sub(P.mmul(BBt).mmul(P)).add(Matrix.diag(running)),
    Matrix.diag(atEnd),
  );
  const x = Matrix.columnVector(initial);
  return { problem: write(initial, undefined, running, atEnd), optimum: cost * x.dot(P.mmul(x)) };
}

/** With |u| ≤ 1, the least time to rest at the target is s v + 2 √(v² / 2 + s x), for the side s of the switching curve. */
function leastTime(draw) {
  const [length, time] = [draw.unit(), draw.unit()];
  const v = draw.boundary();
  const x = draw.boundary() || (v === 0 ? 1 : 0);
  const side = Math.sign(x + v * Math.abs(v) / 2);
  const to = draw.boundary() * (Math.abs(x) + v * v);
  const optimum = time * (side * v + 2 * Math.sqrt(v * v / 2 + side * x));
  return {
    problem: {
      time: { guess: optimum * 10 ** draw.between(-0.7, 0.7) },
      states: {
        x: { initial: (to + x) * length, final: to * length },
        v: { initial: v * length / time, final: 0 },
      },
      controls: { u: {} },
      dynamics: { x: "v", v: "u" },
      constraints: { force: `abs(u) <= ${length / time ** 2}` },
      minimize: "t",
    },
    optimum,
  };
}

/**
 * The least fuel is a free fall and then full thrust (Meditch). A burn of a given length starts from
 * the height and speed of the rocket equation, so the problem is drawn backwards from that burn.
 */
function verticalLanding(draw) {
  const [length, time, mass] = [draw.unit(), draw.unit(), draw.unit()];
  const thrust = draw.between(1.2, 4);
  const used = draw.between(0.02, 0.6);
  // In units in which the gravity, the first mass and the burn's length are one.
  const exhaust = thrust / used;
  const gained = -exhaust * Math.log1p(-used);
  const speed = gained - 1;
  const height = speed + 0.5 - exhaust + gained * (1 - used) / used;
  const v = speed *
    draw.pick(0, -(10 ** draw.between(-8, -2)), -draw.between(0.1, 0.95), draw.between(0.1, 1));
  return {
    problem: {
      time: { guess: (1 + v + speed) * time * 10 ** draw.between(-0.5, 0.5) },
      states: {
        h: { initial: (height + (speed ** 2 - v ** 2) / 2) * length, final: 0 },
        v: { initial: v * length / time, final: 0 },
        m: { initial: mass },
      },
      controls: { T: {} },
      dynamics: {
        h: "v",
        v: `T / m - ${length / time ** 2}`,
        m: `-T / ${exhaust * length / time}`,
      },
      constraints: { thrust: `0 <= T <= ${thrust * mass * length / time ** 2}`, ground: "h >= 0" },
      minimize: `${mass} - m`,
    },
    optimum: used * mass,
  };
}

/** For each family, its problem of a given number, as `{ problem, optimum }`. */
export const FAMILIES = Object.fromEntries(
  Object.entries({ leastEffort, regulator, leastTime, verticalLanding })
    .map(([name, make], family) => [name, (number) => make(drawer(family, number))]),
);
