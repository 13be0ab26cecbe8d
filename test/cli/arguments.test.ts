import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { projectRoot, scratch, trainer } from '../support/cli.ts';

test('--version and --help succeed on stdout', () => {
  const { version } = JSON.parse(readFileSync(join(projectRoot, 'package.json'), 'utf8'));
  assert.equal(trainer(projectRoot, ['--version']), { status: 0, stdout: `${version}\n`, stderr: '' });
  const help = trainer(projectRoot, ['--help']);
  assert.is(help.status, 0);
  assert.match(help.stdout, '--stop-after');
});

const WRONG_CALLS: [args: string[], message: string][] = [
  [[], 'Usage: trainer'],
  [['--parms', 'a.yml'], 'Did you mean --params?'],
  [['a.yml'], 'A recipe goes after --params'],
  [['\u001b[2J'], "'\\u001b[2J'"],
  [['--fresh'], 'name the recipe'],
  [['--set', 'seed=1', 'validate', 'a.yml'], '--set is for training'],
  [['doctor', 'extra'], 'too many arguments'],
  [['predict', 'model'], "missing required argument 'input'"],
  [['validate', 'a.yml', '--format', 'xml'], 'text, json, github'],
  [['--params', 'a.yml', '--stop-after', '0'], '--stop-after takes'],
  [['--params', 'a.yml', '--stop-after', 'soon'], 'not "soon"'],
  [['--params', 'a.yml', '--output', ''], '--output is empty'],
  [['--params', 'absent.yml'], 'absent.yml'],
];

for (const [args, message] of WRONG_CALLS) {
  test(`${JSON.stringify(args)} is refused with status 2 and no stack`, () => {
    const folder = scratch();
    const { status, stdout, stderr } = trainer(folder, args);
    assert.match(stderr, message);
    assert.not.match(stderr, /^\s+at /m);
    assert.equal({ status, stdout, files: readdirSync(folder) }, { status: 2, stdout: '', files: [] });
  });
}

test('every example recipe is valid and fits its data', () => {
  // What is under runs/ is made by a command that the recipe's first lines give.
  const recipes = readdirSync(join(projectRoot, 'recipes'))
    .map((name) => join(projectRoot, 'recipes', name))
    .filter((file) => file.endsWith('.yml') && !readFileSync(file, 'utf8').includes('../runs/'));
  const { status, stdout, stderr } = trainer(projectRoot, ['validate', ...recipes, '--check-data']);
  assert.is(status, 0, stdout + stderr);
});

test.run();
