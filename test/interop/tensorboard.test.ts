import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { PNG } from 'pngjs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { histogramOf } from '../../src/record/histogram.ts';
import { Recorder } from '../../src/record/recorder.ts';
import { scratch } from '../support/cli.ts';
import { tensorsAt, trainHere, trainOnWorkers } from '../support/runs.ts';
import { assertClose } from '../support/samples.ts';
import { python } from './python.ts';

const read = (run: string, mode = 'keep') => python('read_tensorboard.py', join(run, 'tensorboard'), mode);
const stepsOf = (series) => series.map(([step]) => step);

test('TensorBoard reads each step once after resumes, and the newest recipe and hyperparameters', () => {
  const folder = scratch();
  const settings = { 'model.type': 'mlp'.repeat(60), shuffle: false, dropout: 0 };
  const picture = { height: 1, width: 2, channels: 3, pixels: Uint8Array.of(255, 0, 0, 0, 9, 255) } as const;
  for (const [start, resumeStep] of [0, 1, 3].entries()) {
    const recorder = new Recorder(folder, {
      tensorboard: true,
      resumeStep,
      recipe: `epochs: ${start}`,
      hyperparameters: { ...settings, epochs: start },
      metricNames: ['train/loss'],
    });
    for (let step = Math.max(resumeStep, 1); step <= 4; step++) {
      recorder.log(step, 1, { 'train/loss': start + 0.5 });
      recorder.image(step, 'picture', picture);
      recorder.text(step, 'words', '_hparams_/\n```\n<b>![](x.png)');
      recorder.histogram(step, 'spread', histogramOf(Float32Array.of(-4, 2, 2.125, 4, NaN), 0.5));
    }
    recorder.close();
  }
  const everyStep = (value) => [1, 2, 3, 4].map((step) => [step, value]);
  for (const mode of ['purge', 'keep']) {
    const { images, ...found } = read(folder, mode);
    assert.equal(found, {
      scalars: { 'train/loss': [0.5, 1.5, 1.5, 2.5].map((value, at) => [at + 1, value]) },
      histograms: {
        spread: everyStep([
          [-2, -2, 1],
          [-2, 1, 0],
          [1, 1.125, 2],
          [1.125, 2, 0],
          [2, 2, 1],
        ]),
      },
      text: {
        recipe: [[0, '<pre><code>epochs: 2\n</code></pre>']],
        words: everyStep('<pre><code>_hparams_/\n```\n&lt;b&gt;![](x.png)\n</code></pre>'),
      },
      hyperparameters: { ...settings, epochs: 2 },
      metrics: { 'train/loss': 2.5 },
    });
    assert.equal(stepsOf(images.picture), [1, 2, 3, 4]);
    const [width, height, png] = images.picture[0][1];
    assert.equal([width, height], [2, 1]);
    assert.equal([...PNG.sync.read(Buffer.from(png, 'base64')).data], [255, 0, 0, 255, 0, 9, 255, 255]);
  }
});

test('a sharded, loss-scaled, resumed run has histograms of its whole weights and unscaled gradients', async () => {
  const changes = [
    'strategy={type: sharded, workers: 3}',
    'precision.loss_scale=1000',
    'log.snapshot_every=8',
  ];
  const [stopped] = await trainOnWorkers([{ sample: 'mlp', changes, steps: 10 }]);
  const run = await trainHere('mlp', changes, { folder: stopped.folder });
  const { histograms, text } = read(join(run.folder, 'out'));
  assert.match(text.recipe[0][1], 'snapshot_every: 8');

  let [least, most] = [0, 0];
  const weights = Object.entries<Float32Array>(tensorsAt(run, 20)).filter(([name]) =>
    name.startsWith('model/'),
  );
  assert.is(weights.length, 6);
  for (const [stored, values] of weights) {
    const name = stored.slice('model/'.length);
    assert.equal(stepsOf(histograms[`weights/${name}`]), [1, 8, 16, 20]);
    const buckets = histograms[`weights/${name}`].at(-1)[1];
    const between = (left, right) => values.filter((value) => value >= left && value <= right).length;
    assert.equal(
      buckets.map(([, , count]) => count),
      buckets.map(([left, right]) => between(left, right)),
    );
    let count = 0;
    for (const [left, right, inside] of histograms[`gradients/${name}`].at(-1)[1]) {
      count += inside;
      least += inside * Math.min(left ** 2, right ** 2);
      most += inside * Math.max(left ** 2, right ** 2);
    }
    assert.is(count, values.length);
  }
  const norm = run.series('train/grad_norm').at(-1);
  assert.ok(Math.sqrt(least) <= norm && norm <= Math.sqrt(most), `${least} ${norm ** 2} ${most}`);
  assertClose([Math.sqrt(most / least)], [1], 0.125);
});

test('the input images are those of the step, after augmentation', async () => {
  async function tiles(changes: string[]) {
    const run = await trainHere('cnn', ['data.shuffle=false', 'train.steps=1', ...changes]);
    const [[step, [width, height, png]]] = read(join(run.folder, 'out')).images.inputs;
    // Ten images of 8 by 8, four to a row.
    assert.equal([step, width, height], [1, 38, 28]);
    const { data } = PNG.sync.read(Buffer.from(png, 'base64'));
    const upTo = (count: number) => [...Array(count).keys()];
    return upTo(10).map((tile) =>
      upTo(8).map((y) => upTo(8).map((x) => data[4 * (38 * (10 * (tile >> 2) + y) + 10 * (tile % 4) + x)])),
    );
  }
  const plain = await tiles([]);
  assert.ok(new Set(plain.flat(2)).size > 20);
  const augmented = await tiles(['data.augment.flip=horizontal', 'data.pixels.normalize=true']);
  const fates = plain.map((tile, at) => {
    if (isDeepStrictEqual(augmented[at], tile)) return 'kept';
    return isDeepStrictEqual(
      augmented[at],
      tile.map((line) => line.toReversed()),
    )
      ? 'flipped'
      : 'other';
  });
  assert.equal([...new Set(fates)].sort(), ['flipped', 'kept']);
});

test.run();
