// Keeps imports one-way: a folder may import only from those that stand before it here.
const LAYERS = [
  "lib/[^/]+$",
  ...[
    "graph",
    "tabular",
    "problem",
    "sampling",
    "case_tables",
    "cases",
    "transcription",
    "scaling",
    "solver",
    "kernels",
    "gpu",
    "simd",
    "newton",
    "flight",
    "vehicle",
    "strategy",
    "guidance",
    "batch",
    "diagnosis",
    "statistics",
    "audit",
    "baselines",
    "results",
    "report",
    "api",
  ].map((folder) => `lib/${folder}/`),
  "bench/",
  "cli/",
];

const anyOf = (paths) => `^(${paths.join("|")})`;

export default {
  forbidden: [
    ...LAYERS.slice(0, -1).map((layer, i) => ({
      name: "one-way",
      severity: "error",
      from: { path: `^${layer}` },
      to: { path: anyOf([...LAYERS.slice(i + 1), "mod.ts", "tests/"]) },
    })),
    {
      name: "every-folder-has-a-layer",
      severity: "error",
      from: {},
      to: { path: "^lib/", pathNot: anyOf(LAYERS) },
    },
    { name: "no-cycle", severity: "error", from: {}, to: { circular: true } },
  ],
  options: { tsPreCompilationDeps: true, exclude: "node_modules|\\.venv" },
};
