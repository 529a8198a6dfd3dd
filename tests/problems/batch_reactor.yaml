description: Ray's batch reactor. The control is a temperature in kelvin, inside Arrhenius' law.
time: { final: 1 }
states:
  a: { initial: 1 }
  b: { initial: 0 }
controls:
  T: { guess: 350 }
define:
  first: 4000 * exp(-2500 / T) * a^2
dynamics:
  a: -first
  b: first - 620000 * exp(-5000 / T) * b
constraints: { temperature: 298 <= T <= 398 }
maximize: b
