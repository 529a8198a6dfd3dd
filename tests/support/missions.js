/** Problems with phases, conditions at a point, design values, extrema and triggers, and their closed forms. */

const between = (min, max) => ({ uniform: { min, max } });

const REST_TO_REST = {
  parameters: { d: 1 },
  dispersions: { d: between(0.8, 1.2) },
  states: { x: { initial: 0, final: "d" }, v: { initial: 0, final: 0 } },
  controls: { u: {} },
  dynamics: { x: "v", v: "u" },
};

/** Each stage burns until it is empty, and the first is then dropped. */
export const STAGING = {
  parameters: { payload: 1000 },
  dispersions: { payload: between(800, 1200) },
  states: { v: { initial: 0 }, m: { initial: "payload + 19000" } },
  define: { exhaust: 2800, flow: 150 },
  dynamics: { v: "exhaust * flow / m", m: "-flow" },
  phases: {
    booster: { duration: { guess: 80 }, constraints: { fuel: "initial(m) - final(m) == 15000" } },
    upper: {
      duration: { guess: 100 },
      jump: { m: "m - 1500" },
      define: { exhaust: 4200, flow: 20 },
      constraints: { fuel: "m >= payload" },
    },
  },
  maximize: "v",
  outputs: { staged: "final(v, booster)", lit: "initial(m, upper)" },
};

/** Out to d and back to −d, each leg at a steady speed, and both at the same. */
export const WAYPOINT = {
  parameters: { d: 1 },
  dispersions: { d: between(0.8, 1.2) },
  time: { max: 3 },
  states: { x: { initial: 0, final: "-d" } },
  controls: { u: {} },
  dynamics: { x: "u" },
  phases: {
    out: { duration: { guess: 1.4 }, constraints: { gate: "final(x) == d" } },
    back: { duration: { guess: 1.4, min: 0.5 } },
  },
  minimize: "integral(u^2)",
};

/** The least speed that carries a shot a distance d. */
export const SHOT = {
  parameters: { d: 40, g: 10 },
  dispersions: { d: between(30, 50) },
  time: { guess: 2 },
  design: { speed: { guess: 25 }, angle: { guess: 0.5 } },
  states: {
    r: { size: 2, initial: 0, final: ["d", 0] },
    v: { size: 2, initial: "speed * [cos(angle), sin(angle)]" },
  },
  dynamics: { r: "v", v: [0, "-g"] },
  minimize: "speed",
};

/** The quickest way along a road that has a speed limit from 2 to 3. */
export const SPEED_LIMIT = {
  parameters: { slow: 1 },
  dispersions: { slow: between(0.9, 1.1) },
  time: { guess: 4 },
  states: { x: { initial: 0, final: 5 }, v: { initial: 0, guess: 1 } },
  controls: { u: {} },
  dynamics: { x: "v", v: "u" },
  constraints: { force: "-1 <= u <= 1", zone: { when: "x > 2 and x < 3", holds: "v <= slow" } },
  minimize: "t",
  // The control switches four times, which a coarser grid cannot follow to 1%.
  solver: { nodes: 40 },
};

function timeThroughZone({ slow }) {
  const top = Math.sqrt(2 + slow ** 2 / 2);
  return (2 * top - slow) + 1 / slow + (Math.sqrt(slow ** 2 + 4) - slow);
}

/** For each: the problem, and its cost and outputs as a function of the dispersed parameters. */
export const MISSIONS = {
  "two stages follow the rocket equation": [STAGING, ({ payload }) => {
    const staged = 2800 * Math.log((payload + 19000) / (payload + 4000));
    const lit = payload + 2500;
    const cost = staged + 4200 * Math.log(lit / payload);
    return { cost, staged, lit, "booster.duration": 100, "upper.duration": 125 };
  }],

  "a waypoint is passed at the best time": [
    WAYPOINT,
    ({ d }) => ({ cost: 3 * d ** 2, "out.duration": 1, "back.duration": 2 }),
  ],

  // With a gain G at the frequency of the reward, the best force is a sine of amplitude G.
  "a driven oscillator finds its best periodic motion": [{
    parameters: { k: 2 },
    dispersions: { k: between(1.5, 2.5) },
    time: { final: "2 * pi" },
    states: { x: {}, v: {} },
    controls: { u: {} },
    dynamics: { x: "v", v: "u - k * x - v" },
    constraints: { periodic: "final([x, v]) == initial([x, v])" },
    maximize: "integral(x * sin(t) - u^2 / 2)",
    outputs: { start: "initial(v)" },
  }, ({ k }) => {
    const squaredGain = 1 / ((k - 1) ** 2 + 1);
    return { cost: Math.PI * squaredGain / 2, start: squaredGain };
  }],

  // Kepler's third law gives the semi-major axis, and the vis-viva equation the speed. More turns start slower.
  "an orbit closes in a given period": [{
    parameters: { period: 8 },
    dispersions: { period: between(7.5, 8.5) },
    time: { final: "period" },
    define: { turn: "2 * pi * t / period" },
    states: {
      r: { size: 2, initial: [1, 0], guess: "[cos(turn), sin(turn)]" },
      v: { size: 2, initial: [0, null], guess: "[-sin(turn), cos(turn)]" },
    },
    dynamics: { r: "v", v: "-r / norm(r)^3" },
    constraints: { closed: "final(r) == initial(r)" },
    maximize: "initial(v[1])",
    outputs: { apoapsis: "peak(norm(r))" },
  }, ({ period }) => {
    const axis = Math.cbrt((period / (2 * Math.PI)) ** 2);
    return { cost: Math.sqrt(2 - 1 / axis), apoapsis: 2 * axis - 1 };
  }],

  "design values in a boundary value aim a shot": [
    SHOT,
    ({ d }) => ({ cost: Math.sqrt(10 * d), speed: Math.sqrt(10 * d), angle: Math.PI / 4 }),
  ],

  // The move's effort is 12 d² / T³, and the wait adds T / 2 to the time.
  "a design value sets two durations": [{
    ...REST_TO_REST,
    design: { T: { guess: 1.5 } },
    phases: { wait: { duration: "T / 2", dynamics: { v: 0 } }, move: { duration: "T" } },
    minimize: "t + integral(u^2)",
  }, ({ d }) => {
    const T = (24 * d ** 2) ** 0.25;
    return { cost: 2 * T, T, "wait.duration": T / 2, "move.duration": T };
  }],

  // The effort is d² / gain², and the bound is active.
  "a design value in the dynamics keeps to its constraint": [{
    ...REST_TO_REST,
    time: { final: 1 },
    design: { gain: { guess: 1 } },
    states: { x: { initial: 0, final: "d" } },
    dynamics: { x: "gain * u" },
    constraints: { size: "0.5 <= gain <= 2" },
    minimize: "integral(u^2)",
  }, ({ d }) => ({ cost: d ** 2 / 4, gain: 2 })],

  "a triggered limit holds in its zone alone": [
    SPEED_LIMIT,
    (given) => ({ cost: timeThroughZone(given) }),
  ],

  "a trigger's statement may be one thing or another": [{
    ...SPEED_LIMIT,
    constraints: {
      force: "-1 <= u <= 1",
      zone: { when: "x > 2 or t > 100", holds: "v <= slow or x >= 3" },
    },
  }, (given) => ({ cost: timeThroughZone(given) })],

  "the order of a statement's options does not matter": [{
    ...SPEED_LIMIT,
    constraints: {
      force: "-1 <= u <= 1",
      zone: { when: "t > -1", holds: "x <= 2 or v <= slow or x >= 3" },
    },
  }, (given) => ({ cost: timeThroughZone(given) })],

  // A trapezium of speed with slopes of 1 covers v (3 − v).
  "a peak is minimised": [{
    ...REST_TO_REST,
    time: { final: 3 },
    constraints: { force: "-1 <= u <= 1" },
    minimize: "peak(v)",
  }, ({ d }) => ({ cost: (3 - Math.sqrt(9 - 4 * d)) / 2 })],

  // A dip to −h costs an effort of 4 / (9 h) on each side, as in the problem of Bryson and Denham.
  "a trough is maximised as a term of the cost": [{
    parameters: { weight: 64 },
    dispersions: { weight: between(50, 80) },
    time: { final: 1 },
    states: { x: { initial: 0, final: 0 }, v: { initial: -1, final: 1 } },
    controls: { u: {} },
    dynamics: { x: "v", v: "u" },
    maximize: "weight * trough(x) - integral(u^2)",
  }, ({ weight }) => ({ cost: -2 * Math.sqrt(8 * weight / 9) })],

  // The speed peaks half way, where there is no node.
  "outputs have the peaks and troughs between nodes": [{
    ...REST_TO_REST,
    time: { final: 1, dilation: [1, 1] },
    minimize: "integral(u^2)",
    outputs: { top: "peak(v)", both: "trough([u, -v])", push: "initial(u)" },
    solver: { nodes: 4 },
  }, ({ d }) => ({ top: 1.5 * d, "both[0]": -6 * d, "both[1]": -1.5 * d, push: 6 * d })],

  // Steps of a and b cost a² + b² / 2, and with 2 a + b = d both are d / 3.
  "a constraint ties two phases": [{
    ...REST_TO_REST,
    states: { x: { initial: 0 } },
    dynamics: { x: "u" },
    phases: { first: { duration: 1 }, second: { duration: 2 } },
    constraints: { tie: "final(x, first) + final(x) == d" },
    minimize: "integral(u^2)",
    outputs: { middle: "initial(x, second)", before: "final(u, first)" },
  }, ({ d }) => ({ cost: d ** 2 / 6, middle: d / 3, before: d / 3 })],

  // In each phase the control is the gain, or else the limit that is in its way.
  "a phase replaces and removes what the top level has": [{
    parameters: { cap: 0.5 },
    dispersions: { cap: between(0.4, 0.6) },
    states: { x: { initial: 0 } },
    controls: { u: {} },
    define: { gain: 1 },
    dynamics: { x: "gain * u" },
    constraints: { limit: "u <= cap" },
    phases: {
      plain: { duration: 1 },
      free: { duration: 1, define: { gain: 2 }, constraints: { limit: null } },
      tight: { duration: 1, constraints: { limit: "u <= cap / 2" } },
      astern: { duration: 1, define: { gain: null }, dynamics: { x: "-u" }, nodes: 3 },
    },
    maximize: "x - integral(u^2) / 2",
    outputs: { free: "final(x, free) - initial(x, free)", tight: "final(u, tight)" },
  }, ({ cap }) => ({ cost: 1.5 * cap - 0.625 * cap ** 2 + 2.5, free: 4, tight: cap / 2 })],
};
