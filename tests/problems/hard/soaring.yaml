# One proximal weight cannot stand for the curvature here, so first-order steps crawl.
description: Zhao's least wind shear for a closed soaring loop. The shear is a constant state; periodicity is by two shadow states.
parameters: { g: 32.2, mass: 5.6, S: 45.09703, rho: 0.002378, cd0: 0.00873 }
time: { guess: 24, max: 30 }
states:
  x: { initial: 0, final: 0 }
  y: { initial: 0, final: 0 }
  h: { initial: 0, final: 0 }
  v: { guess: 150 }
  gam: { guess: 0 }
  psi: { guess: { from: -pi, to: pi } }
  dv: { initial: 0, final: 0 }
  dgam: { initial: 0, final: 0 }
  dpsi: { initial: 0, final: 2 * pi }
  shear: { guess: 0.08 }
controls:
  CL: { guess: 0.5 }
  bank: { guess: 45 * deg }
define:
  k: 0.5 * rho * S * v^2 / mass
  gust: shear * v * sin(gam)
  v_dot: -k * (cd0 + 0.045 * CL^2) - g * sin(gam) - gust * cos(gam) * sin(psi)
  gam_dot: (k * CL * cos(bank) - g * cos(gam) + gust * sin(gam) * sin(psi)) / v
  psi_dot: (k * CL * sin(bank) - gust * cos(psi)) / (v * cos(gam))
dynamics:
  x: v * cos(gam) * sin(psi) + shear * h
  y: v * cos(gam) * cos(psi)
  h: v * sin(gam)
  v: v_dot
  gam: gam_dot
  psi: psi_dot
  dv: v_dot
  dgam: gam_dot
  dpsi: psi_dot
  shear: 0
constraints:
  ground: h >= 0
  speed: 10 <= v <= 350
  climb: abs(gam) <= 75 * deg
  heading: abs(psi) <= 225 * deg
  CL: 0 <= CL <= 1.5
  bank: abs(bank) <= 75 * deg
  load: -2 <= k * CL / g <= 5
  shear: shear >= 0
minimize: shear
