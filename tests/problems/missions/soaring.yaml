description: Zhao's least wind shear for a closed soaring loop.
parameters: { g: 32.2, mass: 5.6, S: 45.09703, rho: 0.002378, cd0: 0.00873 }
design:
  shear: { guess: 0.08 }
time: { guess: 24, max: 30 }
states:
  x: { initial: 0, final: 0, guess: 600 * (cos(2 * pi * t / 24) - 1) }
  y: { initial: 0, final: 0, guess: { through: [0, -200, 0, 200, 0] } }
  h: { initial: 0, final: 0, guess: 420 * (1 - cos(2 * pi * t / 24)) }
  v: { guess: 150 }
  gam: { guess: 0 }
  psi: { guess: { from: -pi / 2, to: 3 * pi / 2 } }
controls:
  CL: { guess: 0.5 }
  bank: { guess: 45 * deg }
define:
  k: 0.5 * rho * S * v^2 / mass
  gust: shear * v * sin(gam)
dynamics:
  x: v * cos(gam) * sin(psi) + shear * h
  y: v * cos(gam) * cos(psi)
  h: v * sin(gam)
  v: -k * (cd0 + 0.045 * CL^2) - g * sin(gam) - gust * cos(gam) * sin(psi)
  gam: (k * CL * cos(bank) - g * cos(gam) + gust * sin(gam) * sin(psi)) / v
  psi: (k * CL * sin(bank) - gust * cos(psi)) / (v * cos(gam))
constraints:
  ground: h >= 0
  speed: 10 <= v <= 350
  climb: abs(gam) <= 75 * deg
  heading: abs(psi) <= 225 * deg
  lift: 0 <= CL <= 1.5
  roll: abs(bank) <= 75 * deg
  load: -2 <= k * CL / g <= 5
  wind: shear >= 0
  loop: final([v, gam, psi]) == initial([v, gam, psi]) + [0, 0, 2 * pi]
minimize: shear
