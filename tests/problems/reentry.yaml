description: The Space Shuttle's greatest cross-range, in feet and slugs, with Betts's figures.
parameters:
  mu: 0.14076539e17
  earth: 20902900
  mass: 203000 / 32.174
time: { guess: 2000 }
states:
  h: { initial: 260000, final: 80000 }
  latitude: { initial: 0 }
  v: { initial: 25600, final: 2500 }
  path: { initial: -1 * deg, final: -5 * deg }
  azimuth: { initial: 90 * deg }
controls:
  attack: { guess: 17 * deg }
  bank: { guess: { from: -75 * deg, to: 0 } }
define:
  r: earth + h
  g: mu / r^2
  load: 0.5 * 0.002378 * exp(-h / 23800) * v^2 * 2690 / mass
  a: attack / deg
  lift: load * (-0.20704 + 0.029244 * a)
  drag: load * (0.07854 - 0.61592e-2 * a + 0.621408e-3 * a^2)
dynamics:
  h: v * sin(path)
  latitude: v / r * cos(path) * cos(azimuth)
  v: -drag - g * sin(path)
  path: lift * cos(bank) / v + cos(path) * (v / r - g / v)
  azimuth: lift * sin(bank) / (v * cos(path)) + v / r * cos(path) * sin(azimuth) * tan(latitude)
constraints:
  attack: abs(attack) <= 90 * deg
  bank: -89 * deg <= bank <= 1 * deg
maximize: latitude / deg
