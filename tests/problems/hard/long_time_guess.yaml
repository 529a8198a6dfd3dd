# The guess of the final time is about twice too long, and leads to a poor local optimum.
description: An MSL-class capsule banks for the highest parachute opening at 540 m/s.
parameters: { mu: 4.284e13, R: 3397e3, mass: 3300, S: 15.9, CD: 1.45, CL: 0.348, rho0: 0.0158, gam0: -11.5 * deg, v0: 6000 }
time: { guess: 600 }
states:
  h: { initial: 125e3, guess: { from: 125e3, to: 10e3 } }
  v: { initial: v0, final: 540 }
  gam: { initial: gam0 }
controls:
  bank: { guess: 60 * deg }
define:
  r: R + h
  rho: rho0 * exp(-h / 9354)
  q: 0.5 * rho * v^2
dynamics:
  h: v * sin(gam)
  v: -q * S * CD / mass - mu / r^2 * sin(gam)
  gam: q * S * CL * cos(bank) / (mass * v) + (v / r - mu / (r^2 * v)) * cos(gam)
constraints:
  bank: 30 * deg <= bank <= 120 * deg
  pressure: q <= 10e3
  heat: 1.9027e-4 * sqrt(rho / 0.6) * v^3 <= 70e4
  load: q * S * sqrt(CL^2 + CD^2) / mass <= 5 * 9.81
maximize: h
