import type { Command } from 'commander';
import type { PlanOptions } from '../plan.ts';
import { wholeNumber } from './number-options.ts';
import { formatOption, setOption } from './options.ts';

export function definePlan(program: Command): void {
  program
    .command('plan')
    .description("show a recipe's layers, steps and memory, without training")
    .argument('[recipe]', 'the recipe')
    .option('--params <file>', 'the recipe, named as for training')
    .addOption(setOption())
    .option('--workers <count>', "workers on each node; default: the recipe's, or 2", wholeNumber(1))
    .addOption(formatOption('json'))
    .action(
      async (recipe: string | undefined, options: PlanOptions & { params?: string }, command: Command) => {
        const files = [recipe, options.params].filter((file) => file !== undefined);
        if (files.length !== 1) command.error('error: name one recipe, as in `trainer plan recipe.yml`');
        const { printPlan } = await import('../plan.ts');
        await printPlan(files[0], options);
      },
    );
}
