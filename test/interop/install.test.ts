import { execFileSync } from 'node:child_process';
import { cpSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { pathToFileURL } from 'node:url';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { projectRoot, scratch } from '../support/cli.ts';
import { SMALL_TABLE } from '../support/small-table.ts';

const NOT_SOURCE = ['.git', '.venv', 'dist', 'node_modules', 'runs'];

function run(cwd: string, [program, ...args]: string[], variables: Record<string, string> = {}): string {
  // `npm run` passes down settings that point at this checkout.
  const inherited = Object.entries(process.env).filter(
    ([name]) => !/^npm_(package|lifecycle|config_local)/.test(name),
  );
  // The optional tfjs-node-gpu then fails to install, as it does offline, which must not stop the rest.
  const env = { ...Object.fromEntries(inherited), TFJS_NODE_BASE_URI: 'file:///no-download/', ...variables };
  return execFileSync(program, args, { cwd, env, encoding: 'utf8', stdio: 'pipe' });
}

/** The work tree as it stands, unbuilt. */
function copyOfSources(): string {
  const copy = scratch();
  cpSync(projectRoot, copy, {
    recursive: true,
    filter: (path) => !NOT_SOURCE.includes(relative(projectRoot, path)),
  });
  return copy;
}

/** Gives the project's folder, and the variables that its commands need. */
function installAndTrain(source: string): [string, Record<string, string>] {
  const folder = scratch({ ...SMALL_TABLE, 'package.json': '{}' });
  run(folder, ['npm', 'install', '--prefer-offline', '--no-audit', source]);
  // An empty cache, so that the addon is compiled from the C++ that was shipped.
  const variables = { TRAINER_CACHE: scratch() };
  const trainer = (...args: string[]) =>
    run(folder, [join(folder, 'node_modules/.bin/trainer'), ...args], variables);
  assert.match(trainer('--params', 'recipe.yml', '--output', 'run'), 'accuracy 1.0000');
  assert.match(trainer('predict', 'run/model', 'new.csv'), /"prediction":"left".*\n.*"prediction":"right"/);
  assert.ok(readdirSync(join(folder, 'node_modules/trainer/schemas')).includes('recipe.schema.json'));
  return [folder, variables];
}

const PROGRAM = `import { loadModel, loadRecipe, train } from 'trainer';

const set = ['plugins=gated.ts', 'model={type: gated, width: 8}', 'callbacks=[memory]', 'output=own'];
const recipe = loadRecipe('recipe.yml', { set: [...set, 'precision=bf16', 'strategy={type: ddp, workers: 2}'] });
const { results, paths } = await train(recipe, {
  onEvent: (event) => event.type === 'started' && console.log(event.model, event.precision, event.strategy),
});
const model = await loadModel(paths.folder, { allowCode: true });
console.log(results.validation?.accuracy, (await model.predict([{ x: -4, noise: 1 }]))[0].prediction);
`;

const MISTYPED = `import { defineLayer } from 'trainer';

export default defineLayer({
  name: 'mistyped',
  options: { mode: { type: 'string', enum: ['a', 'b'] }, size: { type: 'integer', optional: true } },
  build(scope, { options }) {
    // @ts-expect-error: it may be absent
    const size: number = options.size;
    // @ts-expect-error: it is not among the choices
    return options.mode === 'c' ? scope.layerNorm('norm', size) : (x) => x;
  },
});
`;

function trainPluginFromProgram(folder: string, variables: Record<string, string>): void {
  cpSync(join(projectRoot, 'recipes/plugins/gated.ts'), join(folder, 'gated.ts'));
  const compilerOptions = {
    strict: true,
    module: 'nodenext',
    outDir: 'built',
    types: ['node'],
    typeRoots: [join(projectRoot, 'node_modules/@types')],
    // The declarations of TensorFlow.js have errors of their own.
    skipLibCheck: true,
  };
  const files = {
    'main.mts': PROGRAM,
    'mistyped.mts': MISTYPED,
    'tsconfig.json': JSON.stringify({ compilerOptions }),
  };
  for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);
  run(folder, [join(projectRoot, 'node_modules/.bin/tsc')]);
  const printed = run(folder, [process.execPath, 'built/main.mjs'], variables);
  assert.match(printed, /^gated bf16.* ddp, 2 workers.*\n1 left\n$/, printed);
}

test('installed from npm pack, it trains a CSV, and a typed program trains a plugin under bf16 and ddp', () => {
  const copy = copyOfSources();
  symlinkSync(join(projectRoot, 'node_modules'), join(copy, 'node_modules'));
  const packed = scratch();
  run(copy, ['npm', 'pack', '--pack-destination', packed]);
  trainPluginFromProgram(...installAndTrain(join(packed, readdirSync(packed)[0])));
});

test('installed from a git URL, it trains a CSV', () => {
  const copy = copyOfSources();
  const git = [
    'git',
    '-c',
    'user.name=test',
    '-c',
    'user.email=test@localhost',
    '-c',
    'commit.gpgsign=false',
  ];
  run(copy, [...git, 'init']);
  run(copy, [...git, 'add', '.']);
  run(copy, [...git, 'commit', '-m', 'Snapshot']);
  installAndTrain(`git+${pathToFileURL(copy)}`);
});

test.run();
