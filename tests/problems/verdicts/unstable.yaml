# A regulator for an unstable plant, over 40 of its time constants.
time: { final: 20 }
states: { x: { initial: 1 } }
controls: { u: {} }
dynamics: { x: 2 * x + u }
minimize: integral(x^2 + u^2)
