import { nearest } from './diagnostic.ts';
import { fileKeys, recipeKeys } from './recipe.ts';
import { own, type Spec } from './spec.ts';

/** Other tools' names for our keys, too unlike them for spelling to find. */
const SYNONYMS = {
  learning_rate: 'lr',
  scheduler: 'schedule',
  lr_scheduler: 'schedule',
  dataset: 'data',
  target: 'label',
  sep: 'delimiter',
  val: 'validation',
  grad_clip: 'clip_norm',
  max_grad_norm: 'clip_norm',
  out_features: 'units',
  out_channels: 'filters',
};

/** What to tell someone who wrote `written` at `keyPath`, where the keys are `names`. */
export function unknownKeyHint(written: string, names: readonly string[], keyPath: string): string {
  const meant = own(SYNONYMS, written) ?? written;
  const near = nearest(meant, keyPath ? names : Object.keys(fileKeys));
  const homes = homesOf(meant).filter((home) => home !== keyPath);
  const elsewhere = homes.map((home) => (home ? `"${home}.${meant}"` : `"${meant}" at the top level`));
  const guesses = near === meant ? [`"${near}"`] : [...(near ? [`"${near}"`] : []), ...elsewhere];
  return guesses.length > 0
    ? `Did you mean ${guesses.join(' or ')}?`
    : `The keys here are ${names.join(', ')}.`;
}

/** The sections that have a key called `name`; the top level is ''. */
function homesOf(name: string): string[] {
  const sections = Object.entries(recipeKeys);
  const homes = sections.filter(([, key]) => hasKey(key.spec, name)).map(([section]) => section);
  return Object.hasOwn(recipeKeys, name) ? ['', ...homes] : homes;
}

function hasKey(spec: Spec, name: string): boolean {
  if (spec.kind === 'mapping') return Object.hasOwn(spec.keys, name);
  return (
    spec.kind === 'variants' && Object.values(spec.variants).some(({ keys }) => Object.hasOwn(keys, name))
  );
}
