/** `trainer setup`: the only code that installs anything. */
import { spawnSync } from 'node:child_process';
import { loadAddon } from '../common/addon-build.ts';
import type { AddonSpec } from '../common/addon-spec.ts';
import { describeRequirement, missingRequirements, type Requirement } from '../common/addon-toolchain.ts';
import { RunError } from '../common/errors.ts';
import { GLOO_ADDON } from '../distributed/gloo/addon.ts';
import { ONEDNN_ADDON } from '../engine/native/addon.ts';
import {
  aptPackages,
  type InstallStep,
  installPlan,
  type Machine,
  optionalLibraryPlan,
} from './install-plan.ts';
import { printProgress, printResult } from './terminal/output.ts';
import { isOnPath, shellCommand } from './terminal/shell.ts';

function thisMachine(): Machine {
  return {
    has: isOnPath,
    isRoot: process.getuid?.() === 0,
    isMac: process.platform === 'darwin',
    isAttended: process.stdin.isTTY === true,
  };
}

function installByHand(spec: AddonSpec, missing: Requirement[]): RunError {
  const needs = missing.map((requirement) => describeRequirement(spec, requirement)).join(' and ');
  const how =
    process.platform === 'darwin'
      ? 'The compiler comes with `xcode-select --install`, and setup gets the rest through Homebrew.'
      : `On Debian and Ubuntu, as root: ${shellCommand(['apt-get', 'install', ...aptPackages(spec, missing)])}`;
  return new RunError(
    `Install ${needs}, then run \`trainer setup\` again.\n${how}\n` +
      'For a compiler or library in an unusual place, set CXX or TRAINER_LIBRARY_PREFIX.',
  );
}

function runStep({ command, optional }: InstallStep): void {
  const [program, ...words] = command;
  printProgress(`$ ${shellCommand(command)}`);
  const { status } = spawnSync(program, words, { stdio: ['inherit', process.stderr, process.stderr] });
  if (status !== 0 && !optional) {
    throw new RunError(
      `This command failed:\n  ${shellCommand(command)}\nMend what it reports, then run \`trainer setup\` again.`,
    );
  }
}

function lacksGloo(): boolean {
  return missingRequirements(GLOO_ADDON).includes('library');
}

export async function setup({ dryRun }: { dryRun: boolean }): Promise<void> {
  const spec = ONEDNN_ADDON;
  const missing = missingRequirements(spec);
  if (missing.includes('compiler') && process.env.CXX) {
    throw new RunError(
      `CXX names ${process.env.CXX}, which is not a working C++ compiler. Correct or unset it.`,
    );
  }
  const machine = thisMachine();
  const required = installPlan(spec, missing, machine);
  if (!required) throw installByHand(spec, missing);
  const wantsGloo = lacksGloo();
  const steps = [...required, ...(wantsGloo ? optionalLibraryPlan(GLOO_ADDON, required, machine) : [])];
  if (dryRun) {
    await printResult(steps.map(({ command }) => shellCommand(command)).join('\n') || 'Nothing to install.');
    return;
  }

  steps.forEach(runStep);
  const stillMissing = steps.length > 0 ? missingRequirements(spec) : [];
  if (stillMissing.length > 0) throw installByHand(spec, stillMissing);
  if (wantsGloo && lacksGloo()) printProgress('Gloo is not installed. Only runs on several hosts need it.');
  await loadAddon(spec, () => printProgress('compiling the native engine...'));
  await printResult('The native engine is ready.');
}
