import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { Allotter, thisMachine } from '../../src/run/sweep/machine.ts';
import { load, TABLE } from '../recipe/support.ts';

const MACHINE = { cores: 16, gpus: ['0', '1', '2', '3'] };
const recipeWith = (...changes: string[]) => load(TABLE, changes).recipe;
const [single, pair] = [recipeWith(), recipeWith('strategy=ddp')];

test('each worker gets a GPU of its own, and a freed one goes to the next trial', () => {
  const allotter = new Allotter(MACHINE, [pair, pair, pair], 'auto');
  assert.is(allotter.parallel, 2);
  const [first, second] = [allotter.take(pair), allotter.take(pair)];
  assert.equal(first, { threads: 4, gpus: ['0', '1'] });
  assert.equal(second, { threads: 4, gpus: ['2', '3'] });
  allotter.giveBack(second);
  assert.equal(allotter.take(single), { threads: 8, gpus: ['2'] });
});

test('more trials or workers than GPUs share them evenly', () => {
  const six = Array(6).fill(single);
  const allotter = new Allotter(MACHINE, six, 6);
  assert.equal(
    six.flatMap((recipe) => allotter.take(recipe).gpus),
    ['0', '1', '2', '3', '0', '1'],
  );
  const wide = recipeWith('strategy={type: ddp, workers: 8}');
  assert.equal(new Allotter(MACHINE, [wide, wide], 'auto').take(wide).gpus, MACHINE.gpus);
});

test('a trial on the CPU takes no GPU, and keeps the threads that it asks for', () => {
  const shareOf = (change: string, parallel) => {
    const recipe = recipeWith('device=cpu', change);
    return new Allotter(MACHINE, [recipe, recipe], parallel).take(recipe);
  };
  assert.equal(shareOf('seed=1', 'auto'), { threads: 'auto', gpus: [] });
  assert.equal(shareOf('seed=1', 100), { threads: 8, gpus: [] });
  assert.is(shareOf('threads=3', 2).threads, 3);
  assert.is(shareOf('engine=wasm', 2).threads, 'auto');
});

test('CUDA_VISIBLE_DEVICES bounds what is shared out', () => {
  const before = process.env.CUDA_VISIBLE_DEVICES;
  const found = ['2, 5', '', '-1', '1,-1,0'].map((listed) => {
    process.env.CUDA_VISIBLE_DEVICES = listed;
    return thisMachine().gpus;
  });
  if (before === undefined) delete process.env.CUDA_VISIBLE_DEVICES;
  else process.env.CUDA_VISIBLE_DEVICES = before;
  assert.equal(found, [['2', '5'], [], [], ['1']]);
});

test.run();
