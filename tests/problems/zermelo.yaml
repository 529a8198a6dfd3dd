description: Zermelo's ship in a shear current, with Bryson and Ho's figures.
time: { guess: 5 }
states:
  x: { initial: 3.66, final: 0 }
  y: { initial: -1.86, final: 0 }
controls:
  heading: { guess: 3 }
dynamics:
  x: cos(heading) - y
  y: sin(heading)
minimize: t
