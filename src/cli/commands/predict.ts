import type { Command } from 'commander';
import { allowCodeOption } from './options.ts';

export function definePredict(program: Command): void {
  program
    .command('predict')
    .description('print one JSON line for each row of the input')
    .argument('<model-dir>', "a run's model/ folder")
    .argument('<input>', 'a file like the training data; it needs no labels')
    .addOption(allowCodeOption())
    .action(async (modelFolder: string, input: string, options: { allowCode?: boolean }) => {
      const { printPredictions } = await import('../predict.ts');
      await printPredictions(modelFolder, input, options);
    });
}
