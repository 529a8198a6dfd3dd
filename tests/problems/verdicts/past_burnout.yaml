# The quickest way to gain a speed that takes 98% of the mass. At burn-out, 1 / m has a pole.
time: { guess: 105 }
states:
  v: { size: 2, initial: 0, final: "3000 * log(50) * [0.8, 0.6]" }
  m: { initial: 1000 }
controls: { pitch: { guess: 0.5 } }
dynamics:
  v: 30000 / m * [cos(pitch), sin(pitch)]
  m: -10
minimize: t
outputs: { mass: m }
