/** The host's work on a first attempt, and how it goes between threads. */
import type { CheckResult } from "../../flight/check/check.ts";
import type { Flight } from "../../flight/integration/flight.ts";
import type { Codec } from "../../base/threads/packing.ts";
import type { AutoScaling } from "../../transcription/scaling/auto_scaler.ts";
import type { Job, Solution } from "../../methods/scp/backend.ts";
import { JOB, SOLUTION } from "../../methods/scp/codecs.ts";
import type { Scaling } from "../../transcription/model/model.ts";
import type { Codecs } from "../../base/threads/workers.ts";
import type { Frame } from "../attempts/scaler.ts";
import {
  type Brief,
  type Deferred,
  type Solved,
  solvedBy,
  type SolveResult,
} from "../attempts/result.ts";

/** To make the job of a case from one of its starts, or to verify the solution of that job. */
export type Errand =
  | { parameters: Float64Array; start: number }
  | { parameters: Float64Array; frame: Frame; solution: Solution };

export interface Posed {
  job: Job;
  frame(): Frame;
}

export interface Verified extends Deferred {
  /** Whether it converged, in scales that fit. */
  isFinal: boolean;
}

const SCALING: Codec<Scaling> = {
  write({ scales, offsets, sizes, cost, shares }, to): void {
    to.list(scales);
    to.list(offsets);
    to.list(sizes);
    to.number(cost);
    to.list(shares);
  },
  read: (from) => ({
    scales: from.list(),
    offsets: from.list(),
    sizes: from.list(),
    cost: from.number(),
    shares: from.list(),
  }),
};

const AUTO_SCALING: Codec<AutoScaling> = {
  write(found, to): void {
    SCALING.write(found, to);
    to.list(found.natural);
    to.list(found.efforts);
    to.list(found.widths);
    to.list(found.floors);
    to.number(found.stiffnessRatio);
    to.number(found.costMeasure);
  },
  read(from): AutoScaling {
    const { scales, offsets, sizes, cost, shares } = SCALING.read(from);
    return {
      scales,
      offsets,
      sizes,
      cost,
      shares,
      natural: from.list(),
      efforts: from.list(),
      widths: from.list(),
      floors: from.list(),
      stiffnessRatio: from.number(),
      costMeasure: from.number(),
    };
  },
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
    to.array(flight.finalState);
    to.number(flight.finalTime);
    to.array(flight.endTimes);
    to.array(flight.results);
    to.array(flight.largest);
    to.array(flight.farthest);
    to.array(flight.limit);
    to.array(flight.term);
    to.array(flight.offGrid);
    to.array(flight.highest);
    to.array(flight.lowest);
    to.array(flight.unseen);
  },
  read: (from) => ({
    finite: from.number() === 1,
    finalState: from.array(),
    finalTime: from.number(),
    endTimes: from.array(),
    results: from.array(),
    largest: from.array(),
    farthest: from.array(),
    limit: from.array(),
    term: from.array(),
    offGrid: from.array(),
    highest: from.array(),
    lowest: from.array(),
    unseen: from.array(),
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
    to.number(+check.isDoubtful);
    to.list(check.sizes);
    to.list(check.shares);
  },
  read: (from) => ({
    passed: from.number() === 1,
    terminalMiss: from.number(),
    maxViolation: from.number(),
    worst: from.other(),
    missed: from.other(),
    use: from.number(),
    isDoubtful: from.number() === 1,
    sizes: from.list(),
    shares: from.list(),
  }),
};

const RESULT: Codec<SolveResult> = {
  write(result, to): void {
    to.number(result.points.length);
    for (const point of result.points) to.array(point);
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
    FLIGHT.write(result.flight, to);
    CHECK.write(result.check, to);
  },
  read(from): SolveResult {
    const points: Float64Array[] = [];
    for (let nodes = from.number(); nodes > 0; nodes--) points.push(from.array());
    return {
      points,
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
      flight: FLIGHT.read(from),
      check: CHECK.read(from),
    };
  },
};

const ONE_ATTEMPT: Codec<Solved> = {
  write: ({ best }, to) => RESULT.write(best, to),
  read: (from) => solvedBy([RESULT.read(from)]),
};

const BRIEF: Codec<Brief> = {
  write(brief, to): void {
    to.other(brief.status);
    to.number(brief.iterations);
    to.number(brief.innerIterations);
    to.array(brief.results);
    to.number(brief.finalTime);
    to.array(brief.offGrid);
    to.number(brief.terminalMiss);
    to.number(brief.maxViolation);
    to.other(brief.worst);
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
  }),
};

export const ERRANDS: Codecs<Errand, Posed | Verified> = {
  request: {
    write(errand, to): void {
      to.array(errand.parameters);
      to.number("start" in errand ? errand.start : -1);
      if ("start" in errand) return;
      FRAME.write(errand.frame, to);
      SOLUTION.write(errand.solution, to);
    },
    read(from): Errand {
      const parameters = from.array(), start = from.number();
      if (start >= 0) return { parameters, start };
      return { parameters, frame: FRAME.read(from), solution: SOLUTION.read(from) };
    },
  },
  reply: {
    write(reply, to): void {
      to.number(+("job" in reply));
      if ("job" in reply) {
        JOB.write(reply.job, to);
        to.deferred(FRAME, reply.frame());
      } else {
        to.number(+reply.isFinal);
        to.deferred(BRIEF, reply.brief());
        to.deferred(ONE_ATTEMPT, reply.whole());
      }
    },
    read: (from) =>
      from.number() === 1 ? { job: JOB.read(from), frame: from.deferred(FRAME) } : {
        isFinal: from.number() === 1,
        brief: from.deferred(BRIEF),
        whole: from.deferred(ONE_ATTEMPT),
      },
  },
};
