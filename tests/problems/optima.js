// The optima that the tests hold results against. Those marked IPOPT are what optima.py, beside this
// file, finds on 400 intervals; they are quoted to the digits that 200 intervals give too.

/** The cycloid x = a (φ − sin φ), y = a (1 − cos φ) through (10, 5) has this φ, and takes φ √(a / g). */
const CYCLOID = 3.5083688;

/** The optima of fixtures/problems, each with its relative tolerance. */
export const BUILT_IN_OPTIMA = {
  brachistochrone: [CYCLOID * Math.sqrt(5 / (1 - Math.cos(CYCLOID)) / 9.80665), 0.005],
  // Two cubic arcs of duration 3 l, with a rest at the wall l = 1/9 between them, cost 4 / (9 l).
  bryson_denham: [4, 0.005],
  lunar_landing: [1.42031, 0.005], // IPOPT
  maximum_range: [1.712315, 0.005], // IPOPT
  mars_landing: [398.74, 0.01], // IPOPT
};

/** Of the built-in problems that take seconds to solve. Both are by IPOPT, with vehicles.py. */
export const VEHICLE_OPTIMA = {
  booster: [3183.9, 0.005],
  // This is also the published value.
  delta3: [7529.7, 0.002],
};

/** Of the files in this folder. */
export const OPTIMA = {
  // Full force one way and then the other takes 2 √(distance / force).
  bang_bang: 2,
  // The integral of (6 − 12 t)².
  least_effort: 12,
  // Half of P(0), where Riccati's P′ = P² − 1 and P(1) = 0.
  regulator: Math.tanh(1) / 2,
  // All by IPOPT.
  goddard: 0.0128369,
  catalyst: 0.0480557,
  steering: 0.554571,
  chain: 5.06848,
  robot_arm: 9.141,
  orbit_raising: 1.525,
  zermelo: 5.45787,
  van_der_pol: 2.95388,
  moving_bound: 0.16982,
  rayleigh: 44.805,
  batch_reactor: 0.6108,
  reentry: 34.1412,
};

export const HYPERSENSITIVE = 3.36; // IPOPT
export const CART_POLE = 58.8077; // IPOPT
export const TRACKING = 0.027497; // IPOPT

/**
 * The optima of the files in hard/, each with its relative tolerance, or an absolute one if the optimum is
 * zero. optima.py does not have these: where IPOPT is named, the value came with the problem.
 */
export const HARD_OPTIMA = {
  // Three arcs in closed form: the least thrust downwards, the least upwards, and the most upwards.
  above_the_pad: [208.73, 0.01],
  // The target is within reach: full force covers a distance of 4 in the time.
  miss_abs: [0, 0.002],
  miss_norm: [0, 0.004],
  // The least effort with no miss, 12 distance² / time³.
  miss_and_effort: [12 * 5 / 4 ** 3, 0.01],
  // The least effort from a speed s to rest, 120 − 12 s + 0.4 s².
  slow_start: [120 - 12 * 0.02 + 0.4 * 0.02 ** 2, 0.005],
  // Published with YAPSS, and IPOPT agrees.
  soaring: [0.063587, 0.005],
  // All by IPOPT. That of lunar_6dof is a local optimum.
  apollo: [0.027782, 0.005],
  long_time_guess: [10496, 0.005],
  lunar_6dof: [134.95, 0.005],
  no_control_guess: [30.625, 0.005],
  out_of_reach: [652000, 0.015],
};

/** Of the files in missions/, as for those in hard/. */
export const MISSION_OPTIMA = {
  // Full force one way and then the other: 4 distance / time².
  least_peak: [4, 0.005],
  // The problem of hard/soaring.yaml, with a design value and a periodic condition.
  soaring: HARD_OPTIMA.soaring,
  // By IPOPT, with straight lines between the tables' points, so a smooth curve differs a little.
  climb: [321.9, 0.015],
  // By IPOPT; a local optimum.
  triggered: [95.6, 0.01],
};

/** The optima of the files in verdicts/, each with its relative tolerance. */
export const VERDICT_OPTIMA = {
  epidemic: [29.427, 0.005], // IPOPT, on 400 intervals
  hypersensitive: [3.36206, 0.003], // GPOPS-II, as pycollo quotes it
  last_thirty_metres: [2534.05, 0.001], // IPOPT
  low_thrust_ball: [0.22018, 0.003], // Betts
  lunar_descent: [665.753, 0.002], // IPOPT
  lunar_descent_sensor: [665.942, 0.002], // IPOPT
  past_burnout: [98, 0.005], // The rocket equation
  pendulum_dae: [12.873885, 0.005], // Betts
  quick_actuator: [0.555972, 0.005], // The controllability Gramian
  reach: [1616.96, 0.005], // IPOPT
  robertson: [0.7158271, 0.003], // Hairer and Wanner
  short_kick: [0.00100417, 0.005], // The least-norm control
  unstable: [2 + Math.sqrt(5), 0.005], // Riccati's equation
};
