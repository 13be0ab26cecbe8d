import { test } from 'uvu';
import { assertFaults, env, faults, IMAGES, TABLE, TEXT } from './support.ts';

const HELD_OUT = 'data: {train: a.csv, validation: 0.1}\n';
const layers = (list: string): string => `model: {type: sequential, layers: [${list}]}`;
const aliases = Array.from({ length: 30 }, (_, at) => `a${at + 1}: &a${at + 1} [*a${at}, *a${at}]`).join(
  '\n',
);

const ONE_FAULT: Array<[string, string | Uint8Array, RegExp]> = [
  [
    'a misspelt key',
    `${TABLE}train:\n  epoch: 3`,
    /^r.yml:3:3: Unknown key "epoch" in train. Did you mean "epochs"\?/,
  ],
  ['swapped letters', `${TABLE}sede: 1`, /Did you mean "seed"/],
  ['a misplaced key', `${TABLE}batch_size: 3`, /Did you mean "train.batch_size"/],
  ["another tool's key", `${TABLE}optimizer: {learning_rate: 1}`, /Did you mean "lr"/],
  ["another type's key", `${TABLE}optimizer: {momentum: 1}`, /belongs to type sgd or rmsprop, not to adamw/],
  ['a prototype key', `${TABLE}__proto__: {seed: 1}`, /Unknown key "__proto__"/],
  [
    'a duplicate key',
    `${TABLE}seed: 1\nseed: 2`,
    /^r.yml:3:1: Duplicate key "seed", first written on line 2/,
  ],
  ['a wrong type', `${TABLE}optimizer: {type: adamww, betas: 1}`, /^r.yml:2:19: .*Did you mean "adamw"/],
  ['a blank value', `${TABLE}seed:`, /^r.yml:2:1: seed must be a whole number.*not empty/],
  ['an infinite number', `${TABLE}optimizer: {lr: .inf}`, /optimizer.lr must be a number/],
  ['a percentage for a fraction', 'data: {train: a.csv, validation: 10}', /must be a fraction/],
  ['three betas', `${TABLE}optimizer: {betas: [0, 0, 0]}`, /a list of 2/],
  ['a repeated column', 'data: {train: a.csv, features: [a, a]}', /lists "a" twice/],
  ['both lengths', `${TABLE}train: {epochs: 1, steps: 1}`, /epochs or steps, not both/],
  ['an empty file', '', /^r.yml:1:1: data is missing/],
  ['a list for a recipe', '- a', /A recipe is a mapping/],
  ['a Markdown fence', `\`\`\`yaml\n${TABLE}\`\`\``, /^r.yml:1:1: .*Markdown fence/],
  [
    'a legacy encoding',
    Buffer.from(`${TABLE}name: \xe8\xf0\xe8\xf1`, 'latin1'),
    /^r.yml:2:7: .*Save the recipe as UTF-8/,
  ],
  ['an unset variable', `data:\n  train: ${env('RECIPE_UNSET')}`, /^r.yml:2:10: .*RECIPE_UNSET is not set/],
  ['a malformed variable', `${TABLE}name: ${env('')}`, /Write \$\{env:NAME\}/],
  ['an unquoted variable in braces', `data: {train: ${env('HOME')}}`, /in quotes/],
  [
    'a missing base',
    'extends: gone.yml',
    /^r.yml:1:10: Cannot read the recipe gone.yml: there is no such file/,
  ],
  ['a cycle', 'extends: r.yml', /cycle: r.yml -> r.yml/],
  ['a huge file', '#'.repeat(300_000), /limit of 256 KiB/],
  ['runaway aliases', `a0: &a0 [1, 1]\n${aliases}`, /limit of 50000 values/],
  ['an alias inside its anchor', 'a: &a [*a]', /No anchor "a"/],
  ['deep nesting', `a: ${'['.repeat(99)}${']'.repeat(99)}`, /limit of 32 levels/],
  ['heads and width', 'data: {train: a.txt}\nmodel: {type: gpt, width: 30}', /^r.yml:2:27: .*must divide/],
  ['gpt for classes', `${TEXT}task: classification`, /gpt model does not do classification/],
  ['an mlp for language', 'data: {train: a.txt}\ntask: language-model', /needs a model of type gpt/],
  ['gpt on a table', `${TABLE}model: gpt`, /reads plain text/],
  ['classes from text', 'data: {train: a, format: text}', /Plain text has no labels/],
  ['resnet on a table', `${TABLE}model: resnet`, /resnet needs images/],
  ['pooling on a table', TABLE + layers('relu, max-pool, flatten, linear'), /max-pool needs images/],
  ['linear after conv', IMAGES + layers('{type: conv2d, filters: 1}, relu, linear'), /Put flatten/],
  ['pooling after flatten', IMAGES + layers('flatten, max-pool, flatten, linear'), /Move it before flatten/],
  [
    'linear on image files',
    `data: {train: a, format: images}\n${layers('relu, linear')}`,
    /the data is images/,
  ],
  ['augmented text', 'data: {train: a, augment: {shift: 1}}\nmodel: gpt', /reads plain text/],
  ['snapshots with nowhere to go', `${TABLE}log: {tensorboard: false, snapshot_every: 5}`, /Snapshots go to/],
  ['no head', IMAGES + layers('{type: conv2d, filters: 1}'), /ends in images/],
  ['an inner linear without units', TABLE + layers('linear, linear'), /needs units/],
  ['wide padding', IMAGES + layers('{type: max-pool, padding: 2}, flatten, linear'), /at most half/],
  ['a text key for a table', 'data: {train: a.csv, tokenizer: words}', /tokenizer has no effect/],
  ['a vocabulary of bytes', 'data: {train: a.txt, max_vocabulary: 9}\nmodel: gpt', /tokenizer is bytes/],
  ['idx without labels', 'data: {train: x, format: idx}', /must be \{images/],
  ['two class labels', 'data: {train: a.csv, label: [a, b]}', /predicts one column/],
  ['the label as a feature', 'data: {train: a.csv, label: a, features: [a]}', /is the label/],
  [
    'a label outside columns',
    'data: {train: a.csv, label: kind, columns: [a, kinds]}',
    /Did you mean "kinds"/,
  ],
  ['best without validation', `${TABLE}checkpoint: {best: validation/loss}`, /needs a validation split/],
  ["another task's metric", `${HELD_OUT}checkpoint: {best: validation/r2}`, /no metric "validation\/r2"/],
  [
    'plateau by the clock',
    `${HELD_OUT}schedule: plateau\ntrain: {evaluate_every: 1m}`,
    /depend on the clock/,
  ],
  ['nesterov alone', `${TABLE}optimizer: {type: sgd, nesterov: true}`, /needs a momentum/],
  ['a floor above the rate', `${TABLE}schedule: {type: linear, min_lr: 1}`, /cannot be above/],
  ['nothing to test', `${TABLE}mode: test`, /nothing to evaluate/],
];

for (const [name, yaml, expected] of ONE_FAULT)
  test(`refuses ${name}`, () => assertFaults(faults(yaml), expected));

test('reports all faults at once, each where it was written', () => {
  const found = faults('extends: b.yml\nmodel: resnet\nsede: 1', ['log.every=often'], {
    'b.yml': `${TABLE}train:\n  batch_size: 0`,
  });
  assertFaults(
    found,
    /^--set:1:11: log.every/,
    /^b.yml:3:15: train.batch_size/,
    /^r.yml:2:8: resnet/,
    /^r.yml:3:1: Unknown/,
  );
});

test('refuses a malformed --set', () => {
  assertFaults(faults(TABLE, ['seed']), /--set takes key.path=value/);
  assertFaults(
    faults(`${TABLE}model: {hidden: [1]}`, ['model.hidden.1=2']),
    /^--set:1:14: There is no item 1/,
  );
});

test('refuses an endless chain of extends', () => {
  const chain = Object.fromEntries(
    Array.from({ length: 20 }, (_, at) => [`${at}.yml`, `extends: ${at + 1}.yml`]),
  );
  assertFaults(faults('extends: 0.yml', [], chain), /limit of 16 files/);
});

test.run();
