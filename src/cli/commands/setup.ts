import type { Command } from 'commander';

export function defineSetup(program: Command): void {
  program
    .command('setup')
    .description('install the system packages that the native engine needs, and compile it')
    .option('--dry-run', 'print the commands and change nothing', false)
    .action(async (options: { dryRun: boolean }) => {
      const { setup } = await import('../setup.ts');
      await setup(options);
    });
}
