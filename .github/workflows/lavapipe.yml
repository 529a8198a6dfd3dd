name: lavapipe

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  check:
    runs-on: ubuntu-latest
    timeout-minutes: 40
    container:
      image: node:22-bookworm
      # Slurm is started in a network namespace of its own.
      options: --privileged
    steps:
      - uses: actions/checkout@v5
      - run: git config --global --add safe.directory "$GITHUB_WORKSPACE"
      - run: .ci/run
      - run: npm start -- --out results/lavapipe
      - uses: actions/upload-artifact@v6
        if: ${{ !cancelled() }}
        with:
          name: bench-lavapipe
          path: results/lavapipe
