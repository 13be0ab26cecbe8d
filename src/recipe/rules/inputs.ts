/** `data.inputs`, and how it meets the model's encoders. */
import { didYouMean, quote } from '../diagnostic.ts';
import type { Recipe } from '../recipe.ts';
import type { EncoderConfig } from '../sections/encoders.ts';
import { aboutInput, columnsOf, type InputConfig, isInputName, sidesOfInput } from '../sections/inputs.ts';
import { own } from '../spec.ts';
import { evidentKind, idleTokenizerKeys, KIND_NAMES, readsTextColumns } from './data.ts';
import { imageRules } from './images.ts';
import { type Rule, type RuleContext, rule } from './rule.ts';

type Kind = 'features' | 'text' | 'image';

/** Each kind is also the key that names an input's columns. These are its other keys. */
const KEYS: Record<Kind, Array<keyof InputConfig>> = {
  features: ['categorical'],
  text: ['tokenizer', 'max_vocabulary', 'max_length'],
  image: ['pixels', 'augment'],
};
const KINDS = Object.keys(KEYS) as Kind[];

const READERS: Record<Kind, Array<EncoderConfig['type']>> = {
  features: ['mlp'],
  text: ['transformer', 'lstm', 'gru', 'pretrained'],
  image: ['conv', 'impala', 'resnet', 'mlp'],
};

export const NAME_FORM = 'Use up to 64 letters, digits and underscores, starting with a letter.';

/** The recipe as it would be if the input called `name` were its only one. */
export function withOnlyInput<Whole extends Pick<Recipe, 'data' | 'model'>>(
  recipe: Whole,
  name: string,
): Whole {
  const { inputs = {}, ...data } = recipe.data;
  const { chosen, rejected, ...keys } = inputs[name];
  const { model } = recipe;
  const encoder = model.type === 'encoders' && own(model.encoders, name);
  return {
    ...recipe,
    data: { ...data, ...keys },
    model: encoder ? { ...model, encoders: { [name]: encoder } } : model,
  };
}

function kindsOf(input: InputConfig): Kind[] {
  return KINDS.filter((kind) => input[kind] !== undefined);
}

function checkKeys(at: string, input: InputConfig, refuse: RuleContext['refuse']): void {
  const [kind, other] = kindsOf(input);
  if (!kind) refuse(at, `${at} names no column. Give it features, text or image.`);
  if (other) refuse(`${at}.${other}`, `${at} has both ${kind} and ${other}. Make them two inputs.`);
  if (!kind || other) return;
  for (const key of KINDS.flatMap((each) => (each === kind ? [] : KEYS[each]))) {
    if (input[key] !== undefined) refuse(`${at}.${key}`, `${at}.${key} has no effect on ${kind}. Remove it.`);
  }
  const { features, categorical = [] } = input;
  for (const [place, name] of categorical.entries()) {
    if (features && !features.includes(name))
      refuse(
        `${at}.categorical.${place}`,
        `${quote(name)} is not in ${at}.features.${didYouMean(name, features)}`,
      );
  }
}

function checkSides(at: string, input: InputConfig, task: string, refuse: RuleContext['refuse']): void {
  const { length } = columnsOf(input);
  for (const [side, other] of [
    ['chosen', 'rejected'],
    ['rejected', 'chosen'],
  ] as const) {
    const [names, key] = [input[side], `${at}.${side}`];
    if (!names) continue;
    if (task !== 'preference') refuse(key, `${key} has no effect when the task is ${task}. Remove it.`);
    else if (!input[other]) refuse(key, `${key} goes with ${at}.${other}. Name both, or neither.`);
    else if (length > 0 && names.length !== length)
      refuse(
        key,
        `${key} needs one column for each of the input's own (${length}), and names ${names.length}.`,
      );
  }
}

function checkColumns(
  { data }: Pick<Recipe, 'data'>,
  at: string,
  input: InputConfig,
  refuse: RuleContext['refuse'],
): void {
  const { columns, label = [] } = data;
  for (const name of new Set(sidesOfInput(input).flat())) {
    if ([label].flat().includes(name))
      refuse(at, `${quote(name)} is the label, so it cannot be an input too.`);
    else if (columns && !columns.includes(name) && !columns.includes(name.split('.')[0]))
      refuse(at, `${quote(name)} is not in data.columns.${didYouMean(name, columns)}`);
  }
}

/** What the recipe alone says of the data's only input. Arrays, and a path with no telling name, may hold either. */
function evidentInput({ data, task }: Pick<Recipe, 'data' | 'task'>): Kind[] {
  const kind = evidentKind(data);
  if (kind === 'images') return ['image'];
  if (kind !== 'arrays' && readsTextColumns({ data, task })) return ['text'];
  return kind === 'table' ? ['features'] : ['image', 'features'];
}

function checkReader(
  name: string,
  encoder: EncoderConfig,
  kinds: Kind[],
  refuse: RuleContext['refuse'],
): void {
  const { type } = encoder;
  const at = `model.encoders.${name}`;
  if (type === 'lstm' || type === 'gru') {
    const isSeries = encoder.step_size !== undefined;
    if (kinds.includes('features') && !isSeries)
      refuse(at, `${type} reads features as a series. Set ${at}.step_size, or name a column of text.`);
    if (kinds.includes('text') && isSeries)
      refuse(`${at}.step_size`, `${at}.step_size has no effect on text. Remove it.`);
    if (kinds.includes('features')) return;
  }
  if (type === 'plugin' || kinds.some((kind) => READERS[kind].includes(type))) return;
  const held = kinds.map((kind) => (kind === 'image' ? 'images' : kind)).join(' or ');
  const mend = READERS.text.includes(type) ? ', or name a column of text' : '';
  refuse(at, `${type} cannot read ${held}. Choose ${READERS[kinds[0]].join(' or ')}${mend}.`);
}

export const inputRules: Rule[] = [
  rule(['data', 'task'], ({ data, task }, { refuse }) => {
    if (!data.inputs) return;
    const entries = Object.entries(data.inputs);
    const kind = evidentKind(data);
    if (kind !== 'table')
      refuse(
        'data.inputs',
        `data.inputs names a table's columns, but the data is ${KIND_NAMES[kind ?? 'table']}.`,
      );
    if (entries.length === 0) refuse('data.inputs', 'data.inputs is empty. Name an input, or remove it.');
    else if (task.type === 'preference' && !entries.some(([, { chosen, rejected }]) => chosen ?? rejected))
      refuse('data.inputs', "A pair's two sides would be the same. Give an input chosen and rejected.");
    for (const [name, input] of entries) {
      const at = `data.inputs.${name}`;
      if (!isInputName(name)) {
        refuse([at, 'data.inputs'], `${quote(name)} cannot name an input. ${NAME_FORM}`);
        continue;
      }
      checkKeys(at, input, refuse);
      checkSides(at, input, task.type, refuse);
      checkColumns({ data }, at, input, refuse);
    }
  }),

  rule(['data', 'task', 'model'], (recipe, { refuse, isWritten }) => {
    for (const [name, input] of Object.entries(recipe.data.inputs ?? {})) {
      const alone = withOnlyInput(recipe, name);
      const context: RuleContext = {
        refuse: (keyPaths, message) =>
          refuse(
            [keyPaths].flat().map((keyPath) => aboutInput(name, keyPath)),
            aboutInput(name, message),
          ),
        isWritten: (keyPath) => isWritten(aboutInput(name, keyPath)),
      };
      // The label is checked above, for every kind.
      if (input.image !== undefined)
        for (const { check } of imageRules)
          check({ ...alone, data: { ...alone.data, label: undefined } } as Recipe, context);
      for (const [key, reason] of input.text ? idleTokenizerKeys(alone) : []) {
        if (context.isWritten(`data.${key}`))
          context.refuse(`data.${key}`, `data.${key} has no effect when ${reason}. Remove it.`);
      }
    }
  }),

  rule(['data', 'task', 'model'], ({ data, task, model }, { refuse }) => {
    const { inputs } = data;
    if (model.type !== 'encoders') {
      if (inputs) refuse(['model.type', 'data.inputs'], 'data.inputs needs a model of type encoders.');
      return;
    }
    const encoders = Object.entries(model.encoders);
    if (!inputs && encoders.length > 1)
      return refuse('model.encoders', 'The data has one input. Name one for each encoder in data.inputs.');
    for (const [name, encoder] of encoders) {
      const input = inputs && own(inputs, name);
      if (inputs && !input) {
        const hint = didYouMean(name, Object.keys(inputs));
        refuse(`model.encoders.${name}`, `${quote(name)} is not in data.inputs.${hint}`);
      } else if (!input || kindsOf(input).length === 1) {
        checkReader(name, encoder, input ? kindsOf(input) : evidentInput({ data, task }), refuse);
      }
    }
    for (const name of Object.keys(inputs ?? {})) {
      if (!own(model.encoders, name))
        refuse(`data.inputs.${name}`, `Nothing reads ${quote(name)}. Give it an encoder in model.encoders.`);
    }
  }),
];
