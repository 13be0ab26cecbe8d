import { type Command, Option } from 'commander';
import type { ExportOptions } from '../../run/export/export.ts';
import { allowCodeOption } from './options.ts';

export function defineExport(program: Command): void {
  program
    .command('export')
    .description('write a trained model as ONNX, or its weights as safetensors')
    .argument('<model-dir>', "a run's model/ folder")
    .addOption(
      new Option('--format <format>', 'what to write').choices(['onnx', 'safetensors']).makeOptionMandatory(),
    )
    .requiredOption('--output <file>', 'the file to write, which must not exist')
    .addOption(
      new Option('--dtype <type>', 'how the weights are stored')
        .choices(['fp32', 'fp16', 'bf16', 'int8'])
        .default('fp32'),
    )
    .option(
      '--data <path>',
      "labelled data, or a recipe, to measure a narrower type on (default: the run's own)",
    )
    .addOption(allowCodeOption())
    .action(async (modelFolder: string, options: ExportOptions) => {
      const { printExport } = await import('../export.ts');
      await printExport(modelFolder, options);
    });
}
