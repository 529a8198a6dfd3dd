# A cart moves 100 m in a minute, and its motor follows the command with a lag of 10 ms.
time: { final: 60 }
states: { x: { initial: 0, final: 100 }, v: { initial: 0, final: 0 }, a: { initial: 0 } }
controls: { u: {} }
dynamics: { x: v, v: a, a: (u - a) / 0.01 }
minimize: integral(u^2)
