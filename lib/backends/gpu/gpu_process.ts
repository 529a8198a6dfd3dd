// The process that isolated_worker.ts starts. It passes messages between its standard streams and
// the GPU's worker, so that they flow while that waits for the device.
import { WORKER_MODULE } from "../../base/threads/workers.ts";
import { frameOf, messagesIn } from "./frames.ts";

// A terminal or Slurm signals this process along with its parent. If it exited, the parent would report a
// failure.
Deno.addSignalListener("SIGINT", () => {});
Deno.addSignalListener(Deno.build.os === "windows" ? "SIGBREAK" : "SIGTERM", () => {});

const output = Deno.stdout.writable.getWriter();
const worker = new Worker(WORKER_MODULE, { type: "module" });
worker.onmessage = ({ data }) => output.write(frameOf(data));
for await (const message of messagesIn(Deno.stdin.readable)) worker.postMessage(message);
// The parent is gone.
Deno.exit();
