# Robertson's stiff kinetics over 40 s, with a control that does nothing.
description: Three species whose rates span nine orders of magnitude.
time: { final: 40 }
states:
  y1: { initial: 1 }
  y2: { initial: 0 }
  y3: { initial: 0 }
controls:
  u: {}
dynamics:
  y1: -0.04 * y1 + 1e4 * y2 * y3
  y2: 0.04 * y1 - 1e4 * y2 * y3 - 3e7 * y2^2
  y3: 3e7 * y2^2
minimize: y1 + integral(u^2)
