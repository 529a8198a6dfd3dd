/** Finds the highest value of a function in a ball, from several starts. It uses values alone, and bears a little noise in them. */
import { dot, norm, type Point, RandomStream, scaled } from "./trials.ts";

/** Random points that are tried first, besides the centre and the axes. Every fourth lies inside the ball. */
const RANDOM_POINTS = 256;
/** The climbs at first, and from the round on at which only the best go on. */
const CLIMBS = { first: 8, later: 4, from: 3 };
const MOST_ROUNDS = 24;
/** The step of the central differences, as a fraction of the radius. It is divided by 4 whenever a round gains little. */
const STEP = { first: 1 / 6, least: 1 / 200 };
/** A round gains little if that is below this fraction of the values' range. */
const LEAST_GAIN = 1e-5;
/** Two climbs that are nearer than this fraction of the radius are one. */
const APART = { starts: 0.7, climbs: 0.05 };
const FRACTIONS = [1, 1 / 2, 1 / 4, 1 / 8, 1 / 16];

export interface Landscape {
  dimensions: number;
  /** For a coordinate that picks among discrete outcomes: its value nearest to zero for each. */
  choices: (number[] | undefined)[];
  /** NaN where a run has no result. */
  values(points: Point[], task: string): Promise<number[]>;
}

export interface Summit {
  point: Point;
  value: number;
}

interface Climb extends Summit {
  step: number;
}

/** Where each climb ended, the highest first. There are none if no point has a value. */
export async function highestInBall(
  landscape: Landscape,
  radius: number,
  seed: number,
): Promise<Summit[]> {
  const ball = new Ball(landscape, radius);
  const points = ball.firstPoints(new RandomStream(seed));
  const found = (await landscape.values(points, "looking round"))
    .map((value, i) => ({ point: points[i], value, step: STEP.first * radius }))
    .filter(({ value }) => !Number.isNaN(value)).sort((a, b) => b.value - a.value);
  if (found.length === 0) return [];
  const enough = LEAST_GAIN * (found[0].value - found.at(-1)!.value);
  let climbs = apart(found, APART.starts * radius).slice(0, CLIMBS.first);
  for (let round = 0; round < MOST_ROUNDS; round++) {
    const going = climbs.slice(0, round < CLIMBS.from ? CLIMBS.first : CLIMBS.later)
      .filter(({ step }) => step >= STEP.least * radius);
    if (going.length === 0) break;
    const task = `climbing, round ${round + 1}`;
    const probes = going.map((climb) => ball.probes(climb));
    const probed = await valuesOfAll(landscape, probes, task);
    const steps = going.map((climb, i) => ball.steps(climb, probed[i]));
    (await valuesOfAll(landscape, steps, task)).forEach((values, i) => {
      const climb = going[i];
      const before = climb.value;
      values.forEach((value, n) =>
        value > climb.value && Object.assign(climb, { value, point: steps[i][n] })
      );
      if (!(climb.value - before > enough)) climb.step /= 4;
    });
    climbs = apart(climbs.sort((a, b) => b.value - a.value), APART.climbs * radius);
  }
  return climbs.map(({ point, value }) => ({ point, value }));
}

async function valuesOfAll(
  landscape: Landscape,
  lists: Point[][],
  task: string,
): Promise<number[][]> {
  const values = await landscape.values(lists.flat(), task);
  return lists.map(({ length }) => values.splice(0, length));
}

function apart(sorted: Climb[], distance: number): Climb[] {
  const kept: Climb[] = [];
  for (const one of sorted) {
    if (kept.length === CLIMBS.first) break;
    if (kept.every(({ point }) => norm(point.map((value, i) => value - one.point[i])) > distance)) {
      kept.push(one);
    }
  }
  return kept;
}

/** The points that a search tries. Discrete coordinates keep to their choices, and the others share the radius that is left. */
class Ball {
  #free: number[];

  constructor(readonly landscape: Landscape, readonly radius: number) {
    this.#free = [...landscape.choices.keys()].filter((i) => !landscape.choices[i]);
  }

  firstPoints(random: RandomStream): Point[] {
    const { dimensions, choices } = this.landscape;
    const centre = new Float64Array(dimensions);
    const axes = choices.flatMap((own, i) =>
      (own ?? [-this.radius, this.radius]).map((value) => centre.with(i, value))
    );
    const others = Array.from({ length: RANDOM_POINTS }, (_, n) => {
      const direction = random.point(dimensions);
      const point = scaled(
        direction,
        this.radius * (n % 4 === 0 ? random.uniform() : 1) / norm(direction),
      );
      choices.forEach((own, i) =>
        own && (point[i] = own[Math.floor(random.uniform() * own.length)])
      );
      return point;
    });
    const all = [centre, ...axes, ...others].flatMap((point) => this.#within(point));
    return [...new Map(all.map((point) => [point.join(), point])).values()];
  }

  /** Two points for each free coordinate. They may lie just outside the ball. */
  probes({ point, step }: Climb): Point[] {
    return this.#free.flatMap((i) =>
      [-step, step].map((change) => point.with(i, point[i] + change))
    );
  }

  /** Points towards the top of the linear model and of the quadratic one that the probes give, and with each other discrete choice. */
  steps({ point, value, step }: Climb, probed: number[]): Point[] {
    const slope = new Float64Array(point.length);
    const bend = new Float64Array(point.length);
    this.#free.forEach((i, n) => {
      const [below, above] = probed.slice(2 * n, 2 * n + 2);
      slope[i] = ((above - below) / 2 || above - value || value - below || 0) / step;
      bend[i] = (above - 2 * value + below) / step ** 2 || 0;
    });
    const towards = (top: Point): Point[] =>
      FRACTIONS.map((fraction) => point.map((own, i) => own + fraction * (top[i] - own)));
    const moves = norm(slope) === 0 ? [] : [
      ...[scaled(bend, 0), bend].flatMap((own) => towards(this.#top(point, slope, own))),
      ...[4, 1, 1 / 4].map((length) =>
        point.map((own, i) => own + length * step * slope[i] / norm(slope))
      ),
    ];
    const switched = this.landscape.choices.flatMap((own = [], i) =>
      own.filter((choice) => choice !== point[i]).map((choice) => point.with(i, choice))
    );
    return [...moves, ...switched].flatMap((one) => {
      const [inside, onSphere] = [false, true].map((fills) => this.#within(one, fills));
      return inside.join() === onSphere.join() ? inside : [...inside, ...onSphere];
    });
  }

  /** The top of Σ slope × d + bend × d² / 2 in the ball, where d is the move from `point`. It bisects the multiplier. */
  #top(point: Point, slope: Point, bend: Point): Point {
    const at = (multiplier: number): Point =>
      point.map((own, i) =>
        this.landscape.choices[i] ? own : (slope[i] - bend[i] * own) / (multiplier - bend[i]) || 0
      );
    let low = Math.max(0, ...bend);
    let high = low +
      norm(slope.map((own, i) => own - bend[i] * point[i])) / Math.max(this.#room(point), 1e-9);
    for (let step = 0; step < 60; step++) {
      const middle = (low + high) / 2;
      if (norm(at(middle)) > this.radius) low = middle;
      else high = middle;
    }
    return at(high);
  }

  /** The radius that a point's discrete coordinates leave. NaN if they alone are beyond the ball. */
  #room(point: Point): number {
    const chosen = point.filter((_, i) => this.landscape.choices[i]);
    return Math.sqrt(this.radius ** 2 - dot(chosen, chosen));
  }

  /** The point with its free coordinates shrunk into the ball, or if it `fills` it, brought to its surface. None if that cannot be. */
  #within(point: Point, fills: boolean = false): Point[] {
    const room = this.#room(point);
    const length = Math.hypot(...this.#free.map((i) => point[i]));
    const factor = length > room || (fills && length > 0) ? room / length : 1;
    const moved = point.map((value, i) => this.landscape.choices[i] ? value : factor * value);
    return room >= 0 && moved.every(Number.isFinite) ? [moved] : [];
  }
}
