/** A parameters file as the text of a recipe, with a comment on where each value comes from. */
import { isAbsolute, relative, resolve } from 'node:path';
import { Document } from 'yaml';
import { displayName } from '../../common/display-name.ts';
import { InputError } from '../../common/errors.ts';
import { checkRecipe } from '../check.ts';
import { type Diagnostic, diagnose, render } from '../diagnostic.ts';
import { ENV_OPENING } from '../environment.ts';
import { parseTree } from '../yaml/parse.ts';
import { readSource } from '../yaml/source.ts';
import { readParameters } from './parameters.ts';
import { type Setting, translate } from './translate.ts';

/** A relative path must lead to the same file from the recipe's folder. */
function valueIn(folder: string, { value, place, isPath }: Setting): Setting['value'] {
  if (!isPath || typeof value !== 'string') return value;
  if (isAbsolute(value) || /^~($|[/\\])/.test(value) || value.startsWith(ENV_OPENING)) return value;
  return relative(folder, resolve(place.source.folder, value)) || '.';
}

function toText(settings: readonly Setting[], warnings: readonly Diagnostic[], folder: string): string {
  const document = new Document({});
  for (const setting of settings) {
    const node = document.createNode(valueIn(folder, setting), { flow: true });
    node.comment = ` ${setting.origin}`;
    document.setIn(setting.keyPath.split('.'), node);
  }
  const heading = [
    'Made from a pytorch_universal_trainer file. Each comment says where its value came from.',
  ];
  document.commentBefore = [...heading, ...warnings.map(({ message }) => message)]
    .map((line) => ` ${line}`)
    .join('\n');
  return document.toString({ lineWidth: 0, flowCollectionPadding: false }).replace(/^\w+:$/gm, '\n$&');
}

/** `folder` is where the recipe will be. */
export function recipeTextFrom(file: string, folder: string): { text: string; warnings: string[] } {
  const { faults, isTranslated, files } = checkRecipe(file);
  // A variable that is unset here may be set where the recipe runs.
  const errors = faults.filter(({ cause }) => cause !== 'unset-path');
  const root = isTranslated && files.length === 1 ? parseTree(readSource(file), []) : undefined;
  const warnings: Diagnostic[] = [];
  const parameters = root && readParameters(root, [], warnings);
  if (errors.length > 0)
    throw new InputError(errors.map(({ place, message }) => render(diagnose(place, message))).join('\n'));
  if (!parameters) {
    throw new InputError(
      `${displayName(file)}: is a recipe already. --from takes pytorch_universal_trainer's parameters file.`,
    );
  }
  const text = toText(translate(parameters, [], warnings), warnings, folder);
  return { text, warnings: warnings.map(render) };
}
