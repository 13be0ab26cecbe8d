/**
 * Runs each uvu file in a process of its own, and totals them.
 * Usage: run-tests.ts [--interop] [PART_OF_A_PATH]...
 */
import { execFile } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { parseArgs, stripVTControlCharacters } from 'node:util';
import { ensurePython } from '../scripts/python-env.ts';
import { loadAddon } from '../src/common/addon-build.ts';
import { missingRequirements } from '../src/common/addon-toolchain.ts';
import { messageOf } from '../src/common/errors.ts';
import { packageRoot } from '../src/common/version.ts';
import { GLOO_ADDON } from '../src/distributed/gloo/addon.ts';
import { SHARED_MEMORY_ADDON } from '../src/distributed/shared-memory/addon.ts';
import { ONEDNN_ADDON } from '../src/engine/native/addon.ts';
import { compile } from './support/compile.ts';

const FILES_AT_ONCE = Math.min(2, availableParallelism());
// Files share the cores, so a thread that spins only keeps another from working.
process.env.OMP_WAIT_POLICY ??= 'passive';
const FILE_TIMEOUT_MINUTES = 15;

interface Outcome {
  passed: number;
  failed: number;
  output: string;
}

/** Started first, so that no long file is left running alone at the end. */
const SLOW_AREAS = ['failures/', 'precision/', 'reference/', 'strategies/'];

function slowness(file: string): number {
  return SLOW_AREAS.findIndex((area) => file.includes(area));
}

function findFiles(interop: boolean, filters: string[]): string[] {
  return readdirSync(join(packageRoot, 'test'), { recursive: true, encoding: 'utf8' })
    .map((name) => `test/${name}`)
    .filter((file) => file.endsWith('.test.ts') && file.startsWith('test/interop/') === interop)
    .filter((file) => filters.length === 0 || filters.some((filter) => file.includes(filter)))
    .sort((a, b) => slowness(b) - slowness(a) || a.localeCompare(b));
}

/** A file that crashes, hangs or runs no test counts as a failure. */
function runNode(args: string[]): Promise<Outcome> {
  const timeout = FILE_TIMEOUT_MINUTES * 60_000;
  const options = { cwd: packageRoot, timeout, killSignal: 'SIGKILL', maxBuffer: 2 ** 28 } as const;
  return new Promise((resolve) => {
    execFile(process.execPath, args, options, (error, stdout, stderr) => {
      const totals = [
        ...stripVTControlCharacters(stdout).matchAll(/^ {2}Total: +(\d+)\n {2}Passed: +(\d+)/gm),
      ].at(-1);
      const [total, passed] = [Number(totals?.[1] ?? 0), Number(totals?.[2] ?? 0)];
      const ending = error ? `Ended with ${error.signal ?? `status ${error.code}`}.` : 'Reported no tests.';
      const failed = Math.max(total - passed, error || total === 0 ? 1 : 0);
      resolve({ passed, failed, output: `${stdout}${stderr}${ending}\n` });
    });
  });
}

/** The interop tests run as they are written: their time goes to other programs. */
async function runFile(file: string): Promise<Outcome> {
  if (file.startsWith('test/interop/')) return runNode(['--import', 'tsx', file]);
  try {
    return await runNode(['--enable-source-maps', await compile(join(packageRoot, file))]);
  } catch (error) {
    return { passed: 0, failed: 1, output: `${messageOf(error)}\n` };
  }
}

const { values, positionals } = parseArgs({
  options: { interop: { type: 'boolean' } },
  allowPositionals: true,
});
const waiting = findFiles(values.interop === true, positionals);
try {
  if (waiting.length === 0) throw new Error(`No test file matches ${positionals.join(' or ')}.`);
  if (values.interop) process.env.TRAINER_PYTHON = ensurePython();
  // Node parses these certificates at each of its hundreds of starts, and only the interop tests download.
  else delete process.env.NODE_EXTRA_CA_CERTS;
  // Without Gloo only its own tests should fail.
  const gloo = missingRequirements(GLOO_ADDON).length === 0 ? [GLOO_ADDON] : [];
  for (const spec of [ONEDNN_ADDON, SHARED_MEMORY_ADDON, ...gloo]) {
    await loadAddon(spec, () => console.log(`compiling the ${spec.name} addon...`));
  }
} catch (error) {
  console.error(messageOf(error));
  process.exit(1);
}

let passed = 0;
let failed = 0;
async function runWaiting(): Promise<void> {
  for (let file = waiting.shift(); file; file = waiting.shift()) {
    const start = performance.now();
    const outcome = await runFile(file);
    const seconds = ((performance.now() - start) / 1000).toFixed(1);
    passed += outcome.passed;
    failed += outcome.failed;
    console.log(
      `${outcome.failed ? 'FAIL' : 'ok  '} ${file} (${outcome.passed + outcome.failed}, ${seconds}s)`,
    );
    if (outcome.failed) console.log(outcome.output);
  }
}
await Promise.all(Array.from({ length: FILES_AT_ONCE }, runWaiting));
console.log(`${passed} passed, ${failed} failed`);
process.exitCode = failed > 0 ? 1 : 0;
