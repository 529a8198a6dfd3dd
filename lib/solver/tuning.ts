/** The fast method's fixed numbers, which every back end shares. docs/methods.md says why. */
export const TUNING = {
  /** Constraints are sampled at this many even steps along each interval. */
  samples: 16,
  /** A slot stands for the samples this near to its own. */
  reach: 2,
  /** Shares of `limit_tolerance`: what may be used between nodes, what may be left unmet at the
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
  /** How much the residual and the recent gain each count towards the inner error. */
  residualShare: 0.5,
  gainShare: 2,
  /** While finishing, the inner error may be this share of the step; and always this many times
   * `feasibility`. */
  finishingTolerance: 0.1,
  innerFloor: 3,

  /** No variable moves further than this in a step, and the weight aims at `aimedMove`. */
  longestMove: 1,
  aimedMove: 0.8,
  /** The weight aims at these values of the safeguard's two ratios. */
  aimedCurvature: 0.75,
  aimedStrain: 1.15,
  /** A step is halved when a ratio is beyond these, up to `halvings` times. */
  mostCurvature: 6,
  mostStrain: 3,
  halvings: 8,
  /** It is also halved if what is unmet grows by more than this factor, to more than `someUnmet`. */
  mostGrowth: 2,
  someUnmet: 0.02,
  /** Changes of the Lagrangian below this are rounding in f32. */
  noise: 2e-6,
  /** An error of the linear model is small beside this share of the change that it forecast. */
  forecastShare: 0.25,
  /** The weight changes by the load to this power, within these factors. */
  response: 0.65,
  mostRise: 3,
  mostFall: 0.5,
  leastWeight: 0.05,
  /** After a subproblem that ran out of iterations, since a lower weight makes the next one harder. */
  mostFallUnsolved: 0.85,
  finishingRise: 3,
  /** Momentum reaches half after this many steps in one direction. */
  momentumDelay: 3,

  /** Finishing starts only after a step with no more load than this, and is called off if it ends
   * with a gradient of more than this many tolerances, or than `leastRelapse`. */
  calmLoad: 2,
  relapse: 4,
  leastRelapse: 0.04,
  /** The averaged gradient counts after this many iterations. */
  settling: 6,

  /** With duals at the penalty, this many iterations without progress are a stall. */
  patience: 10,
  /** Each stall raises the penalty tenfold, and the one after this many is the last. */
  raises: 2,
  /** The last iterations of a solve only restore feasibility. */
  reserve: 10,
};
