description: >-
  Goddard's rocket, as normalised in the COPS 3.0 set (Dolan, Moré and Munson, 2004). Full thrust, a
  singular arc and a coast, in drag that falls off by a stiff exponential.
time: { guess: 0.2 }
states:
  h: { initial: 1 }
  v: { initial: 0 }
  m: { initial: 1, final: 0.6 }
controls:
  T: { guess: 1 }
dynamics:
  h: v
  v: (T - 310 * v^2 * exp(-500 * (h - 1))) / m - 1 / h^2
  m: -T / 0.5
constraints:
  thrust: 0 <= T <= 3.5
  dry: m >= 0.6
maximize: h - 1
