import { Queue } from "./queue.ts";

/** More than this many requests at once would only crowd the processor's cache. */
const MOST = 32;

interface Waiting<Request, Reply> {
  request: Request;
  resolve(reply: Reply): void;
  reject(reason: unknown): void;
}

/** Returns a function that takes single requests, and has those that come in one burst answered together. */
export function gathered<Request, Reply>(
  answer: (requests: Request[]) => Reply[],
): (request: Request) => Promise<Reply> {
  const waiting = new Queue<Waiting<Request, Reply>>();
  const answerSome = (): void => {
    const some = Array.from({ length: Math.min(waiting.length, MOST) }, () => waiting.shift()!);
    try {
      answer(some.map(({ request }) => request)).forEach((reply, i) => some[i].resolve(reply));
    } catch (error) {
      for (const { reject } of some) reject(error);
    }
    // The callers take these replies first, so that few are alive at a time.
    if (waiting.length > 0) Promise.resolve().then(answerSome);
  };
  return (request) =>
    new Promise((resolve, reject) => {
      if (waiting.length === 0) Promise.resolve().then(answerSome);
      waiting.push({ request, resolve, reject });
    });
}
