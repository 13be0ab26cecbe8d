import { type Command, Option } from 'commander';
import type { InitOptions } from '../init.ts';

export function defineInit(program: Command): void {
  program
    .command('init')
    .description('write a recipe that suits your data')
    .argument('[data]', 'a table, a folder of images for each class, arrays or a text')
    .option('--label <column>', 'the column to predict; for .npy, the file of labels')
    .addOption(
      new Option('--task <task>', 'default: told from the labels').choices(['classification', 'regression']),
    )
    .option('--columns <a,b,...>', 'names for the columns of a table with no header', (names) =>
      names.split(',').map((name) => name.trim()),
    )
    .option(
      '--text <column>',
      'a column of text to learn from, in place of the others; may be repeated',
      (name: string, earlier: string[] = []): string[] => [...earlier, name],
    )
    .option('--model <dir>', 'a Hugging Face folder to fine-tune on text')
    .addOption(
      new Option('--from <file>', "in place of data: pytorch_universal_trainer's parameters file").conflicts([
        'label',
        'task',
        'columns',
        'text',
        'model',
      ]),
    )
    .option('--output <file>', 'the recipe to write; it must not exist', 'recipe.yml')
    .action(async (data: string | undefined, options: InitOptions, command: Command) => {
      if ((data === undefined) === (options.from === undefined))
        command.error(
          'error: name either the data, as in `trainer init data.csv --label species`, or --from <file>',
        );
      const { init } = await import('../init.ts');
      await init(data, options);
    });
}
