/** The device's own time for each stage, by timestamp queries. */
import { setTimeout } from "node:timers/promises";
import { MOST_DISPATCHES } from "./submits.ts";

/** Deno gives timestamps in the device's ticks, and not their length. That is measured over this time. */
const CALIBRATION_MS = 400;

const TICK_BYTES = BigInt64Array.BYTES_PER_ELEMENT;

/** Times compute passes, each under the name of its stage. */
export class StageClock {
  #queries: GPUQuerySet;
  #resolved: GPUBuffer;
  /** The stages of the passes in the submit that is being encoded. */
  #stages: string[] = [];
  #unread: { stages: string[]; copy: GPUBuffer }[] = [];

  constructor(readonly device: GPUDevice) {
    const count = 2 * MOST_DISPATCHES;
    this.#queries = device.createQuerySet({ type: "timestamp", count });
    this.#resolved = device.createBuffer({
      size: TICK_BYTES * count,
      usage: GPUBufferUsage.QUERY_RESOLVE | GPUBufferUsage.COPY_SRC,
    });
  }

  /** The descriptor of a pass that counts towards this stage. */
  timed(stage: string): GPUComputePassDescriptor {
    const first = 2 * (this.#stages.push(stage) - 1);
    return {
      timestampWrites: {
        querySet: this.#queries,
        beginningOfPassWriteIndex: first,
        endOfPassWriteIndex: first + 1,
      },
    };
  }

  /** Keeps the timestamps of a submit. Call it after the submit's last pass. */
  keep(encoder: GPUCommandEncoder): void {
    const stages = this.#stages.splice(0);
    const size = 2 * TICK_BYTES * stages.length;
    const usage = GPUBufferUsage.MAP_READ | GPUBufferUsage.COPY_DST;
    const copy = this.device.createBuffer({ size, usage });
    encoder.resolveQuerySet(this.#queries, 0, 2 * stages.length, this.#resolved, 0);
    encoder.copyBufferToBuffer(this.#resolved, 0, copy, 0, size);
    this.#unread.push({ stages, copy });
  }

  /** The seconds of each stage since the last call. The device must be idle. */
  async read(): Promise<Record<string, number>> {
    const passes = await this.#passes();
    const secondsPerTick = await this.#calibrate();
    const seconds: Record<string, number> = {};
    for (const { stage, began, ended } of passes) {
      // A device may reset its counter.
      const ticks = Math.max(0, Number(ended - began));
      seconds[stage] = (seconds[stage] ?? 0) + ticks * secondsPerTick;
    }
    return seconds;
  }

  async #passes(): Promise<{ stage: string; began: bigint; ended: bigint }[]> {
    const unread = this.#unread.splice(0);
    await Promise.all(unread.map(({ copy }) => copy.mapAsync(GPUMapMode.READ)));
    return unread.flatMap(({ stages, copy }) => {
      const ticks = new BigInt64Array(copy.getMappedRange().slice(0));
      copy.destroy();
      return stages.map((stage, i) => ({ stage, began: ticks[2 * i], ended: ticks[2 * i + 1] }));
    });
  }

  /** The length of a tick, from two empty passes that an idle device runs as soon as it gets them. */
  async #calibrate(): Promise<number> {
    const stamp = (): number => {
      const encoder = this.device.createCommandEncoder();
      encoder.beginComputePass(this.timed("")).end();
      this.keep(encoder);
      this.device.queue.submit([encoder.finish()]);
      return performance.now();
    };
    const began = stamp();
    await setTimeout(CALIBRATION_MS);
    const ms = stamp() - began;
    const [first, second] = await this.#passes();
    return ms / 1000 / Number(second.began - first.began);
  }
}
