import type { Progress } from "../lib/study/api/options.ts";
import { SingleBar } from "cli-progress";

/** Blanks control characters, so that text from a user's file cannot send escape codes to the terminal. */
function plain(text: string): string {
  return text.replace(/[^\P{Cc}\n]/gu, " ");
}

/** Results go to standard output, and all else to standard error. */
export function say(...lines: string[]): void {
  for (const line of lines) console.log("%s", plain(line));
}

export function remark(...lines: string[]): void {
  for (const line of lines) console.error("%s", plain(line));
}

function duration(seconds: number): string {
  if (seconds < 90) return `${Math.ceil(seconds)} s`;
  return seconds < 5400 ? `${Math.round(seconds / 60)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

/** Bounds on the interval between progress lines. It grows with time, so that a long job's log stays short. */
const LINE_SECONDS = { least: 2, most: 60 };

function lineInterval(elapsed: number): number {
  return Math.min(LINE_SECONDS.most, LINE_SECONDS.least + elapsed / 10);
}

/** Many runs are under way at once, so the first few that end say little about the time left. */
const ESTIMATE_AFTER = { runs: 50, fraction: 0.05 };

/** A bar on a terminal, and plain lines elsewhere. */
export class ProgressDisplay implements Disposable {
  #bar?: InstanceType<typeof SingleBar>;
  #first?: { done: number; at: number };
  #printed = 0;
  #isTerminal = Deno.stderr.isTerminal();

  #timer?: ReturnType<typeof setTimeout>;
  #began = performance.now() / 1000;

  /** Says now and then what the set-up is doing, until the first `update`. A quick set-up says nothing. */
  setUp = (task: string): void => {
    const elapsed = (): number => performance.now() / 1000 - this.#began;
    const sayLater = (): void => {
      this.#timer = setTimeout(() => {
        remark(`Setting up, ${duration(elapsed())} so far: ${task}.`);
        sayLater();
      }, 1000 * lineInterval(elapsed()));
    };
    clearTimeout(this.#timer);
    sayLater();
  };

  update = ({ done, total, task }: Progress): void => {
    clearTimeout(this.#timer);
    const now = performance.now() / 1000;
    const first = this.#first ??= { done, at: now };
    const elapsed = now - first.at;
    const least = Math.min(ESTIMATE_AFTER.runs, ESTIMATE_AFTER.fraction * total);
    const isKnown = done - first.done >= least && done < total && elapsed > 0.5;
    const left = isKnown
      ? `, ${duration(elapsed * (total - done) / (done - first.done))} left`
      : "";
    const text = `${done}/${total}${left}${task ? ` (${task})` : ""}`;
    if (this.#isTerminal) {
      if (this.#bar === undefined) {
        this.#bar = new SingleBar({
          format: "{bar} {text}",
          barsize: 24,
          clearOnComplete: true,
          linewrap: true,
          barCompleteChar: "█",
          barIncompleteChar: "░",
        });
        this.#bar.start(total, done, { text });
      }
      this.#bar.update(done, { text });
    } else if (elapsed - this.#printed > lineInterval(elapsed)) {
      this.#printed = elapsed;
      remark(`Progress: ${text}`);
    }
  };

  [Symbol.dispose](): void {
    clearTimeout(this.#timer);
    this.#bar?.stop();
  }
}
