/** The fast method's fixed numbers, which every back end shares. docs/methods.md says why. */
export const TUNING = {
  /** Constraints are sampled at this many even steps along each interval. */
  samples: 16,
  /** A slot stands for the samples this near to its own. */
  window: 2,
  /** Shares of `limit_tolerance`: what may be used between nodes, what may be left violated at the
   * end, and how much higher a neighbour must be to take over a slot. */
  allowance: 0.5,
  leftover: 0.25,
  hysteresis: 0.05,
  /** A sample gets a slot once it is within this share of its limit. */
  nearness: 0.1,

  /** Inner iterations between stopping tests. */
  check: 8,
  /** A dual step is at most this many times the last one. */
  growth: 2.7,
  /** The least length over which f32 can tell the slope of a projection. */
  probe: 1e-3,
  /** A dual within this share of a bound is on it. */
  snap: 1e-5,
  snapToZero: 1e-7,
  /** Keeps the preconditioner of a row of zeros finite. */
  leastRowSquare: 1e-6,
  /** Added to the diagonal of the Cholesky factor's matrix, as a share of it: a hundred roundings of f32. */
  regularisation: 1e-5,
  /** Beside that factor an inequality's dual takes half of its own step, since its neighbours' rows
   * press on the same variables. */
  inequalityStep: 0.5,
  /** With that factor, a subproblem takes about the iterations that this many nodes take without it. */
  factoredNodes: 4,
  /** The inner error is at least this many times the root of the recent gain, since more gain is to come. */
  gainShare: 2,
  /** While feasibility is restored, the inner error may be this share of the step; and always this many times
   * `feasibility`. */
  restoringTolerance: 0.1,
  innerFloor: 3,

  /** No variable moves further than this in a step, and the weight aims at `aimedMove`. */
  longestMove: 1,
  aimedMove: 0.8,
  /** The weight aims at these values of the safeguard's two ratios. */
  aimedCurvature: 0.75,
  aimedError: 1.15,
  /** A step is halved when a ratio is beyond these, up to `halvings` times. */
  mostCurvature: 6,
  mostError: 3,
  halvings: 8,
  /** It is also halved if the violation grows by more than this factor, to more than `smallViolation`. */
  mostGrowth: 2,
  smallViolation: 0.02,
  /** Changes of the Lagrangian below this are rounding in f32. */
  noise: 2e-6,
  /** Keeps the safeguard's ratios finite for a step of zero. */
  leastStepSquare: 1e-10,
  /** An error of the linear model is small beside this share of the change that it predicted. */
  predictionShare: 0.25,
  /** The weight changes by `weightRatio` to this power, within these factors. */
  response: 0.65,
  mostRise: 3,
  mostFall: 0.5,
  leastWeight: 0.05,
  /** After a subproblem that ran out of iterations, since a lower weight makes the next one harder. */
  mostFallUnsolved: 0.85,
  /** After a step that was halved, it rises by this factor more. */
  halvedRise: 1.5,
  /** While feasibility is restored it rises by this factor a step, and by `mostRestoringRise` in all. */
  restoringRise: 3,
  mostRestoringRise: 100,
  /** A descent that is taken up again starts with this many times its last weight. */
  resumingRise: 2,
  /** Momentum reaches half after this many steps in one direction. */
  momentumDelay: 3,

  /** Restoring feasibility starts only after a step with a `weightRatio` of no more than this, and is called off if it ends
   * with a gradient of more than this many tolerances, or than `leastRelapse`. */
  calmRatio: 2,
  relapse: 4,
  leastRelapse: 0.04,
  /** The averaged gradient counts after this many iterations. */
  settling: 6,
  /** Iteration n has the share (a + 1) / (n + a) in that average, with this a. */
  averaging: 3,
  /** Beside a gradient that passes, the last may be this many tolerances; beside an average that
   * passes, the present one may be `circling` tolerances, or `leastCircling`. */
  arriving: 2,
  circling: 10,
  leastCircling: 0.1,
  /** The gradient is a share of the scaled cost, which counts as at least this. */
  leastCost: 0.05,

  /** With duals at the penalty, this many iterations without progress are a stall. */
  patience: 10,
  /** Progress is a violation below this share of the least so far. */
  progress: 0.8,
  /** Each stall raises the penalty by a factor, and the one after `raises` is the last. */
  penaltyRise: 10,
  raises: 2,
  /** The last iterations of a solve only restore feasibility, if it has more than `leastForReserve`. */
  reserve: 10,
  leastForReserve: 40,

  /** Stands for infinity, which WGSL does not have. */
  huge: 1e30,
};
