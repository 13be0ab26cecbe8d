import type { Command } from 'commander';

export function defineDoctor(program: Command): void {
  program
    .command('doctor')
    .description('describe this machine and test the native engine on it')
    .action(async () => {
      const { doctor } = await import('../doctor.ts');
      process.exitCode = await doctor();
    });
}
