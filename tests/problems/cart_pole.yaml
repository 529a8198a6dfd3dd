description: Swinging up a pole on a cart with least effort, with the figures of Kelly (2017).
parameters: { cart: 1, bob: 0.3, l: 0.5, g: 9.81 }
time: { final: 2 }
states:
  x: { initial: 0, final: 1 }
  a: { initial: 0, final: pi }
  v: { initial: 0, final: 0 }
  w: { initial: 0, final: 0 }
controls:
  u:
define:
  mass: cart + bob * sin(a)^2
dynamics:
  x: v
  a: w
  v: (l * bob * sin(a) * w^2 + u + bob * g * cos(a) * sin(a)) / mass
  w: -(l * bob * cos(a) * sin(a) * w^2 + u * cos(a) + (cart + bob) * g * sin(a)) / (l * mass)
constraints:
  force: abs(u) <= 20
  track: abs(x) <= 2
minimize: integral(u^2)
