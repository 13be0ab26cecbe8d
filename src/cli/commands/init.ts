import type { Command } from 'commander';

export function defineInit(program: Command): void {
  program
    .command('init')
    .description("turn pytorch_universal_trainer's parameters file into a recipe")
    .requiredOption('--from <file>', 'the parameters file')
    .option('--output <file>', 'the recipe to write; it must not exist', 'recipe.yml')
    .action(async (options: { from: string; output: string }) => {
      const { init } = await import('../init.ts');
      await init(options);
    });
}
