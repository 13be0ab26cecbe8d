/** Every YAML example in the README and the docs, and every example recipe. */
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { parseAllDocuments } from 'yaml';
import { reportOn } from '../../src/cli/validate.ts';
import { loadPlugin } from '../../src/plugins/load.ts';
import { checkRecipe } from '../../src/recipe/check.ts';
import { diagnose, render } from '../../src/recipe/diagnostic.ts';
import { projectRoot, scratch } from '../support/cli.ts';

/** Top-level keys of a Kubernetes object, a workflow and pre-commit's settings. */
const OTHER_TOOLS = /^(apiVersion|jobs|repos):/m;

/** A fragment, or an example that extends a file, must be sound on top of one of these. */
const BASES = [
  'data: {train: a.csv, validation: 0.1}',
  'data: {train: {images: x, labels: y}, validation: 0.1}',
  'data: {train: a.txt, validation: 0.1}\nmodel: gpt',
];

/** `files` are the page's plugins. */
function faultsOf(yaml: string, base: string, files: Record<string, string> = {}): string[] {
  const isWhole = /^data:/m.test(yaml) && /\btrain: *[^\s{]|\{ *(images|inputs):/.test(yaml);
  const text = `${yaml.replace(/^extends:.*/m, '')}${isWhole ? '' : 'extends: base.yml\n'}`;
  const { faults, sound } = checkRecipe(
    join(scratch({ ...files, 'r.yml': text, 'base.yml': base }), 'r.yml'),
    [],
    { loadPlugin },
  );
  return (sound?.warnings ?? faults.map(({ place, message }) => diagnose(place, message))).map(render);
}

const pages = ['README.md', ...readdirSync(join(projectRoot, 'docs')).map((name) => `docs/${name}`)];
const examples = pages
  .filter((page) => page.endsWith('.md'))
  .flatMap((page) => {
    const text = readFileSync(join(projectRoot, page), 'utf8');
    const scripts = [...text.matchAll(/^```ts\n\/\/ (\S+\.ts)\n(.*?)^```/gms)];
    const files = Object.fromEntries(scripts.map(([, name, source]) => [name, source]));
    return [...text.matchAll(/^( *)```ya?ml\b[^\n]*\n(.*?)^ *```/gms)].map(
      ({ 1: indent, 2: block, index }) => ({
        files,
        place: `${page}:${text.slice(0, index).split('\n').length}`,
        yaml: block.replace(new RegExp(`^${indent}`, 'gm'), ''),
      }),
    );
  });

for (const { place, yaml, files } of examples) {
  test(place, () => {
    if (OTHER_TOOLS.test(yaml)) {
      assert.equal(
        parseAllDocuments(yaml).flatMap(({ errors }) => errors.map(String)),
        [],
      );
      return;
    }
    for (const [, name] of yaml.matchAll(/\$\{env:(\w+)\}/g)) process.env[name] = '1';
    const attempts = BASES.map((base) => faultsOf(yaml, base, files));
    assert.ok(
      attempts.some((faults) => faults.length === 0),
      attempts[0].join('\n'),
    );
  });
}

test('the examples are found, and a wrong one would be noticed', () => {
  assert.ok(examples.length >= 15);
  for (const yaml of ['train: {epoch: 1}\n', 'checkpoint: {best: validation/lost}\n'])
    for (const base of BASES) assert.is(faultsOf(yaml, base).length, 1);
});

test('the example recipes are sound', async () => {
  const { errors, skipped, diagnostics } = await reportOn([join(projectRoot, 'recipes')], false, true);
  assert.equal([errors, skipped], [0, []], diagnostics.map(render).join('\n'));
});

test.run();
