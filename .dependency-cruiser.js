// Keeps imports one-way: a folder may import only from those that stand before it here.
const FOLDERS = {
  base: ["numbers", "threads", "files", "vectors", "tabular"],
  problem: ["graph", "language", "sampling", "derived"],
  transcription: ["mesh", "formulation", "model", "scaling"],
  methods: ["scp", "interior_point"],
  backends: ["kernels", "gpu", "simd", "choice"],
  flight: ["integration", "lanes", "check"],
  solver: ["attempts", "starts", "recovery", "nominal", "running"],
  guidance: ["vehicle", "planning", "loop"],
  study: [
    "case_tables",
    "cases",
    "running",
    "diagnosis",
    "statistics",
    "audit",
    "reliability",
    "baselines",
    "results",
    "questions",
    "report",
    "api",
  ],
};

const LAYERS = [
  "lib/(errors|limits|version)\\.ts$",
  ...Object.entries(FOLDERS).flatMap(([folder, parts]) =>
    parts.map((part) => `lib/${folder}/${part}/`)
  ),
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
