import { spawnSync } from 'node:child_process';
import { cpSync, mkdirSync, symlinkSync } from 'node:fs';
import { basename, join, relative } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { reportOn } from '../../src/cli/validate.ts';
import { projectRoot, scratch, trainer } from '../support/cli.ts';
import { env, TABLE } from './support.ts';

test('a partial base passes beside a file that completes it, and fails alone', () => {
  const folder = scratch({
    'base.yml': 'optimizer: {momentum: 0.9}',
    'sub/a.yaml': `extends: ../base.yml\n${TABLE}optimizer: sgd`,
  });
  assert.equal(trainer(folder, ['validate', '.']), {
    status: 0,
    stdout: '2 recipes checked: 0 errors, 0 warnings.\n',
    stderr: '',
  });
  assert.is(trainer(folder, ['validate', 'base.yml']).status, 2);
});

test("a base's fault is reported once, as JSON", () => {
  const folder = scratch({
    'base.yml': `${TABLE}seed: x`,
    'a.yml': 'extends: base.yml',
    'b.yml': 'extends: base.yml',
  });
  const { files, errors, diagnostics } = JSON.parse(
    trainer(folder, ['validate', '*.yml', '--format', 'json']).stdout,
  );
  assert.equal(
    [files, errors, diagnostics[0].file, diagnostics[0].line, diagnostics[0].column],
    [3, 1, 'base.yml', 2, 7],
  );
});

test('annotations and terminal text are escaped', () => {
  const folder = scratch({ 'a,b.yml': `${TABLE}seed: 5%\n"\u001b[2J": 1` });
  assert.match(
    trainer(folder, ['validate', '.', '--format', 'github']).stdout,
    /^::error file=a%2Cb.yml,line=2,col=7::.*"5%25"/,
  );
  assert.not.match(trainer(folder, ['validate', '.']).stdout, '\u001b');
});

test('an unset variable in a path is a warning until the data is checked', () => {
  const folder = scratch({
    'r.yml': `data:\n  train: ${env('RECIPE_DATA')}/a.csv\n  label: y`,
    'a.csv': 'x,y\n1,a\n2,b\n',
  });
  const { status, stdout } = trainer(folder, ['validate', 'r.yml']);
  assert.is(status, 0);
  assert.match(stdout, /^r.yml:2:10: warning: /);
  const statusWith = (RECIPE_DATA: string): number | null =>
    trainer(folder, ['validate', 'r.yml', '--check-data'], { RECIPE_DATA }).status;
  assert.equal(['', folder, 'elsewhere'].map(statusWith), [2, 0, 2]);
});

test('a target that names no recipe fails', () => {
  for (const target of ['.', 'gone.yml']) assert.is(trainer(scratch(), ['validate', target]).status, 2);
});

const OTHER_TOOLS = {
  'compose.yml': 'services: {web: {image: x}}',
  'config-map.yaml': 'apiVersion: v1\nkind: ConfigMap\ndata: {a: b}\n---\napiVersion: v1',
  'environment.yml': 'name: x\ndependencies: [python]',
  'mkdocs.yml': 'site_name: x\nemoji: !!python/name:a.b',
  'playbook.yml': '- hosts: all',
  'pnpm-lock.yaml': '#'.repeat(300_000),
  'workflow.yml': 'name: ci\non: push\njobs: {}',
};

test("a folder or glob leaves out runs, packages, hidden files and other tools' YAML", async () => {
  const folder = scratch({
    ...OTHER_TOOLS,
    'R.YML': TABLE,
    'r2.yml': TABLE,
    '.pre-commit-config.yaml': 'repos: []',
    '.github/workflows/ci.yml': 'on: push',
    'node_modules/a/r.yml': 'seed: x',
    'runs/a/recipe.yml': 'seed: x',
    'runs/a/fingerprint.json': '{}',
  });
  for (const target of [folder, `${folder}/**/*.{yml,yaml,YML}`]) {
    const { files, errors, skipped } = await reportOn([target, relative('.', join(folder, 'r2.yml'))], false);
    assert.equal([files, errors, skipped.map((file) => basename(file))], [2, 0, Object.keys(OTHER_TOOLS)]);
  }
  for (const named of ['workflow.yml', 'runs/a'])
    assert.ok((await reportOn([join(folder, named)], false)).errors > 0, named);
});

test('a broken recipe in a folder is not taken for another kind of file', async () => {
  const broken = ['', 'dtaa: {train: a.csv}', 'Data: 1\nlr: 1\nepochs: 2', 'data: [', '{', '\0\0\0\0'];
  for (const yaml of broken) {
    const { files, errors } = await reportOn([scratch({ 'r.yml': yaml })], false);
    assert.ok(files === 1 && errors > 0, yaml);
  }
});

test('it works with no TensorFlow.js, engine, addon or data installed', () => {
  const bare = scratch({ 'r.yml': TABLE });
  const isLight = (path: string): boolean =>
    !/dist\/(engine|data|nn|models|run)\/|addon/.test(relative(projectRoot, path));
  for (const part of ['package.json', 'bin', 'dist'])
    cpSync(join(projectRoot, part), join(bare, part), { recursive: true, filter: isLight });
  mkdirSync(join(bare, 'node_modules'));
  for (const name of ['ajv', 'commander', 'fastest-levenshtein', 'yaml'])
    symlinkSync(join(projectRoot, 'node_modules', name), join(bare, 'node_modules', name));
  const { stdout, stderr } = spawnSync(process.execPath, ['bin/trainer.js', 'validate', 'r.yml'], {
    cwd: bare,
    encoding: 'utf8',
  });
  assert.is(stdout + stderr, '1 recipe checked: 0 errors, 0 warnings.\n');
});

test.run();
