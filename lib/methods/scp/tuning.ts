import { SAMPLES } from "../../transcription/model/model.ts";

/** The fast method's fixed numbers, which every back end shares. Variables and rows are of order one. */
export const TUNING = {
  // Path constraints: shoot.ts and select.ts.
  /**
   * Path constraints are sampled at this many even steps along each interval. A peak between two samples is
   * then missed by 1/256 of the constraint's bulge over the interval.
   */
  samples: SAMPLES,
  /**
   * A slot, one row of the subproblem, covers this many samples either side of its own: their rows are nearly
   * equal.
   */
  window: 2,
  /**
   * Fractions of `limit_tolerance`: what may be used between nodes, and what may be left violated at the end.
   * The last quarter is for the difference between the solver's grid and the flight.
   */
  allowance: 0.5,
  leftover: 0.25,
  /**
   * A sample gets a slot once its excess is above −nearness × the constraint's size. Empty slots cost
   * nothing.
   */
  nearness: 0.1,

  // The subproblem: conjugate.ts and its preconditioner.
  /** Inner iterations between stopping tests, so that the gain between two tests is a fair sample. */
  check: 8,
  /** A dual step is at most this many times the last one, since the dual is only piecewise quadratic. */
  growth: 2,
  /** The shortest secant over which f32 can resolve the slope of a projection. */
  probe: 1e-3,
  /**
   * A dual within the fraction `snap` of the penalty, or within `snapToZero` of zero, is put on that bound.
   * Steps that are cut to stay within a bound would never quite reach it.
   */
  snap: 1e-5,
  snapToZero: 1e-7,
  /**
   * Added to each row's squared norm, in case the row is zero or dependent. It is about 100 roundings of f32.
   */
  regularisation: 1e-5,
  /**
   * Replaces `regularisation` for a row that is known to be dependent. That nearly drops the row, and yet it
   * can still be met in a case whose parameters break the dependence.
   */
  dependentDamping: 100,
  /**
   * An inequality's dual takes this fraction of the step that would meet it
   * alone, since neighbouring rows act on the same variables.
   */
  inequalityStep: 0.5,

  // The step: safeguard.ts.
  /** No variable moves further than its own scale in one step. */
  trustRadius: 1,
  /**
   * The target of curvature / proximal weight. It is below one since a step shows only the curvature along
   * itself, and with momentum the steps are stable only if the weight is about the greatest curvature.
   */
  aimedCurvature: 0.65,
  /**
   * A step is halved if curvature / proximal weight exceeds this. From two on the step has made things worse,
   * but up to here the next step mends that for less than another shooting costs.
   */
  mostCurvature: 6,
  /**
   * A step is also halved if the squared violation grows by more than this factor, to more than
   * `smallViolation`. A smaller violation is the second-order error of a good step.
   */
  mostGrowth: 2,
  smallViolation: 0.02,
  /** After this many halvings a step is taken whatever it does, so that a solve always moves on. */
  halvings: 8,
  /** Changes of the Lagrangian below this are rounding in f32. */
  noise: 2e-6,

  // The proximal weight and the momentum: fast.ts.
  /** The factors by which the weight may change in a step. A weight that is too low costs a step, and one
   * that is too high only a part of one, so it rises faster than it falls. */
  mostRise: 4,
  mostFall: 0.5,
  /**
   * Replaces `mostFall` after a subproblem that ran out of iterations, since a lower weight magnifies the
   * error of its duals.
   */
  mostFallUnsolved: 0.85,
  /** The step is the gradient over the weight, so a lower weight would blow up the rounding of f32. */
  leastWeight: 0.05,
  /** While feasibility is restored the weight rises, by at most this factor in all. The gradient is the weight
   * times the step, so with more the error of a subproblem would hide that the point is stationary. */
  mostRestoringRise: 32,
  /** After n steps in one direction the momentum is n / (n + this), as in Nesterov's method. */
  momentumDelay: 3,

  // Stopping: stationarity.ts and fast.ts.
  /**
   * Iteration n has the weight (a + 1) / (n + a) in the averaged gradient, with this a. So the average is
   * over about the last quarter of the iterations.
   */
  averaging: 3,
  /**
   * Once the gradient or its average has met `tolerance`, a single gradient may be this many times that.
   * Oscillating steps, and steps that restore feasibility, add to the gradient.
   */
  scatter: 4,
  /**
   * The gradient is relative to the scaled cost, which counts as at least this, so that an optimum of zero
   * can be reached.
   */
  leastCost: 0.05,
  /** With duals at the penalty, a solve gives up after `patience` iterations in which the squared
   * violation has not come below `progress` times its least. Giving up wrongly costs one solve in f64,
   * and going on costs the most inner iterations that a step can take. */
  patience: 6,
  progress: 0.8,

  /** Stands for infinity, which WGSL does not have. */
  huge: 1e30,
};
