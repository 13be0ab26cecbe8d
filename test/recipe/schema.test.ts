import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Ajv } from 'ajv';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { parse } from 'yaml';
import { recipeReference } from '../../scripts/recipe-reference.ts';
import { recipeJsonSchema } from '../../src/recipe/json-schema.ts';
import { recipeToYaml } from '../../src/recipe/load.ts';
import { projectRoot } from '../support/cli.ts';
import { env, IMAGES, load, TABLE, TEXT } from './support.ts';

const read = (file: string): string => readFileSync(join(projectRoot, file), 'utf8');
const published = JSON.parse(read('schemas/recipe.schema.json'));
const accepts = new Ajv().compile(published);

test('the generated files are current', () => {
  assert.equal(published, JSON.parse(JSON.stringify(recipeJsonSchema())), 'Run npm run generate.');
  assert.is(read('docs/recipe-reference.md'), recipeReference(), 'Run npm run generate.');
});

test('the published schema accepts what users write, and every default', () => {
  const written = [
    'extends: b.yml\noptimizer: {momentum: 0.9}\ntrain: {clip_norm: null}',
    `name: 2024\nseed: ${env('SEED,1')}\nprecision: bf16\nlog: {every: 1h30m}`,
    `${IMAGES}model: {type: sequential, layers: [flatten, {type: linear}]}`,
  ];
  const resolved = [TABLE, TEXT, IMAGES].map((yaml) => recipeToYaml(load(yaml).recipe));
  for (const yaml of [...written, ...resolved]) assert.ok(accepts(parse(yaml)), yaml);
});

test('the published schema refuses mistakes', () => {
  for (const yaml of [
    'sede: 1',
    'precision: fp8',
    'optimizer: {type: adam, momentum: 1}',
    'log: {every: 0}',
  ]) {
    assert.not.ok(accepts(parse(yaml)), yaml);
  }
});

test.run();
