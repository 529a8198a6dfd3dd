import { exactInterval } from "./binomial.ts";

/** How often something held, with Clopper and Pearson's exact interval. */
export interface Rate {
  count: number;
  of: number;
  rate: number | null;
  confidence: number;
  interval: [low: number, high: number];
}

export function rateOf(count: number, of: number, confidence: number): Rate {
  return {
    count,
    of,
    rate: of > 0 ? count / of : null,
    confidence,
    interval: exactInterval(count, of, confidence),
  };
}
