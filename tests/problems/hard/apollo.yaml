# Nothing bounds the angle u. With a scale of many turns for it, the solver stops 1% above the optimum.
description: Stoer and Bulirsch's Apollo entry of least heat load. Lengths in 1e5 ft.
parameters: { R: 209, beta: 4.26, rho0: 2.704e-3, g: 3.2172e-4, Sm: 53200 }
time: { guess: 230 }
states:
  v: { initial: 0.36, final: 0.27 }
  gam: { initial: -8.1 * deg, final: 0 }
  xi: { initial: 4 / R, final: 2.5 / R }
controls:
  u: {}
define:
  rho: rho0 * exp(-beta * R * xi)
dynamics:
  v: -0.5 * Sm * rho * v^2 * (1.174 - 0.9 * cos(u)) - g * sin(gam) / (1 + xi)^2
  gam: 0.5 * Sm * rho * v * 0.6 * sin(u) + v * cos(gam) / (R * (1 + xi)) - g * cos(gam) / (v * (1 + xi)^2)
  xi: v * sin(gam) / R
minimize: integral(10 * v^3 * sqrt(rho))
