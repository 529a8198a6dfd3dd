export const TUNING = {
  samples: 16,
  reach: 2,
  allowance: 0.5,
  hysteresis: 0.05,
  nearness: 0.2,
  check: 8,
  ...globalThis.X,
};
