# An hour's transfer with a known kick of two seconds, given as a table of time.
tables:
  kick: { x: [0, 1234, 1234.1, 1235.9, 1236, 3600], values: [0, 0, 1, 1, 0, 0] }
time: { final: 3600 }
states: { x: { initial: 0, final: 1000 }, v: { initial: 0, final: 0 } }
controls: { u: {} }
dynamics: { x: v, v: u + kick(t) }
minimize: integral(u^2)
