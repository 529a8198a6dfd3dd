# Betts's low-thrust transfer to a Molniya-like orbit (Practical Methods for Optimal Control, 2nd ed., 6.3).
# Its direction is relaxed to a ball. Other counts of revolutions have other optima.
description: Heaviest arrival, in modified equinoctial elements. Feet, pounds and seconds.
parameters:
  mu: 1.407645794e16
  Re: 20925662.73
  J: [1082.639e-6, -2.565e-6, -1.608e-6]
  g0: 32.174
  T: 4.446618e-3
  Isp: 450
time: { guess: 86810, max: 1e5 }
design:
  tau: { guess: -25 }
states:
  p: { initial: 21837080.052835, final: 40007346.015232, guess: { through: [2.18e7, 2.41e7, 2.69e7, 3.07e7, 3.6e7, 4.36e7, 5.58e7, 7.72e7, 1.2e8] } }
  f: { initial: 0 }
  g: { initial: 0, guess: { through: [0, 0.000707, -0.0195, 0.0023, 0.0176, -0.00835, -0.0557, 0.0196, 0.386] } }
  h: { initial: -0.25396764647494 }
  k: { initial: 0 }
  L: { initial: pi, guess: { through: [3.14, 14.9, 25, 33.4, 40.2, 45.4, 49.2, 51.8, 53.4] } }
  w: { initial: 1, guess: { from: 1, to: 0.357 } }
controls:
  u: { size: 3, guess: [0, 1, 0] } # radial, along-track, normal
define:
  q: 1 + f * cos(L) + g * sin(L)
  r: p / q
  s2: 1 + h^2 + k^2
  z: h * sin(L) - k * cos(L)
  n: sqrt(p / mu)
  s: 2 * z / s2 # sine of the latitude
  P: "[(3 * s^2 - 1) / 2, (5 * s^3 - 3 * s) / 2, (35 * s^4 - 30 * s^2 + 3) / 8]"
  dP: "[3 * s, (15 * s^2 - 3) / 2, (35 * s^3 - 15 * s) / 2]"
  c: mu / r^2 * J * [(Re / r)^2, (Re / r)^3, (Re / r)^4]
  north: "[0, 2 * (h * cos(L) + k * sin(L)), 1 - h^2 - k^2] / s2"
  zonal: "[dot(c, [3, 4, 5] * P), 0, 0] - dot(c, dP) * north"
  thrust: T * (1 + tau / 100)
  d: g0 * thrust * u / w + zonal
dynamics:
  p: 2 * p * n * d[1] / q
  f: n * (d[0] * sin(L) + ((q + 1) * cos(L) + f) * d[1] / q - g * z * d[2] / q)
  g: n * (-d[0] * cos(L) + ((q + 1) * sin(L) + g) * d[1] / q + f * z * d[2] / q)
  h: n * s2 * cos(L) * d[2] / (2 * q)
  k: n * s2 * sin(L) * d[2] / (2 * q)
  L: n * z * d[2] / q + sqrt(mu * p) * (q / p)^2
  w: -thrust / Isp
constraints:
  direction: norm(u) <= 1
  throttle: -50 <= tau <= 0
  eccentricity: final(norm([f, g])) == 0.73550320568829
  inclination: final(norm([h, k])) == 0.61761258786099
  perigee: final(f * h + g * k) == 0
  south: final(g * h - k * f) <= 0
maximize: w
