# A fall from 480 km, braked to a gate at 30 m, and then a slow descent of 15 s or more.
states:
  h: { initial: 480000, final: 0 }
  v: { initial: -1700, final: -1 }
controls: { a: { guess: 3 } }
dynamics: { h: v, v: a - 1.62 }
constraints: { engine: 1 <= a <= 5.5 }
phases:
  braking:
    duration: { guess: 500 }
    constraints: { gate: final(h) == 30 }
  terminal:
    duration: { guess: 20 }
    constraints: { slow: -2 <= v <= -0.9 }
minimize: integral(a)
outputs: { height: h, gate_height: "final(h, braking)" }
