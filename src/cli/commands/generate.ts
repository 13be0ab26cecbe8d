import { type Command, Option } from 'commander';
import { InputError } from '../../common/errors.ts';
import type { ImageOptions } from '../../run/gan/generate.ts';
import type { GenerateOptions } from '../../run/inference/generate.ts';
import { numberWhere, wholeNumber } from './number-options.ts';
import { allowCodeOption } from './options.ts';

export function defineGenerate(program: Command): void {
  program
    .command('generate')
    .description('continue a text with a language model, or make images with a gan')
    .argument('<model-dir>', "a run's model/ folder")
    .argument('[prompt]', 'the text to continue', '')
    .option('--max-tokens <count>', 'stop after this many new tokens', wholeNumber(1), 200)
    .option(
      '--temperature <number>',
      '0 always takes the likeliest token',
      numberWhere((value) => value >= 0, 'a number, 0 or more'),
      1,
    )
    .option('--top-k <count>', 'choose among this many of the likeliest tokens', wholeNumber(1))
    .option(
      '--top-p <share>',
      'choose among the likeliest tokens that hold this probability',
      numberWhere((value) => value > 0 && value <= 1, 'a number above 0 and at most 1'),
    )
    .option('--seed <number>', 'decides the sample', wholeNumber(0), 0)
    .addOption(
      new Option(
        '--output <path>',
        "a gan's images: a .png file for one grid, or a folder for a file each",
      ).conflicts(['maxTokens', 'temperature', 'topK', 'topP']),
    )
    .option('--count <count>', 'how many images (default: 64)', wholeNumber(1))
    .addOption(allowCodeOption())
    .action(async (modelFolder: string, prompt: string, options: GenerateOptions & Partial<ImageOptions>) => {
      const { output, count, seed, allowCode } = options;
      if (output === undefined && count !== undefined)
        throw new InputError('--count is for images. Name a place for them with --output, or remove it.');
      if (output !== undefined && prompt !== '')
        throw new InputError('--output is for images, which take no prompt. Remove one of the two.');
      const { printGenerated, writeGenerated } = await import('../generate.ts');
      if (output === undefined) await printGenerated(modelFolder, prompt, options);
      else await writeGenerated(modelFolder, { output, count: count ?? 64, seed, allowCode });
    });
}
