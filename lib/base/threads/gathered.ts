/** More than this many requests at once would only crowd the processor's cache. */
const MOST = 32;

/** Returns a function that takes single requests, and has those that come in one burst answered together. */
export function gathered<Request, Reply>(
  answer: (requests: Request[]) => Reply[],
): (request: Request) => Promise<Reply> {
  let waiting: { request: Request; resolve(reply: Reply): void; reject(reason: unknown): void }[] =
    [];
  const flush = (): void => {
    const all = waiting;
    waiting = [];
    for (let first = 0; first < all.length; first += MOST) {
      const some = all.slice(first, first + MOST);
      try {
        answer(some.map(({ request }) => request)).forEach((reply, i) => some[i].resolve(reply));
      } catch (error) {
        for (const { reject } of some) reject(error);
      }
    }
  };
  return (request) =>
    new Promise((resolve, reject) => {
      if (waiting.push({ request, resolve, reject }) === 1) Promise.resolve().then(flush);
    });
}
