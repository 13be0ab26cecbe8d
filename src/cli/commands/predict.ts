import type { Command } from 'commander';

export function definePredict(program: Command): void {
  program
    .command('predict')
    .description('print one JSON line for each row of the input')
    .argument('<model-dir>', "a run's model/ folder")
    .argument('<input>', 'a file like the training data; it needs no labels')
    .action(async (modelFolder: string, input: string) => {
      const { printPredictions } = await import('../predict.ts');
      await printPredictions(modelFolder, input);
    });
}
