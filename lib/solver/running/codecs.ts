/** How the host's requests and replies are packed, to go between threads. */
import type { Codec } from "../../base/threads/packing.ts";
import type { Codecs } from "../../base/threads/service.ts";
import type { CheckResult } from "../../flight/check/check.ts";
import type { Tolerances } from "../../flight/check/tolerances.ts";
import type { Flight } from "../../flight/integration/flight.ts";
import { JOB, SOLUTION } from "../../methods/scp/codecs.ts";
import { evenMesh, type Mesh } from "../../transcription/mesh/mesh.ts";
import { onMesh, type Trajectory } from "../../transcription/mesh/times.ts";
import type { Scaling } from "../../transcription/model/model.ts";
import type { AutoScaling } from "../../transcription/scaling/auto_scaler.ts";
import type { AttemptResult, Figures, Solved } from "../attempts/result.ts";
import type { Frame } from "../attempts/scaler.ts";
import type { HostRequest, Posed } from "./host.ts";

const SCALING: Codec<Scaling> = {
  write({ scales, offsets, sizes, cost, phaseFractions, phaseFactors }, to): void {
    to.list(scales);
    to.list(offsets);
    to.list(sizes);
    to.number(cost);
    to.list(phaseFractions);
    to.list(phaseFactors);
  },
  read: (from) => ({
    scales: from.list(),
    offsets: from.list(),
    sizes: from.list(),
    cost: from.number(),
    phaseFractions: from.list(),
    phaseFactors: from.list(),
  }),
};

const AUTO_SCALING: Codec<AutoScaling> = {
  write(found, to): void {
    SCALING.write(found, to);
    to.list(found.magnitudes.variables);
    to.list(found.magnitudes.conditions);
    to.number(found.magnitudes.cost);
    to.list(found.efforts);
    to.list(found.widths);
    to.number(found.stiffnessRatio);
  },
  read: (from) => ({
    ...SCALING.read(from),
    magnitudes: { variables: from.list(), conditions: from.list(), cost: from.number() },
    efforts: from.list(),
    widths: from.list(),
    stiffnessRatio: from.number(),
  }),
};

const TOLERANCES: Codec<Tolerances> = {
  write(tolerances, to): void {
    to.list(tolerances.stateSizes);
    to.list(tolerances.misses);
    to.list(tolerances.limitSizes);
    to.list(tolerances.excesses);
    to.list(tolerances.drifts);
    to.list(tolerances.costSize === undefined ? [] : [tolerances.costSize]);
  },
  read: (from) => ({
    stateSizes: from.list(),
    misses: from.list(),
    limitSizes: from.list(),
    excesses: from.list(),
    drifts: from.list(),
    costSize: from.list().at(0),
  }),
};

const FRAME: Codec<Frame> = {
  write({ kind, steps, scaling }, to): void {
    to.other(kind);
    to.number(steps);
    SCALING.write(scaling, to);
  },
  read: (from) => ({ kind: from.other(), steps: from.number(), scaling: SCALING.read(from) }),
};

const FLIGHT: Codec<Flight> = {
  write(flight, to): void {
    to.number(+flight.finite);
    to.number(flight.finalTime);
    to.array(flight.results);
    to.array(flight.offGrid);
    to.array(flight.highest);
  },
  read: (from) => ({
    finite: from.number() === 1,
    finalTime: from.number(),
    results: from.array(),
    offGrid: from.array(),
    highest: from.array(),
  }),
};

const CHECK: Codec<CheckResult> = {
  write(check, to): void {
    to.number(+check.passed);
    to.number(check.terminalMiss);
    to.number(check.maxViolation);
    to.other(check.worst);
    to.other(check.missed);
    to.number(check.use);
    to.number(check.allowed);
    to.list(check.misses);
    to.number(check.worth);
    to.list(check.excesses);
  },
  read: (from) => ({
    passed: from.number() === 1,
    terminalMiss: from.number(),
    maxViolation: from.number(),
    worst: from.other(),
    missed: from.other(),
    use: from.number(),
    allowed: from.number(),
    misses: from.list(),
    worth: from.number(),
    excesses: from.list(),
  }),
};

/** A back end's meshes are even, and few. */
const meshes = new Map<string, Mesh>();

const POINTS: Codec<Trajectory> = {
  write(points, to): void {
    to.list(points.mesh.counts);
    for (const point of points) to.array(point);
  },
  read(from): Trajectory {
    const counts = from.list();
    const key = counts.join();
    if (!meshes.has(key)) meshes.set(key, evenMesh(counts));
    const mesh = meshes.get(key)!;
    const points: Float64Array[] = [];
    while (points.length < mesh.nodes) points.push(from.array());
    return onMesh(mesh, points);
  },
};

const RESULT: Codec<Omit<AttemptResult, "points">> = {
  write(result, to): void {
    to.other(result.kind);
    to.number(result.outcome);
    to.number(result.iterations);
    to.number(result.innerIterations);
    to.number(result.steps);
    to.array(result.duals);
    to.number(result.weight!);
    to.other(result.history);
    to.other(result.status);
    AUTO_SCALING.write(result.autoScaling, to);
    to.number(+result.wasWellScaled);
    FLIGHT.write(result.flight, to);
    TOLERANCES.write(result.tolerances, to);
    CHECK.write(result.check, to);
    to.number(result.neededSteps);
    to.list(result.aimedSizes);
    to.list(result.prices);
    to.number(+result.isByInterval);
  },
  read(from): Omit<AttemptResult, "points"> {
    return {
      kind: from.other(),
      outcome: from.number(),
      iterations: from.number(),
      innerIterations: from.number(),
      steps: from.number(),
      duals: from.array(),
      weight: from.number(),
      history: from.other(),
      status: from.other(),
      autoScaling: AUTO_SCALING.read(from),
      wasWellScaled: from.number() === 1,
      flight: FLIGHT.read(from),
      tolerances: TOLERANCES.read(from),
      check: CHECK.read(from),
      neededSteps: from.number(),
      aimedSizes: from.list(),
      prices: from.list(),
      isByInterval: from.number() === 1,
    };
  },
};

const FIGURES: Codec<Figures> = {
  write(figures, to): void {
    to.other(figures.status);
    to.number(figures.iterations);
    to.number(figures.innerIterations);
    to.array(figures.results);
    to.number(figures.finalTime);
    to.array(figures.offGrid);
    to.number(figures.terminalMiss);
    to.number(figures.maxViolation);
    to.other(figures.worst);
    to.list(figures.misses);
  },
  read: (from) => ({
    status: from.other(),
    iterations: from.number(),
    innerIterations: from.number(),
    results: from.array(),
    finalTime: from.number(),
    offGrid: from.array(),
    terminalMiss: from.number(),
    maxViolation: from.number(),
    worst: from.other(),
    misses: from.list(),
  }),
};

/**
 * A case after one attempt. Its full result is unpacked on demand, since most callers read only
 * `figures`.
 */
class PackedCase implements Solved {
  #best?: AttemptResult;

  #points?: Trajectory;

  constructor(
    readonly figures: Figures,
    readonly unpackPoints: () => Trajectory,
    readonly unpack: () => Omit<AttemptResult, "points">,
  ) {}

  get points(): Trajectory {
    return this.#points ??= this.unpackPoints();
  }

  get best(): AttemptResult {
    return this.#best ??= Object.assign(this.unpack(), { points: this.points });
  }

  get history(): AttemptResult[] {
    return [this.best];
  }
}

export const HOST_CODECS: Codecs<HostRequest, Posed | Solved> = {
  request: {
    write(request, to): void {
      to.array(request.parameters);
      to.number("start" in request ? request.start : -1);
      if ("start" in request) return;
      FRAME.write(request.frame, to);
      SOLUTION.write(request.solution, to);
      to.number(request.tolerances ? 1 : 0);
      if (request.tolerances) TOLERANCES.write(request.tolerances, to);
    },
    read(from): HostRequest {
      const parameters = from.array();
      const start = from.number();
      if (start >= 0) return { parameters, start };
      return {
        parameters,
        frame: FRAME.read(from),
        solution: SOLUTION.read(from),
        tolerances: from.number() === 1 ? TOLERANCES.read(from) : undefined,
      };
    },
  },
  reply: {
    write(reply, to): void {
      to.number(+("job" in reply));
      if ("job" in reply) {
        JOB.write(reply.job, to);
        to.deferred(FRAME, reply.frame());
      } else {
        FIGURES.write(reply.figures, to);
        to.deferred(POINTS, reply.points);
        to.deferred(RESULT, reply.best);
      }
    },
    read: (from) =>
      from.number() === 1
        ? { job: JOB.read(from), frame: from.deferred(FRAME) }
        : new PackedCase(FIGURES.read(from), from.deferred(POINTS), from.deferred(RESULT)),
  },
};
