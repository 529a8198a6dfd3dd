# The hypersensitive problem of Rao and Mease, with boundary layers of 1/10,000 of the horizon.
description: Drop to rest, wait, and climb at the last moment.
time: { final: 10000 }
states:
  y: { initial: 1, final: 1.5 }
controls:
  u: {}
dynamics:
  y: -y^3 + u
minimize: integral(0.5 * (y^2 + u^2))
