/** The command line. Each command loads its code when called, so that `--help` and `validate` start at once. */

import { inspect } from 'node:util';
import { Command, CommanderError } from 'commander';
import { ExpectedError } from '../common/errors.ts';
import { printable } from '../common/printable.ts';
import { VERSION } from '../common/version.ts';
import { defineDoctor } from './commands/doctor.ts';
import { defineExport } from './commands/export.ts';
import { defineGenerate } from './commands/generate.ts';
import { defineInit } from './commands/init.ts';
import { defineInspect } from './commands/inspect.ts';
import { definePlan } from './commands/plan.ts';
import { definePredict } from './commands/predict.ts';
import { defineReport } from './commands/report.ts';
import { defineServe } from './commands/serve.ts';
import { defineSetup } from './commands/setup.ts';
import { defineSweep } from './commands/sweep.ts';
import { defineTrain } from './commands/train.ts';
import { defineValidate } from './commands/validate.ts';
import { guardOutputStreams } from './terminal/output.ts';

const WRONG_CALL = 2;

/** In the order of `--help`. Training is last, because commands defined after it would inherit its settings. */
const COMMANDS = [
  defineValidate,
  defineInit,
  definePlan,
  defineSweep,
  definePredict,
  defineServe,
  defineGenerate,
  defineExport,
  defineReport,
  defineInspect,
  defineSetup,
  defineDoctor,
  defineTrain,
];

const program = new Command('trainer')
  .description('Trains a neural network from a YAML recipe.')
  .usage('--params recipe.yml [options]\n       trainer <command> [options]')
  .version(VERSION)
  .enablePositionalOptions()
  .helpCommand(true)
  .exitOverride()
  .configureOutput({ outputError: (text, write): void => write(printable(text)) })
  .showHelpAfterError('Run `trainer --help` for the commands and options.');
for (const define of COMMANDS) define(program);

/** Prints the failure, and returns the exit status for it. */
function report(error: unknown): number {
  // Commander has printed its own message.
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : WRONG_CALL;
  if (error instanceof ExpectedError) {
    console.error(printable(error.message));
    return error.exitStatus;
  }
  console.error(printable(inspect(error)));
  return 1;
}

guardOutputStreams();
try {
  await program.parseAsync();
} catch (error) {
  process.exitCode = report(error);
}
