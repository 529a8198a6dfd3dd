/** A Runge-Kutta method whose stage s is X = x + h (Σ earlier[s][j] K_j + diagonal × K_s), with K_s = f(X). */
export interface Tableau {
  /** Where in the step each stage lies. */
  at: number[];
  earlier: number[][];
  /** Zero for an explicit method. */
  diagonal: number;
  /** The stages' weights for the state at the fraction θ of the step. */
  weights(theta: number): number[];
}

export const CLASSICAL: Tableau = {
  at: [0, 0.5, 0.5, 1],
  earlier: [[], [0.5], [0, 0.5], [0, 0, 1]],
  diagonal: 0,
  weights(theta): number[] {
    const square = theta * theta;
    const cube = 2 / 3 * theta * square;
    return [theta - 1.5 * square + cube, square - cube, square - cube, cube - 0.5 * square];
  },
};

/** Euler's method in the states, with the controls averaged by Simpson's rule. */
export const EULER: Tableau = { ...CLASSICAL, earlier: [[], [], [], []] };

/** One stage at the start of the step, as for a jump between phases. */
export const AT_START: Tableau = {
  at: [0],
  earlier: [[]],
  diagonal: 0,
  weights: (theta) => [theta],
};

/**
 * For stiff equations: the L-stable, singly diagonally implicit method of order 4 with five stages, and its
 * interpolant of order 3 (Hairer and Wanner, Solving Ordinary Differential Equations II, section IV.6).
 */
export const SDIRK: Tableau = {
  at: [1 / 4, 3 / 4, 11 / 20, 1 / 2, 1],
  earlier: [
    [],
    [1 / 2],
    [17 / 50, -1 / 25],
    [371 / 1360, -137 / 2720, 15 / 544],
    [25 / 24, -49 / 48, 125 / 16, -85 / 12],
  ],
  diagonal: 1 / 4,
  weights: (theta) =>
    [
      [11 / 3, -463 / 72, 217 / 36, -20 / 9],
      [11 / 2, -385 / 16, 661 / 24, -10],
      [-125 / 18, 20125 / 432, -8875 / 216, 250 / 27],
      [0, -85 / 4, 85 / 6, 0],
      [-11 / 9, 557 / 108, -359 / 54, 80 / 27],
    ].map((powers) => powers.reduceRight((sum, factor) => theta * (factor + sum), 0)),
};

/** The weights of {@link SDIRK} less those of its embedded method of order 3. */
export const SDIRK_ERROR = [-3 / 16, -27 / 32, 25 / 32, 0, 1 / 4];
