import { type Command, Option } from 'commander';
import type { SweepOptions } from '../sweep.ts';
import { wholeNumber } from './number-options.ts';
import { formatOption, setOption } from './options.ts';

export function defineSweep(program: Command): void {
  program
    .command('sweep')
    .description("train the trials of a recipe's sweep, and rank them")
    .argument('[recipe]', 'a recipe with a sweep section')
    .option('--params <file>', 'another way to name the recipe')
    .addOption(setOption())
    .option('--output <dir>', "the sweep's folder")
    .option('--parallel <count>', 'the most trials that run at once', wholeNumber(1))
    .addOption(formatOption('json'))
    .option('--dry-run', 'list the trials as they stand, and change nothing')
    .addOption(new Option('--fresh', 'move an earlier sweep aside and start again').conflicts('dryRun'))
    .action(
      async (recipe: string | undefined, options: SweepOptions & { params?: string }, command: Command) => {
        const file = recipe ?? options.params;
        if (file === undefined || (recipe !== undefined && options.params !== undefined))
          command.error('error: name one recipe, as in: trainer sweep recipe.yml');
        const { sweep } = await import('../sweep.ts');
        process.exitCode = await sweep(file, options);
      },
    );
}
