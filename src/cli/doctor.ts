/** `trainer doctor`: what a bug report needs, and which engines run here, and whether the chosen one computes correctly. */
import { spawnSync } from 'node:child_process';
import { availableParallelism, cpus, totalmem } from 'node:os';
import { cacheRoot } from '../common/addon-cache.ts';
import { missingRequirements, toolchainFor } from '../common/addon-toolchain.ts';
import { messageOf } from '../common/errors.ts';
import { VERSION } from '../common/version.ts';
import { GLOO_ADDON } from '../distributed/gloo/addon.ts';
import { ANY_ENGINE, chooseEngine, startEngine, whyNoNative } from '../engine/choose.ts';
import { ONEDNN_ADDON } from '../engine/native/addon.ts';
import { selfTest } from '../engine/self-test.ts';
import { whyNoGpu } from '../engine/tensorflow/probe.ts';
import { formatRows, type Row } from './terminal/format.ts';
import { printProgress, printResult } from './terminal/output.ts';

function compilerVersion(): string {
  const [program, ...words] = toolchainFor(ONEDNN_ADDON).compiler;
  const { status, stdout } = spawnSync(program, [...words, '--version'], { encoding: 'utf8' });
  return status === 0 ? (stdout.split('\n')[0] ?? program) : `${program} not found`;
}

function machineRows(): Row[] {
  const memory = Math.min(totalmem(), process.constrainedMemory() || Infinity);
  return [
    ['trainer', VERSION],
    ['node', `${process.versions.node} on ${process.platform} ${process.arch}`],
    ['cpu', `${cpus()[0]?.model ?? 'unknown'}, ${availableParallelism()} usable`],
    ['memory', `${(memory / 2 ** 30).toFixed(1)} GiB`],
    ['compiler', compilerVersion()],
    ['gloo', missingRequirements(GLOO_ADDON).includes('library') ? 'not installed' : 'installed'],
    ['cache', cacheRoot()],
  ];
}

/** Returns the exit status. */
export async function doctor(): Promise<number> {
  const rows = machineRows();
  try {
    rows.push(['gpu', (await whyNoGpu()) ?? 'usable']);
    const choice = await chooseEngine(ANY_ENGINE, {
      onCompile: () => printProgress('compiling the native engine...'),
    });
    const engine = await startEngine(choice, availableParallelism());
    rows.push(['engine', engine.description], ...Object.entries(engine.versions));
    for (const format of ['bf16', 'fp16'] as const) {
      rows.push([format, engine.accelerates(format) ? 'accelerated' : 'not accelerated']);
    }
    selfTest();
    await printResult(formatRows([...rows, ['self-test', 'passed']]));
    // Runs would work, but several times slower than they could.
    const obstacle = choice.name === 'wasm' ? await whyNoNative() : undefined;
    if (obstacle) printProgress(obstacle);
    return obstacle ? 1 : 0;
  } catch (error) {
    await printResult(formatRows([...rows, ['self-test', 'failed']]));
    printProgress(messageOf(error));
    return 1;
  }
}
