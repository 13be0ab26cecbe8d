import type { Command } from 'commander';
import { formatOption } from './options.ts';

export function defineValidate(program: Command): void {
  program
    .command('validate')
    .description('check recipes without running them')
    .argument('<file|dir|glob...>', 'the recipes to check')
    .addOption(formatOption('json', 'github'))
    .option('--check-data', 'also read the data that each recipe names', false)
    .action(
      async (targets: string[], options: { format: 'text' | 'json' | 'github'; checkData: boolean }) => {
        const { validate } = await import('../validate.ts');
        process.exitCode = await validate(targets, options);
      },
    );
}
