name: gpu

# Not on pull requests, whose code should not run on a paid or self-hosted runner unasked.
on:
  push:
    branches: [main]
  workflow_dispatch:

permissions:
  contents: read

jobs:
  sweep:
    # The repository variable GPU_RUNNER holds the label of a Linux runner with a GPU.
    if: ${{ vars.GPU_RUNNER != '' }}
    runs-on: ${{ vars.GPU_RUNNER }}
    timeout-minutes: 180
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-node@v5
        with:
          node-version: 22
      - name: Install the Vulkan loader, and point it at NVIDIA's driver if there is one
        run: |
          sudo apt-get update -qq
          sudo apt-get install -y libvulkan1 libxext6
          for driver in /{etc,usr/share}/vulkan/icd.d/nvidia_icd*.json; do
            if [ -f "$driver" ]; then echo "VK_DRIVER_FILES=$driver" >> "$GITHUB_ENV"; fi
          done
      - name: Assert a hardware adapter
        run: node bin/softland.js devices --require hardware
      - run: npm test
      - run: npm run test:full
      - run: npm start -- --full --out results/gpu
      - uses: actions/upload-artifact@v6
        if: ${{ !cancelled() }}
        with:
          name: bench-gpu
          path: results/gpu
