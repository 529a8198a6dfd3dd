// Families of random problems whose scales differ widely within one flight, with closed forms. Each is written in
// units of length, time and mass that span eight orders of magnitude.
import { drawer } from "./families.js";

const logBetween = (draw, low, high) => low * (high / low) ** draw.between(0, 1);

/** The quickest way from rest through a gate near the end, and on from there at a crawl. */
function gateAndCrawl(draw) {
  const [length, time] = [draw.unit(), draw.unit()];
  const gate = logBetween(draw, 1e-5, 1e-3);
  const force = draw.between(2, 6);
  const crawl = gate / logBetween(draw, 0.03, 0.5);
  const top = Math.sqrt(force * (1 - gate) + crawl ** 2 / 2);
  const durations = [(2 * top - crawl) / force, gate / crawl + crawl / (2 * force)];
  const guess = (duration) => ({ guess: duration * time * draw.between(0.6, 1.8) });
  return {
    optimum: (durations[0] + durations[1]) * time,
    problem: {
      states: { h: { initial: length, final: 0 }, v: { initial: 0, final: 0 } },
      controls: { a: {} },
      dynamics: { h: "v", v: "a" },
      constraints: { force: `abs(a) <= ${force * length / time ** 2}` },
      phases: {
        dash: {
          duration: guess(durations[0]),
          constraints: { gate: `final(h) == ${gate * length}` },
        },
        crawl: {
          duration: guess(durations[1]),
          constraints: { slow: `v >= ${-crawl * length / time}` },
        },
      },
      minimize: "t",
    },
  };
}

/** The quickest way to gain a speed that takes 95% to 99.9% of the mass, by the rocket equation. */
function longBurn(draw) {
  const [length, time, mass] = [draw.unit(), draw.unit(), draw.unit()];
  const ratio = logBetween(draw, 20, 1000);
  const exhaust = draw.between(0.5, 2) * length / time;
  const heading = draw.between(0.1, 1.4);
  const gain = exhaust * Math.log(ratio);
  return {
    optimum: (1 - 1 / ratio) * time,
    problem: {
      time: { guess: time * draw.between(0.6, 1.2) },
      states: {
        v: { size: 2, initial: 0, final: [gain * Math.cos(heading), gain * Math.sin(heading)] },
        m: { initial: mass },
      },
      controls: { pitch: { guess: 0.7 } },
      dynamics: { v: `${exhaust * mass / time} / m * [cos(pitch), sin(pitch)]`, m: -mass / time },
      minimize: "t",
    },
  };
}

/** x′ = a x + b u over 10 to 40 time constants, with the cost ∫ x² + r u², by Riccati's equation. */
function unstableRegulator(draw) {
  const [length, time, force] = [draw.unit(), draw.unit(), draw.unit()];
  const a = draw.between(10, 40);
  const b = draw.signed() * a;
  const r = logBetween(draw, 0.3, 10);
  const start = draw.signed();
  const gamma = Math.sqrt(a * a + b * b / r);
  const riccati = Math.tanh(gamma) / (gamma - a * Math.tanh(gamma));
  return {
    optimum: riccati * start ** 2 * time,
    problem: {
      time: { final: time },
      states: { x: { initial: start * length } },
      controls: { u: {} },
      dynamics: { x: `${a / time} * x + ${b * length / time / force} * u` },
      minimize: `integral((x / ${length})^2 + ${r} * (u / ${force})^2)`,
    },
  };
}

/** The least effort from rest to rest through an actuator's lag, by the controllability Gramian. */
function actuatorLag(draw) {
  const [length, time] = [draw.unit(), draw.unit()];
  const lag = logBetween(draw, 1e-6, 1e-3);
  const xx = ((1 - lag) ** 3 + lag ** 3) / 3 + lag ** 3 / 2;
  const xv = (1 - lag) ** 2 / 2;
  const vv = 1 - 1.5 * lag;
  return {
    optimum: vv / (xx * vv - xv ** 2) * length ** 2 / time ** 3,
    problem: {
      time: { final: time },
      states: { x: { initial: 0, final: length }, v: { initial: 0, final: 0 }, a: { initial: 0 } },
      controls: { u: {} },
      dynamics: { x: "v", v: "a", a: `(u - a) / ${lag * time}` },
      minimize: "integral(u^2)",
    },
  };
}

/** The least effort from rest to rest, with one to three known kicks of 1e-5 to 1e-2 of the flight in a table. */
function tablePulses(draw) {
  const [length, time] = [draw.unit(), draw.unit()];
  const count = draw.pick(1, 1, 2, 3);
  const [x, values] = [[0], [0]];
  let distance = 1;
  let speed = 0;
  for (let n = 0; n < count; n++) {
    const middle = (n + draw.between(0.1, 0.9)) / count;
    const width = logBetween(draw, 1e-5, 1e-2);
    const ramp = width * draw.between(0.05, 0.5);
    const impulse = draw.signed() * draw.pick(0.1, 1, 3);
    x.push(
      ...[-width - ramp, -width + ramp, width - ramp, width + ramp].map((offset) =>
        middle + offset / 2
      ),
    );
    values.push(0, impulse / width, impulse / width, 0);
    distance -= impulse * (1 - middle);
    speed -= impulse;
  }
  return {
    optimum: (12 * distance ** 2 - 12 * distance * speed + 4 * speed ** 2) * length ** 2 /
      time ** 3,
    problem: {
      tables: {
        kick: {
          x: [...x, 1].map((one) => one * time),
          values: [...values, 0].map((one) => one * length / time ** 2),
        },
      },
      time: { final: time },
      states: { x: { initial: 0, final: length }, v: { initial: 0, final: 0 } },
      controls: { u: {} },
      dynamics: { x: "v", v: "u + kick(t)" },
      minimize: "integral(u^2)",
    },
  };
}

export const MULTISCALE_FAMILIES = Object.fromEntries(
  Object.entries({ gateAndCrawl, longBurn, unstableRegulator, actuatorLag, tablePulses })
    .map(([name, make], family) => [name, (number) => make(drawer(100 + family, number))]),
);
