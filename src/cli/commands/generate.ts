import type { Command } from 'commander';
import type { GenerateOptions } from '../../run/generate.ts';
import { numberWhere, wholeNumber } from '../number-options.ts';

export function defineGenerate(program: Command): void {
  program
    .command('generate')
    .description('continue a text with a language model')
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
    .action(async (modelFolder: string, prompt: string, options: GenerateOptions) => {
      const { printGenerated } = await import('../generate.ts');
      await printGenerated(modelFolder, prompt, options);
    });
}
