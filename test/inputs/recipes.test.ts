import { join } from 'node:path';
import { suite } from 'uvu';
import * as assert from 'uvu/assert';
import { checkRecipe } from '../../src/recipe/check.ts';
import { scratch } from '../support/cli.ts';

const test = suite('recipes of several inputs');

const file = join(
  scratch({
    'recipe.yml': `
data:
  train: rows.csv
  label: y
  inputs:
    a: {features: [p, q]}
    b: {text: t}
    c: {image: file}
model:
  type: encoders
  encoders: {a: mlp, b: lstm, c: impala}
`,
  }),
  'recipe.yml',
);

const faultsOf = (...changes: string[]): string[] =>
  checkRecipe(file, changes).faults.map(({ message }) => message);

test('groups nest, and the last merge takes what is left', () => {
  assert.equal(faultsOf(), []);
  assert.equal(
    faultsOf('model.groups={g: {inputs: [a]}, h: {type: sum, inputs: [g, b]}}', 'model.merge=bilinear'),
    [],
  );
});

const REFUSALS: Array<[string[], RegExp]> = [
  [['model.merge=bilinear'], /bilinear merges two vectors, and gets 3/],
  [['model.merge=film'], /List them in order in model.merge.inputs/],
  [['model.merge.inputs=[a, b]'], /"c" never reaches model.merge/],
  [['model.merge.inputs=[a, b, c, constructor]'], /"constructor" is neither an encoder nor a group/],
  [['model.groups={g: {inputs: [a, h]}, h: {inputs: [g]}}'], /"g" never reaches/],
  [['model.groups={g: {inputs: [a]}, h: {inputs: [a]}}'], /"a" goes to model.groups.g already/],
  [['model.groups.g=concat'], /model.groups.g needs inputs/],
  [['model.groups.a={inputs: [b]}'], /"a" names an encoder already/],
  [['model.encoders.a=gru'], /gru reads features as a series. Set model.encoders.a.step_size/],
  [['model.encoders.b={type: gru, step_size: 1}'], /step_size has no effect on text/],
  [['model.encoders.a=transformer'], /transformer cannot read features/],
  [['model.encoders.b={type: transformer, heads: 3}'], /model.encoders.b.heads \(3\) must divide/],
  [['model.encoders.d=mlp'], /"d" is not in data.inputs/],
  [['model=mlp'], /data.inputs needs a model of type encoders/],
  [['data.inputs=null'], /The data has one input/],
  [['data.inputs.d.text=u'], /Nothing reads "d"/],
  [['data.inputs.__proto__.text=u'], /"__proto__" cannot name an input/],
  [['data.inputs.a.text=u'], /has both features and text/],
  [['data.inputs.a.max_length=3'], /data.inputs.a.max_length has no effect on features/],
  [
    ['data.inputs.b.max_vocabulary=9'],
    /data.inputs.b.max_vocabulary has no effect when the tokenizer is bytes/,
  ],
  [['data.inputs.c.pixels.fit=cover'], /data.inputs.c.pixels.fit goes with data.inputs.c.pixels.size/],
  [['data.inputs.b.text=y'], /"y" is the label/],
  [['data.max_length=9'], /data.max_length has no effect/],
  [['data.format=images'], /data.inputs names a table's columns/],
  [['data.inputs.b.chosen=u'], /has no effect when the task is classification/],
  [['task=preference'], /two sides would be the same/],
  [['task=preference', 'data.inputs.a={chosen: r, rejected: [s, u]}'], /needs one column for each/],
  [['task=language-model'], /needs a model of type gpt or pretrained/],
];

for (const [changes, message] of REFUSALS)
  test(`refuses ${changes.join(' ')}`, () => assert.match(faultsOf(...changes).join('\n'), message));

test.run();
