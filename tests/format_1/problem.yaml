# Uses every key of a problem file of format 1. It must load unchanged in every later version.
name: format_1
description: A cart that is pushed across a plane in a wind.
extends: obstacle

parameters:
  mass: 1
  push: 2 * mass
  wind: [0.05, 0]
  drag: 0.1
  start: [0, 0]

time:
  guess: 6
  max: 12
  step: [0.1, 2]
  dilation: [1, 20]

states:
  p: { initial: start, scale: 10 }
  v: { size: 2, initial: 0, final: [0, null] }

controls:
  velocity: null
  force: { size: 2, guess: { from: [1, 0], to: [-1, 0] } }

define:
  air: v - wind

dynamics:
  p: v
  v: (force - drag * norm(air) * air) / mass

constraints:
  speed: null
  push: norm(force) <= push

minimize: t + 0.1 * integral(dot(force, force))

outputs:
  drift: v[1]

dispersions:
  mass: { normal: { mean: 1, sigma: 0.05, min: 0.9, max: 1.1 } }
  wind: { normal: { covariance: [[0.01, 0.002], [0.002, 0.01]] } }
  drag: { lognormal: { median: 0.1, sigma: 0.2 } }
  radius: { triangular: { min: 1.5, mode: 1.75, max: 1.9 } }
  start: { uniform: { min: -0.2, max: 0.2 } }

requirements:
  quick: { holds: final_time <= 10, probability: 0.5, confidence: 0.9 }
  straight: abs(drift) <= 1

solver:
  nodes: 8
  steps: 3
  fast: { tolerance: 0.01 }
  paper: { max_iterations: 25 }
  check: { terminal_tolerance: 0.002 }
