import type { Command } from 'commander';

export function defineReport(program: Command): void {
  program
    .command('report')
    .description('write one offline page about a run, or compare several')
    .argument('<run...>', "runs' folders, or folders of runs such as a sweep's")
    .option('--output <file>', 'the page to write; default: report.html in a single folder, else here')
    .action(async (folders: string[], options: { output?: string }) => {
      const { report } = await import('../report.ts');
      await report(folders, options.output);
    });
}
