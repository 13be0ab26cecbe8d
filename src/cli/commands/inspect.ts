import type { Command } from 'commander';
import { formatOption } from './options.ts';

export function defineInspect(program: Command): void {
  program
    .command('inspect')
    .description('describe a run, a checkpoint, a model folder or a safetensors file')
    .argument('<path>', 'the folder or file')
    .addOption(formatOption('json'))
    .action(async (path: string, options: { format: 'text' | 'json' }) => {
      const { printInspection } = await import('../inspect.ts');
      process.exitCode = await printInspection(path, options.format);
    });
}
