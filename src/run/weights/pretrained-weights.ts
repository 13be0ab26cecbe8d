/** Finds a pretrained model's tensors in its folder, whichever class and version of transformers saved them. */
import type { TensorSource } from '../../common/tensor-slice.ts';
import { isInAdapter, isInHead, type Origin } from '../../models/pretrained/index.ts';
import type { Model } from '../../nn/module.ts';
import { withClassesInOrder } from './head-order.ts';
import { compareShapes, misfit, shapesOf, type WeightsPlan } from './weight-match.ts';

function spellingsOf(name: string, { family }: Origin): string[] {
  const old = name
    .replace(/LayerNorm\.weight$/, 'LayerNorm.gamma')
    .replace(/LayerNorm\.bias$/, 'LayerNorm.beta');
  const forms = [name, old, ...(family.aliases?.[name] ?? [])];
  // A base model is saved without the prefix that a model with a head has.
  return forms.flatMap((form) =>
    form.startsWith(family.prefix) ? [form, form.slice(family.prefix.length)] : [form],
  );
}

/** `prefix` starts the names of the weights that are this folder's, where it is only a part of the model. */
export function planPretrained(
  model: Model,
  origin: Origin,
  file: TensorSource,
  prefix: string,
): WeightsPlan & { file: TensorSource } {
  const found = file.shapes;
  const wanted = [...shapesOf(model)].filter(([name]) => name.startsWith(prefix) && !isInAdapter(name));
  const located = new Map(
    wanted.flatMap(([name]) => {
      const stored = spellingsOf(name.slice(prefix.length), origin).find((form) => found.has(form));
      return stored === undefined ? [] : [[name, stored] as const];
    }),
  );
  const compare = (inHead: boolean): ReturnType<typeof compareShapes> => {
    const isChosen = ([name]: readonly [string, unknown]): boolean => isInHead(origin, name) === inHead;
    const offered = [...located]
      .filter(isChosen)
      .map(([name, stored]) => [name, found.get(stored) ?? []] as const);
    return compareShapes(new Map(wanted.filter(isChosen)), new Map(offered));
  };
  const [body, head] = [compare(false), compare(true)];
  if (wanted.some(([name]) => name === 'lm_head.weight') && !located.has('lm_head.weight')) {
    throw misfit(
      origin.recipe.path,
      body.differences,
      `It was saved without its language-model head. Use a folder saved by ${origin.architecture}.`,
    );
  }
  if (body.differences.length > 0)
    throw misfit(
      origin.recipe.path,
      body.differences,
      'Its config.json and its weights disagree. Download the model again.',
    );

  const stored = new Map(
    [...body.fitting, ...head.fitting].map((name) => [name, located.get(name) as string]),
  );
  const output = head.fitting.filter((name) => name.startsWith(`${origin.heads.at(-1)}.`));
  const ordered = withClassesInOrder(
    file,
    output.map((name) => stored.get(name) as string),
    origin,
  );
  return { file: ordered.file, stored, report: ordered.note ? [ordered.note] : [] };
}
