import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { suite } from 'uvu';
import * as assert from 'uvu/assert';
import { loadData } from '../../src/data/load.ts';
import { alone } from '../../src/distributed/communicator.ts';
import { loadRecipe } from '../../src/recipe/load.ts';
import { drawBlueprint } from '../../src/run/blueprint.ts';
import { memoryLimits } from '../../src/run/plan/memory-limits.ts';
import { requireMemory } from '../../src/run/plan/require-memory.ts';
import { scratch } from '../support/cli.ts';
import { failureOf, trainHere, trainOnWorkers } from '../support/runs.ts';
import { sampleFolder } from '../support/samples.ts';

const test = suite('memory limits');

function limitsOf(files: Record<string, string>) {
  const root = scratch({ 'proc/meminfo': 'MemTotal:    1000 kB\nSwapTotal:    100 kB\n', ...files });
  return memoryLimits(root).map(({ kind, bytes }) => [kind, bytes]);
}

test("cgroup v2: a parent's limit holds, swap counts, and memory.high only slows", () => {
  const limits = limitsOf({
    'proc/self/cgroup': '0::/job/step\n',
    'proc/self/mountinfo': '35 24 0:30 / /sys/fs/cgroup rw,nosuid shared:9 - cgroup2 cgroup2 rw\n',
    'sys/fs/cgroup/job/memory.max': '500000\n',
    'sys/fs/cgroup/job/memory.swap.max': '7\n',
    'sys/fs/cgroup/job/step/memory.max': 'max\n',
    'sys/fs/cgroup/job/step/memory.high': '1000\n',
  });
  assert.equal(limits, [
    ['cgroup', 500_007],
    ['machine', 1100 * 1024],
  ]);
});

test("cgroup v1, in a container that has its own cgroup as the mount's root", () => {
  const limits = limitsOf({
    'proc/self/cgroup': '5:cpu:/\n4:memory:/docker/abc\n',
    'proc/self/mountinfo': '40 35 0:33 /docker/abc /sys/fs/cgroup/memory ro - cgroup cgroup rw,memory\n',
    'sys/fs/cgroup/memory/memory.limit_in_bytes': '300000\n',
  });
  assert.equal(limits[0], ['cgroup', 300_000 + 100 * 1024]);
});

test('a system without /proc has no limit', () => {
  assert.equal(memoryLimits(scratch()), []);
});

test('a limit refuses what needs more, and lets through what needs less', async () => {
  const changes = ['model.hidden=[1000, 1000]', 'checkpoint.background=false'];
  const { recipe } = loadRecipe(join(sampleFolder(), 'mlp.yml'), changes);
  const blueprint = drawBlueprint(recipe, await loadData(recipe));
  const within = (bytes: number) =>
    requireMemory(blueprint, alone, { name: 'native', device: 'cpu' }, [{ id: '', kind: 'cgroup', bytes }]);
  await within(17e6);
  assert.match(
    (await failureOf(within(16e6))).message,
    /needs at least 16\.\d MB .* cgroup .* allows 16\.0 MB/,
  );
});

test('a model whose step cannot be rehearsed is held to its state, with a warning', async () => {
  const changes = ['model.hidden=[1000, 1000]', 'checkpoint.background=false'];
  const { recipe } = loadRecipe(join(sampleFolder(), 'mlp.yml'), changes);
  const blueprint = drawBlueprint(recipe, await loadData(recipe));
  blueprint.model.forward = () => {
    throw new Error('it reads values');
  };
  const within = (bytes: number) =>
    requireMemory(blueprint, alone, { name: 'native', device: 'cpu' }, [{ id: '', kind: 'cgroup', bytes }]);
  assert.match((await within(17e6)).warnings[0], /leaves out activations.*it reads values/);
  assert.match((await failureOf(within(16e6))).message, /needs at least 16\.\d MB/);
});

test('a finished run gives its results on a machine that could not train it', async () => {
  const { folder, summary } = await trainHere('mlp');
  const again = await trainHere('mlp', ['engine=tensorflow', 'device=cuda'], { folder });
  assert.equal([again.summary.alreadyFinished, again.summary.results], [true, summary.results]);
});

if (process.platform === 'linux') {
  test('a model too large for the machine is refused at its key, and leaves no folder', async () => {
    const folder = sampleFolder();
    const { message } = await failureOf(trainHere('mlp', ['model.hidden=[5000000, 5000000]'], { folder }));
    assert.match(message, /:\d+:\d+: This run needs at least \d+\.\d TB of memory/);
    assert.match(message, /checkpoint\.background: false/);
    assert.not.ok(existsSync(join(folder, 'out')));
  });

  test("a node's workers count together", async () => {
    // 25e12 parameters, at 16 bytes each on each of two workers.
    const changes = ['model.hidden=[5000000, 5000000]', 'checkpoint.background=false', 'strategy=ddp'];
    const { message } = await failureOf(trainOnWorkers([{ sample: 'mlp', changes }]));
    assert.match(message, /2 workers need at least 800\.0 TB .*sharded, stage: 3/s);
  });
}

test.run();
