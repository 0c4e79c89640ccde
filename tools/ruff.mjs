// Lints Python files with ruff's WebAssembly build, and checks their formatting.
// Usage: node ruff.mjs [--fix] FILE...
import { readFileSync, writeFileSync } from "node:fs";
import ruff from "@astral-sh/ruff-wasm-nodejs";

const settings = { "line-length": 130, "target-version": "py310", lint: { select: ["E", "F", "W", "B", "UP", "SIM", "ANN", "N"] } };
const workspace = new ruff.Workspace(settings, ruff.PositionEncoding.Utf16);
for (const path of process.argv.slice(2).filter((argument) => argument !== "--fix")) {
  const source = readFileSync(path, "utf8");
  const formatted = workspace.format(source);
  /** @type {import("@astral-sh/ruff-wasm-nodejs").Diagnostic[]} */
  const found = workspace.check(formatted);
  const problems = found.map((problem) => `${problem.start_location.row}: ${problem.code} ${problem.message}`);
  if (process.argv.includes("--fix")) writeFileSync(path, formatted);
  else if (formatted !== source) problems.push(" not formatted; run with --fix");
  for (const problem of problems) console.error(`${path}:${problem}`);
  if (problems.length) process.exitCode = 1;
}
