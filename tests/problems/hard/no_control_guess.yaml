# The controls have no guess, and at zero the lift is negative.
description: Betts's Shuttle entry for greatest cross-range with the wing's heating held to 70 BTU/ft2/s.
parameters: { mu: 0.14076539e17, Re: 20902900, mass: 203000 / 32.174, rho0: 0.002378, gam0: -1 * deg, q_max: 70 }
time: { guess: 2000 }
states:
  h: { initial: 260000, final: 80000 }
  lat: { initial: 0 }
  v: { initial: 25600, final: 2500 }
  gam: { initial: gam0, final: -5 * deg }
  psi: { initial: 90 * deg }
controls:
  aoa: {}
  bank: {}
define:
  r: Re + h
  g: mu / r^2
  rho: rho0 * exp(-h / 23800)
  a: aoa / deg
  L: 0.5 * rho * v^2 * 2690 / mass * (-0.20704 + 0.029244 * a)
  D: 0.5 * rho * v^2 * 2690 / mass * (0.07854 - 0.61592e-2 * a + 0.621408e-3 * a^2)
  heat: 17700 * sqrt(rho) * (1e-4 * v)^3.07 * (1.0672181 - 0.19213774e-1 * a + 0.21286289e-3 * a^2 - 0.10117249e-5 * a^3)
dynamics:
  h: v * sin(gam)
  lat: v / r * cos(gam) * cos(psi)
  v: -D - g * sin(gam)
  gam: L * cos(bank) / v + cos(gam) * (v / r - g / v)
  psi: L * sin(bank) / (v * cos(gam)) + v / r * cos(gam) * sin(psi) * tan(lat)
constraints:
  aoa: abs(aoa) <= 90 * deg
  bank: -89 * deg <= bank <= 1 * deg
  heat: heat <= q_max
maximize: lat / deg
