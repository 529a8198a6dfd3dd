extends: cart.yaml
parameters: { base: 100, dist: base }
dispersions: { base: { uniform: { min: 200, max: 300 } } }
