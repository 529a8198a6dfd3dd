description: Bryson and Ho's largest circular orbit in a given time. An angle is the control.
time: { final: 3.32 }
states:
  r: { initial: 1, guess: { from: 1, to: 1.5 } }
  u: { initial: 0, final: 0 }
  excess: { initial: 0, final: 0 } # tangential speed above that of a circular orbit
controls:
  phi: { guess: { from: 0, to: 2 * pi } }
define:
  v: excess + 1 / sqrt(r)
  a: 0.1405 / (1 - 0.0749 * t)
dynamics:
  r: u
  u: v^2 / r - 1 / r^2 + a * sin(phi)
  excess: -u * v / r + a * cos(phi) + 0.5 * u / r^1.5
maximize: r
