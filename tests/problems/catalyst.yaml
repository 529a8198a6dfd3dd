description: Catalyst mixing, from the COPS 3.0 set. Bang, singular, bang.
time: { final: 1 }
states:
  a: { initial: 1 }
  b: { initial: 0 }
controls:
  u: { guess: 0.5 }
dynamics:
  a: u * (10 * b - a)
  b: u * (a - 10 * b) - (1 - u) * b
constraints: { blend: 0 <= u <= 1 }
maximize: 1 - a - b
