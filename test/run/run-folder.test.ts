import { spawnSync } from 'node:child_process';
import { cpSync, existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { listCheckpoints } from '../../src/checkpoint/store.ts';
import { loadRecipe } from '../../src/recipe/load.ts';
import { recipeSpec } from '../../src/recipe/recipe.ts';
import { flag, key, type MappingSpec, mapping, section } from '../../src/recipe/spec.ts';
import { decisiveKeys, identify } from '../../src/run/folder/fingerprint.ts';
import { lockFolder } from '../../src/run/folder/lock.ts';
import { openRunFolder, type RunFolder, type RunStatus } from '../../src/run/folder/open.ts';
import { saveCheckpoint } from '../checkpoint/save.ts';
import { slice } from '../checkpoint/tensors.ts';
import { assertRefused } from '../data/support.ts';
import { projectRoot, scratch } from '../support/cli.ts';

const RECIPE = `
output: out
data: {train: a.csv, validation: 0.5, label: y}
model: {type: mlp, hidden: [4]}
train: {epochs: 2}
`;

function statusOf(status: RunStatus['status']): RunStatus {
  const layout = { engine: 'native', precision: 'fp32', world_size: 1, peak_rss_bytes: [1] };
  return { status, step: 2, total_steps: 2, parameters: 1, versions: {}, ...layout };
}

function project() {
  const root = scratch({ 'r.yml': RECIPE, 'a.csv': 'x,y\n1,a\n2,b\n', 'w.safetensors': 'one' });
  const recipe = (...sets: string[]) => loadRecipe(join(root, 'r.yml'), sets).recipe;
  async function visit(sets: string[] = [], work?: (run: RunFolder) => unknown, fresh = false) {
    const run = openRunFolder(recipe(...sets), await identify(recipe(...sets)), fresh);
    await work?.(run);
    run.release();
    return run;
  }
  const fingerprint = async (...sets: string[]) => (await identify(recipe(...sets))).fingerprint;
  return { root, out: join(root, 'out'), recipe, visit, fingerprint };
}

function save(run: RunFolder, step: number) {
  const state = { step, fingerprint: run.fingerprint, parts: {} };
  saveCheckpoint(run.paths.checkpoints, state, [slice('model/w', [1], [step])]);
}

function finish(run: RunFolder) {
  for (const step of [1, 2]) save(run, step);
  cpSync(scratch({ 'model.json': '{}' }), run.paths.model, { recursive: true });
  run.writeStatus(statusOf('finished'));
}

const stepsOf = (folder: string) => listCheckpoints(join(folder, 'checkpoints')).map(({ step }) => step);

function snapshot(folder: string) {
  const files = readdirSync(folder, { recursive: true, withFileTypes: true }).filter((entry) =>
    entry.isFile(),
  );
  return files.map((file) => [file.name, readFileSync(join(file.parentPath, file.name), 'latin1')]);
}

test('the fingerprint follows what decides the result, and nothing else', async () => {
  const { root, fingerprint } = project();
  const base = await fingerprint();
  const idle = ['name=x', 'mode=test', 'threads=1', 'log.every=3', 'checkpoint.keep=1', 'seed=0'];
  assert.is(await fingerprint(...idle, 'train.micro_batch_size=2', 'train.evaluate_every=5'), base);
  assert.is(await project().fingerprint(), base, 'the same files elsewhere');

  const weights = `model.weights=${join(root, 'w.safetensors')}`;
  const edits = [
    ['seed=1'],
    ['precision=bf16'],
    ['optimizer.lr=0.5'],
    ['model.hidden=[]'],
    ['data.validation=0.25'],
    ['train.epochs=3'],
    ['schedule=plateau'],
    ['schedule=plateau', 'train.evaluate_every=5'],
    [weights],
  ];
  const seen = [base, ...(await Promise.all(edits.map((sets) => fingerprint(...sets))))];
  writeFileSync(join(root, 'w.safetensors'), 'two');
  seen.push(await fingerprint(weights));
  writeFileSync(join(root, 'a.csv'), 'x,y\n1,a\n3,b\n');
  seen.push(await fingerprint());
  assert.is(new Set(seen).size, seen.length);
});

test('a key that a later release adds counts only once it is set', () => {
  const recipe = project().recipe();
  const added = section(mapping({ enabled: key(flag, false, '') }), '');
  const later = mapping({ ...(recipeSpec as MappingSpec).keys, added });
  const keysWith = (enabled: boolean) => decisiveKeys(Object.assign({ added: { enabled } }, recipe), later);
  assert.equal(keysWith(false), decisiveKeys(recipe));
  assert.is(keysWith(true)['added.enabled'], true);
});

test('the default folder stays inside runs/', async () => {
  const { root, recipe } = project();
  const before = process.cwd();
  process.chdir(root);
  try {
    const run = openRunFolder(
      { ...recipe(), output: undefined, name: '../../x' },
      await identify(recipe()),
      false,
    );
    run.release();
    assert.is(dirname(run.path), join(process.cwd(), 'runs'));
    assert.ok(run.path.endsWith(`x-${run.fingerprint}`));
  } finally {
    process.chdir(before);
  }
});

test('the same recipe finds its run, and the stored recipe is the same recipe', async () => {
  const { out, visit } = project();
  assert.not((await visit([], finish)).finished);
  const again = await visit();
  assert.ok(again.finished);
  assert.equal(again.status, statusOf('finished'));
  assert.is((await identify(loadRecipe(join(out, 'recipe.yml')).recipe)).fingerprint, again.fingerprint);
});

test('a different recipe is refused with its changes, and the run is untouched', async () => {
  const { root, out, visit } = project();
  await visit([], finish);
  const before = snapshot(out);
  await assertRefused(visit(['seed=1', 'train.epochs=3']), /seed: was the default, is now 1/);
  await assertRefused(visit(['train.epochs=1']), /train.epochs: was 2, is now 1/);
  await assertRefused(visit(['train.steps=9']), /train.steps/);
  writeFileSync(join(root, 'a.csv'), 'x,y\n5,a\n');
  await assertRefused(visit(), /data.train: the content of .*a.csv changed/);
  assert.equal(snapshot(out), before);
});

test('a longer recipe continues a finished run, once it gets going', async () => {
  const { out, visit } = project();
  await visit([], finish);
  assert.not((await visit(['train.epochs=300'], (run) => run.writeStatus(statusOf('failed')))).finished);
  assert.ok((await visit()).finished);
  await visit(['train.epochs=3'], (run) => run.writeStatus(statusOf('running')));
  assert.not((await visit(['train.epochs=3'])).finished);
  assert.equal(stepsOf(out), [2, 1]);
  await assertRefused(visit(), /was 3, is now 2/);
});

test('--fresh and resume: never move the old run aside', async () => {
  const { out, visit } = project();
  await visit([], finish);
  const before = snapshot(out);
  assert.match((await visit(['seed=1'], finish, true)).movedAside ?? '', /out.old-1$/);
  assert.match((await visit(['checkpoint.resume=never'])).movedAside ?? '', /out.old-2$/);
  assert.equal(snapshot(`${out}.old-1`), before);
  assert.equal(readdirSync(out).sort(), ['fingerprint.json', 'recipe.yml']);
});

test('a run is not moved away from under a recipe that reads from it', async () => {
  const { out, visit } = project();
  await visit([], finish);
  const weights = `model.weights=${join(out, 'checkpoints/step-00000001/rank-0.safetensors')}`;
  await assertRefused(visit([weights], undefined, true), /model.weights reads/);
});

test('a folder that is not a run is refused, even with --fresh', async () => {
  const { root, visit } = project();
  await assertRefused(visit([`output=${root}`], undefined, true), /not a run's folder/);
  await assertRefused(visit([`output=${join(root, 'a.csv')}`]), /is a file/);
});

test('a run that saved nothing does not block its correction', async () => {
  const { out, visit } = project();
  await visit([], (run) => run.writeStatus(statusOf('failed')));
  assert.is((await visit(['seed=1'])).movedAside, undefined);
  writeFileSync(join(out, 'metrics.jsonl'), '{"step":1}\n');
  assert.ok((await visit(['seed=2'])).movedAside, 'its metrics are kept');
});

test('resuming from an earlier checkpoint of the same run branches once', async () => {
  const { out, visit } = project();
  await visit([], finish);
  const named = join(out, 'checkpoints/step-00000001');
  const sets = [`checkpoint.resume=${named}`];
  assert.ok((await visit(sets, (run) => save(run, 5))).movedAside);
  assert.equal(
    [stepsOf(out), stepsOf(`${out}.old-1`)],
    [
      [5, 1],
      [2, 1],
    ],
  );
  assert.is((await visit(sets)).movedAside, undefined);
  rmSync(named, { recursive: true });
  assert.is((await visit(sets)).movedAside, undefined);
  assert.is(
    (await visit([`checkpoint.resume=${join(out, 'checkpoints/step-00000005')}`])).movedAside,
    undefined,
  );
  await assertRefused(visit([`checkpoint.resume=${out}`]), /must name a checkpoint folder/);
});

test('mode: test changes nothing, and needs a run or weights', async () => {
  const { root, out, visit } = project();
  await assertRefused(visit(['mode=test']), /Train first/);
  assert.not(existsSync(out));
  await visit(['mode=test', `model.weights=${join(root, 'w.safetensors')}`]);
  assert.ok(existsSync(join(out, 'recipe.yml')));
  await visit([], finish);
  const before = snapshot(out);
  assert.ok(
    (await visit(['mode=test', 'checkpoint.resume=never'], (run) => run.writeStatus(statusOf('failed'))))
      .finished,
  );
  await assertRefused(visit(['mode=test', 'seed=1']), /different recipe/);
  await assertRefused(visit(['mode=test'], undefined, true), /--fresh/);
  assert.equal(snapshot(out), before);
});

test('a folder has one writer, with or without the flock command', async () => {
  const path = process.env.PATH;
  try {
    for (const searched of [path, scratch()]) {
      process.env.PATH = searched;
      const { visit } = project();
      await visit([], () =>
        assertRefused(visit([], undefined, true), new RegExp(`another run .*process ${process.pid} `)),
      );
      await visit();
    }
  } finally {
    process.env.PATH = path;
  }
});

test('a killed run’s lock does not block', () => {
  const folder = scratch();
  const script = `import { lockFolder } from './src/run/folder/lock.ts';
    lockFolder(process.argv[1]);
    process.kill(process.pid, 'SIGKILL');`;
  const args = ['--import', 'tsx', '--input-type=module', '-e', script, folder];
  assert.is(spawnSync(process.execPath, args, { cwd: projectRoot }).signal, 'SIGKILL');
  assert.equal(readdirSync(folder), ['.lock']);
  lockFolder(folder).release();
  assert.equal(readdirSync(folder), []);
});

test.run();
