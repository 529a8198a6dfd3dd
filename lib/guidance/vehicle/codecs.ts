/** How legs are packed, to go between threads. Cloning them would copy the whole slab behind each of their arrays. */
import type { Codec, PackReader, PackWriter } from "../../base/threads/packing.ts";
import type { Codecs } from "../../base/threads/service.ts";
import type { FlightProgress, FlownLeg, LegRequest } from "./leg.ts";
import type { FeedbackTuning, GuidancePlan } from "./plan.ts";

function writeEach<T>(items: readonly T[], to: PackWriter, write: (item: T) => void): void {
  to.number(items.length);
  for (const item of items) write(item);
}

function readEach<T>(from: PackReader, read: () => T): T[] {
  const items: T[] = [];
  for (let left = from.number(); left > 0; left--) items.push(read());
  return items;
}

const PROGRESS: Codec<FlightProgress> = {
  write(progress, to): void {
    to.array(progress.point);
    to.array(progress.given);
    to.number(progress.seed);
    to.number(progress.sample);
    writeEach(progress.trends, to, (trend) => to.array(trend));
    to.list(progress.isSet.map(Number));
    to.number(progress.plan);
    to.number(progress.phase);
    to.other(progress.stage);
    to.other(progress.outcome);
    to.number(progress.shift);
    to.number(progress.deadline);
    to.number(progress.nextCycle);
    to.number(progress.untilFrom);
    to.array(progress.held);
    writeEach(progress.processes, to, ({ step, values }) => {
      to.number(step);
      to.list(values);
    });
    to.list(progress.eventTimes);
    to.number(+progress.wantsPlan);
    to.array(progress.sizes);
    to.number(+progress.isStiff);
    to.array(progress.highest);
    to.array(progress.lowest);
    to.array(progress.limit);
    to.array(progress.term);
    to.array(progress.offGrid);
  },
  read: (from) => ({
    point: from.array(),
    given: from.array(),
    seed: from.number(),
    sample: from.number(),
    trends: readEach(from, () => from.array()),
    isSet: from.list().map(Boolean),
    plan: from.number() | 0,
    phase: from.number() | 0,
    stage: from.other(),
    outcome: from.other(),
    shift: from.number(),
    deadline: from.number(),
    nextCycle: from.number(),
    untilFrom: from.number(),
    held: from.array(),
    processes: readEach(from, () => ({ step: from.number(), values: from.list() })),
    eventTimes: from.list(),
    wantsPlan: from.number() === 1,
    sizes: from.array(),
    isStiff: from.number() === 1,
    highest: from.array(),
    lowest: from.array(),
    limit: from.array(),
    term: from.array(),
    offGrid: from.array(),
  }),
};

const TUNING: Codec<FeedbackTuning> = {
  write({ errors, scales, efforts, ranges, hold, responseTime }, to): void {
    for (const list of [errors, scales, efforts, ranges]) to.list(list);
    to.number(hold);
    to.number(responseTime);
  },
  read: (from) => ({
    errors: from.list(),
    scales: from.list(),
    efforts: from.list(),
    ranges: from.list(),
    hold: from.number(),
    responseTime: from.number(),
  }),
};

const PLAN: Codec<GuidancePlan> = {
  write(plan, to): void {
    to.number(plan.number);
    to.array(plan.parameters);
    to.number(plan.phase);
    to.other(plan.mesh);
    to.list(plan.times);
    writeEach(plan.nodes, to, (node) => to.array(node));
    to.number(+plan.isByInterval);
    writeEach(plan.tunings, to, (tuning) => TUNING.write(tuning, to));
  },
  read: (from) => ({
    number: from.number() | 0,
    parameters: from.array(),
    phase: from.number() | 0,
    mesh: from.other(),
    times: from.list(),
    nodes: readEach(from, () => from.array()),
    isByInterval: from.number() === 1,
    tunings: readEach(from, () => TUNING.read(from)),
  }),
};

export const LEG_CODECS: Codecs<LegRequest, FlownLeg> = {
  request: {
    write({ plan, timing, progress, end, isLogged, isPrediction }, to): void {
      PLAN.write(plan, to);
      to.number(timing.duration);
      to.list(timing.phases);
      to.number(timing.period);
      to.number(timing.overtime);
      PROGRESS.write(progress, to);
      to.number(end);
      to.number(isLogged ? 1 : 0);
      to.number(isPrediction ? 1 : 0);
    },
    read: (from) => ({
      plan: PLAN.read(from),
      timing: {
        duration: from.number(),
        phases: from.list(),
        period: from.number(),
        overtime: from.number(),
      },
      progress: PROGRESS.read(from),
      end: from.number(),
      isLogged: from.number() === 1,
      isPrediction: from.number() === 1,
    }),
  },
  reply: {
    write({ progress, path, log }, to): void {
      PROGRESS.write(progress, to);
      to.array(path);
      to.other(log);
    },
    read: (from) => ({ progress: PROGRESS.read(from), path: from.array(), log: from.other() }),
  },
};
