// The process that isolated_worker.ts starts. It passes messages between its standard streams and
// the GPU's worker, so that they flow while that waits for the device.
import { WORKER_MODULE } from "../../base/threads/workers.ts";
import { frameOf, messagesIn } from "./frames.ts";

// A terminal and Slurm signal the parent as well, which must not take this one's end for a failure.
Deno.addSignalListener("SIGINT", () => {});
Deno.addSignalListener(Deno.build.os === "windows" ? "SIGBREAK" : "SIGTERM", () => {});

const output = Deno.stdout.writable.getWriter();
const worker = new Worker(WORKER_MODULE, { type: "module" });
worker.onmessage = ({ data }) => output.write(frameOf(data));
for await (const message of messagesIn(Deno.stdin.readable)) worker.postMessage(message);
// The parent is gone.
Deno.exit();
