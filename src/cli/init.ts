/** `trainer init DATA` and `trainer init --from parameters.yml` */
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { writing } from '../checkpoint/durable.ts';
import { InputError } from '../common/errors.ts';
import { recipeTextFrom } from '../recipe/universal/recipe-text.ts';
import type { Hints } from '../run/draft/draft.ts';
import { draftRecipe } from '../run/draft/index.ts';
import { printProgress, printResult } from './terminal/output.ts';
import { ownCommand, shellCommand, shortPath } from './terminal/shell.ts';

export interface InitOptions extends Hints {
  from?: string;
  output: string;
}

/** Takes either `data` or `from`. */
export async function init(data: string | undefined, { from, output, ...hints }: InitOptions): Promise<void> {
  const file = resolve(output);
  if (existsSync(file))
    throw new InputError(`${shortPath(file)}: exists already. Name a new file with --output.`);
  const { text, warnings } =
    data === undefined
      ? recipeTextFrom(from as string, dirname(file))
      : await draftRecipe(data, hints, dirname(file));
  writing(file, () => {
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, text, { flag: 'wx' });
  });
  for (const warning of warnings) printProgress(warning);
  const command = shellCommand([...ownCommand(), '--params', shortPath(file)]);
  await printResult(`Wrote ${shortPath(file)}. Run it with:\n  ${command}`);
}
