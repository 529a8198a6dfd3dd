import { environment } from "./environment.ts";

/**
 * Work that still runs this long after an interruption, such as compiling, is cut off. That is safe, since
 * the result folder can be resumed from any moment.
 */
const GRACE_MS = 3000;

/** Fires on Ctrl-C, when the process is asked to end, or when its launcher has been killed. */
export function interruption(): AbortSignal {
  const controller = new AbortController();
  const launcher = environment("SOFTLAND_LAUNCHER") === String(Deno.ppid) ? Deno.ppid : undefined;
  const stop = (): void => {
    // The launcher would end a `run` that does not answer.
    if (launcher === Deno.ppid && Deno.args[0] === "run" && Deno.build.os !== "windows") {
      Deno.kill(launcher, "SIGUSR2");
    }
    controller.abort();
    setTimeout(() => Deno.exit(130), GRACE_MS);
  };
  const signals: Deno.Signal[] = Deno.build.os === "windows"
    ? ["SIGINT", "SIGBREAK"]
    : ["SIGINT", "SIGTERM"];
  for (const name of signals) Deno.addSignalListener(name, stop);
  // A killed launcher cannot pass the signal on, and this process would hold the folder's lock.
  if (launcher) setInterval(() => Deno.ppid !== launcher && Deno.exit(130), 100);
  return controller.signal;
}
