import type { Command } from 'commander';
import type { ValidateOptions } from '../validate.ts';
import { formatOption } from './options.ts';

export function defineValidate(program: Command): void {
  program
    .command('validate')
    .description('check recipes without running them')
    .argument('<file|dir|glob...>', 'the recipes to check')
    .addOption(formatOption('json', 'github'))
    .option('--check-data', 'also read the data that each recipe names', false)
    .option('--load-plugins', "run each recipe's plugins, to check the options of their types", false)
    .action(async (targets: string[], options: ValidateOptions) => {
      const { validate } = await import('../validate.ts');
      process.exitCode = await validate(targets, options);
    });
}
