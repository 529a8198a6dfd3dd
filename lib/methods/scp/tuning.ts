import { SAMPLES } from "../../transcription/model/model.ts";

/** The fast method's fixed numbers, which every back end shares. Variables and rows are of order one. */
export const TUNING = {
  // Path constraints: shoot.ts and select.ts.
  /** They are sampled at this many even steps along each interval. A peak between two samples is then
   * missed by 1/256 of the constraint's bulge over the interval. */
  samples: SAMPLES,
  /** A slot stands for the samples this near to its own, whose rows would be all but the same. */
  window: 2,
  /** Shares of `limit_tolerance`: what may be used between nodes, and what may be left violated at the
   * end. The last quarter is for the difference between the solver's grid and the flight. */
  allowance: 0.5,
  leftover: 0.25,
  /** A sample gets a slot once it is within this share of its limit. Empty slots cost nothing. */
  nearness: 0.1,

  // The subproblem: conjugate.ts and its preconditioners.
  /** Inner iterations between stopping tests, so that the gain between two tests is a fair sample. */
  check: 8,
  /** A dual step is at most this many times the last one, since the dual is only piecewise quadratic. */
  growth: 2,
  /** The least length over which f32 can tell the slope of a projection. */
  probe: 1e-3,
  /** A dual within this share of the penalty, or this near to zero, is on that bound. Steps that are
   * cut to stay within a bound would never quite reach it. */
  snap: 1e-5,
  snapToZero: 1e-7,
  /** Added to the square of each row, against rows that are zero or dependent: a hundred roundings of f32. */
  regularisation: 1e-5,
  /** In its place for a row that is known to be dependent. That all but drops the row, and yet it can
   * still be met in a case whose parameters break the dependence. */
  dependentDamping: 100,
  /** Beside the Cholesky factor an inequality's dual takes half of its own step, since its neighbours'
   * rows press on the same variables. */
  inequalityStep: 0.5,
  /** With that factor, a subproblem takes about the iterations that this many nodes take without it. */
  factoredNodes: 4,

  // The step: safeguard.ts.
  /** No variable moves further than its own scale in one step. */
  trustRadius: 1,
  /** The weight aims at a curvature of this share of itself. A step shows only the curvature along
   * itself, and with momentum the steps are stable only if the weight is about the greatest. */
  aimedCurvature: 0.65,
  /** A step is halved at a curvature of more than this many weights. From two on it has made things
   * worse, but up to here the next step mends that for less than another shooting costs. */
  mostCurvature: 6,
  /** It is also halved if the squared violation grows by more than this factor, to more than
   * `smallViolation`. Below that it is the second-order error of a good step. */
  mostGrowth: 2,
  smallViolation: 0.02,
  /** A 256th of a step is taken whatever it does, so that a solve always moves on. */
  halvings: 8,
  /** Changes of the Lagrangian below this are rounding in f32. */
  noise: 2e-6,

  // The proximal weight and the momentum: fast.ts.
  /** The factors by which the weight may change in a step. A weight that is too low costs a step, and one
   * that is too high only a part of one, so it rises faster than it falls. */
  mostRise: 4,
  mostFall: 0.5,
  /** After a subproblem that ran out of iterations, since the error of its duals is divided by the weight. */
  mostFallUnsolved: 0.85,
  /** The step is the gradient over the weight, so a lower weight would blow up the rounding of f32. */
  leastWeight: 0.05,
  /** While feasibility is restored the weight rises, by at most this factor in all. The gradient is the weight
   * times the step, so with more the error of a subproblem would hide that the point is stationary. */
  mostRestoringRise: 32,
  /** After n steps in one direction the momentum is n / (n + this), as in Nesterov's method. */
  momentumDelay: 3,

  // Stopping: stationarity.ts and fast.ts.
  /** Iteration n has the share (a + 1) / (n + a) in the averaged gradient, with this a. So the average
   * is over about the last quarter of the iterations. */
  averaging: 3,
  /** Once the gradient or its average has met `tolerance`, a single gradient may be this many times
   * that. Steps to and fro, and those that restore feasibility, add to it. */
  scatter: 4,
  /** The gradient is a share of the scaled cost, which counts as at least this, so that an optimum of
   * zero can be reached. */
  leastCost: 0.05,
  /** With duals at the penalty, a solve gives up after `patience` iterations in which the squared
   * violation has not come below `progress` times its least. Giving up wrongly costs one solve in f64,
   * and going on costs the most inner iterations that a step can take. */
  patience: 6,
  progress: 0.8,

  /** Stands for infinity, which WGSL does not have. */
  huge: 1e30,
};
