import assert from "node:assert/strict";
import { delimiter, join } from "node:path";
import { pathToFileURL } from "node:url";
import writeWorkbook from "write-excel-file/universal";
import { ended, read, summaryIn } from "../support/studies.js";
import { inRepo, testWithFiles } from "../support/testing.js";

const hasDeno = (folder) =>
  ["deno", "deno.exe"].some((name) => {
    try {
      return Deno.statSync(join(folder, name));
    } catch {
      return false;
    }
  });

/** Runs a program with no Deno on the path. */
async function run(cwd, program, ...args) {
  const { INIT_CWD: _, ...env } = Deno.env.toObject();
  env.PATH = env.PATH.split(delimiter).filter((folder) => !hasDeno(folder)).join(delimiter);
  return await ended(
    new Deno.Command(program, { args, cwd, env, clearEnv: true, stdout: "piped", stderr: "piped" })
      .spawn(),
  );
}

async function must(cwd, ...command) {
  const { code, out, err } = await run(cwd, ...command);
  assert.equal(code, 0, `${command.join(" ")}\n${out}\n${err}`);
  return out;
}

const PROGRAM = `
import { type CaseResult, loadProblem, runStudy, solveBatch } from "softland";
const results: CaseResult[] = await solveBatch(await loadProblem({ extends: "landing" }), { runs: 20 });
const { summary } = await runStudy("lunar_landing", { out: "lunar" });
const mean: number | null | undefined = summary.statistics?.outputs.cost.mean;
console.log(results[19].status, mean?.toFixed(2));
`;

async function checkInstall(folder, source) {
  const app = join(folder, "my app");
  Deno.mkdirSync(app);
  Deno.writeTextFileSync(join(app, "package.json"), "{}");
  await must(app, "npm", "install", "--no-audit", "--no-fund", source);
  const [softland, deno] = ["softland", "deno"].map((name) =>
    join(app, "node_modules", ".bin", name)
  );
  await must(app, softland, "run", "--runs", "40", "--sampler", "sobol", "--out", "étude 1");
  assert.deepEqual([summaryIn(app, "étude 1").backend, summaryIn(app, "étude 1").converged], [
    "simd",
    40,
  ]);
  // The reader of workbooks is loaded only when it is needed.
  const book = await writeWorkbook([["case", "m_wet"], ["heavy", 2.1]]).toBlob();
  Deno.writeFileSync(join(app, "cases.xlsx"), await book.bytes());
  await must(app, softland, "run", "--cases", "cases.xlsx", "--out", "book");
  assert.match(read(app, "book", "runs.csv"), /^0,2\.1,converged,.*,heavy,/m);
  const table = await must(
    app,
    softland,
    "bench",
    "--methods",
    "fast",
    "--batch-sizes",
    "16",
    "--layouts",
    "cooperative",
    "--workgroup-sizes",
    "80",
  );
  assert.match(
    table,
    /reference[^]*simd[^]*gpu +cooperative[^]*No regression in 30 figures against the built-in baseline/,
  );
  Deno.writeTextFileSync(join(app, "program.ts"), PROGRAM);
  assert.equal(
    await must(app, deno, "run", "--check", "--allow-read", "--allow-write", "program.ts"),
    "converged 1.42\n",
  );
  Deno.writeTextFileSync(
    join(app, "wrong.ts"),
    PROGRAM.replace("runs: 20", 'runs: "20"').replace("mean: number", "mean: string"),
  );
  assert.match((await run(app, deno, "check", "wrong.ts")).err, /Found 3 errors/);
}

/** What is committed or about to be, as a repository of its own. */
async function copyRepository(folder) {
  const copy = join(folder, "source");
  const files = await must(
    inRepo(""),
    "git",
    "ls-files",
    "-z",
    "--cached",
    "--others",
    "--exclude-standard",
  );
  for (const file of files.split("\0").filter(Boolean)) {
    Deno.mkdirSync(join(copy, file, ".."), { recursive: true });
    Deno.copyFileSync(inRepo(file), join(copy, file));
  }
  await must(copy, "git", "init", "--quiet");
  await must(copy, "git", "add", ".");
  await must(
    copy,
    "git",
    "-c",
    "user.name=test",
    "-c",
    "user.email=test@example.invalid",
    "commit",
    "--quiet",
    "--message=Copy",
  );
  return copy;
}

testWithFiles("it installs from a tarball, packed in a fresh checkout", async (folder) => {
  const name = await must(
    await copyRepository(folder),
    "npm",
    "pack",
    "--silent",
    "--pack-destination",
    folder,
  );
  await checkInstall(folder, join(folder, name.trim().split("\n").at(-1)));
});

Deno.test("it installs from a git URL", async () => {
  // npm cannot clone from a path that needs escaping.
  const folder = await Deno.makeTempDir();
  try {
    await checkInstall(folder, `git+${pathToFileURL(await copyRepository(folder))}`);
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
});
