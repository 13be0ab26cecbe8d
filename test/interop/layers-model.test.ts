import { readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { loadData } from '../../src/data/load.ts';
import { onCpuBackend } from '../../src/engine/cpu-fallback.ts';
import { tf, layers as tfl } from '../../src/engine/tfjs.ts';
import { loadModel } from '../../src/index.ts';
import { adoptLayersModel } from '../../src/models/layers-model/adopt.ts';
import { defineModel } from '../../src/nn/module.ts';
import { loadRecipe } from '../../src/recipe/load.ts';
import { trainWith } from '../plugins/support.ts';
import { failureOf, tensorsAt, trainHere } from '../support/runs.ts';
import { assertClose, sampleFolder } from '../support/samples.ts';

const { layers } = tfl;

/** As `model.save` does under tfjs-node. */
async function save(model, folder: string): Promise<string> {
  await model.save(
    tf.io.withSaveHandler(async ({ modelTopology, weightSpecs, weightData }) => {
      const weightsManifest = [{ paths: ['weights.bin'], weights: weightSpecs }];
      writeFileSync(join(folder, 'model.json'), JSON.stringify({ modelTopology, weightsManifest }));
      writeFileSync(join(folder, 'weights.bin'), new Uint8Array(weightData as ArrayBuffer));
      return { modelArtifactsInfo: undefined };
    }),
  );
  return `model={type: tfjs, path: ${join(folder, 'model.json')}}`;
}

test("a saved model takes the steps that TensorFlow.js's own training takes, and predicts without its files", async () => {
  const folder = sampleFolder();
  const model = onCpuBackend(() => {
    const image = tfl.input({ shape: [8, 8, 1] });
    const features = [
      layers.conv2d({ filters: 3, kernelSize: 3, strides: 2, padding: 'same', activation: 'relu' }),
      layers.batchNormalization(),
      layers.maxPooling2d({ poolSize: 2 }),
      layers.reshape({ targetShape: [4, 3] }),
      layers.gru({ units: 4, recurrentInitializer: 'glorotUniform' }),
    ].reduce((x, layer) => layer.apply(x), image);
    const frozen = layers.dense({ units: 4, trainable: false }).apply(features);
    const scores = layers
      .dense({ units: 3, activation: 'softmax' })
      .apply(layers.add().apply([features, frozen]));
    return tfl.model({ inputs: image, outputs: scores });
  });
  const changes = [
    await save(model, folder),
    'optimizer={type: sgd, lr: 0.5}',
    'schedule=constant',
    'train={steps: 3, clip_norm: null}',
    'data={shuffle: false, validation: null}',
  ];
  const { train } = await loadData(loadRecipe(join(folder, 'cnn.yml'), changes).recipe);
  const optimizer = tf.train.sgd(0.5);
  const expected = [0, 10, 20].map((first) =>
    onCpuBackend(() => {
      const { inputs, targets } = train.batch(Uint32Array.from({ length: 10 }, (_, row) => first + row));
      const images = tf.div(tf.tensor(Float32Array.from(inputs.values), inputs.shape), 255);
      const labels = tf.oneHot(tf.tensor(targets), 3);
      const loss = () =>
        tf.mean(tfl.metrics.categoricalCrossentropy(labels, model.apply(images, { training: true })));
      return optimizer
        .minimize(
          loss,
          true,
          model.trainableWeights.map((weight) => weight.read()),
        )
        .dataSync()[0];
    }),
  );
  const run = await trainHere('cnn', changes, { folder });
  assertClose(run.series('train/loss'), expected, 1e-5);
  const saved = tensorsAt(run, 3);
  assertClose([...saved['model/layers.1.kernel']], [...model.weights[0].read().dataSync()], 1e-5);
  assert.equal(saved['model/layers.6.kernel'], model.layers[6].weights[0].read().dataSync());

  for (const file of ['model.json', 'weights.bin']) rmSync(join(folder, file));
  assert.not.ok(readdirSync(join(folder, 'out/model')).includes('plugins'));
  const trained = await loadModel(join(folder, 'out'));
  const [{ probabilities }] = await trained.predict([
    { image: Array.from({ length: 8 }, () => Array(8).fill(9)) },
  ]);
  assert.equal(Object.keys(probabilities), ['0', '1', '2']);
  trained.close();
});

const fromCode = (
  first: string,
) => `export default defineModel({ name: 'a', build: (scope, { input, outputs }) =>
  scope.layersModel('net', () => tf.sequential({ layers: [
    tf.layers.reshape({ inputShape: input.shape, targetShape: [...input.shape, 1] }), ${first},
    tf.layers.flatten(), tf.layers.dense({ units: outputs }),
  ] })) });`;

test('the seed decides first weights and dropout, whatever the micro-batch', async () => {
  const source = fromCode('tf.layers.dense({ units: 4 }), tf.layers.spatialDropout1d({ rate: 0.5 })');
  const losses = async (...changes: string[]) =>
    (await trainWith(source, ['model=a', 'train.steps=4', 'data.shuffle=false', ...changes])).series(
      'train/loss',
    );
  const first = await losses();
  assertClose(await losses('train.micro_batch_size=3'), first, 1e-6);
  assert.not.equal(await losses('seed=1'), first);
});

test('a final softmax or sigmoid is left out only where the task would apply it again', () => {
  const activationOf = (activation: string, units: number, kind: string) => {
    const context = { target: { kind }, outputs: 2 };
    let stock: ReturnType<typeof tfl.sequential>;
    const create = () => {
      stock = tfl.sequential({ layers: [layers.dense({ inputShape: [1], units, activation })] });
      return stock;
    };
    defineModel((root) => adoptLayersModel(root.newUnit(), create, context).layer);
    return stock.layers[0].activation.getClassName();
  };
  assert.is(activationOf('softmax', 2, 'class'), 'linear');
  assert.is(activationOf('softmax', 3, 'class'), 'softmax');
  assert.is(activationOf('softmax', 2, 'value'), 'softmax');
  assert.is(activationOf('sigmoid', 2, 'multi-label'), 'linear');
});

const REFUSED: Array<[source: string, message: RegExp]> = [
  [fromCode("tf.layers.dense({ units: 1, kernelRegularizer: 'l1l2' })"), /kernelRegularizer.*weight_decay/],
  [
    fromCode('tf.layers.lstm({ units: 1, returnSequences: true, dropout: 0.1 })'),
    /has a dropout, which draws/,
  ],
  [fromCode('tf.layers.timeDistributed({ layer: tf.layers.dropout({ rate: 0.1 }) })'), /wraps a Dropout/],
  [
    `const early = tf.layers.dense({ units: 1 });${fromCode('early')}`,
    /Make the model and its layers inside/,
  ],
];

test('what could not keep the promise is refused, with the reason', async () => {
  for (const [source, message] of REFUSED) {
    const error = await failureOf(trainWith(source, ['model=a']));
    assert.match(error.message, message, error.message);
  }
});

test('a model.json that is wrong, or does not suit the data, is refused at its key', async () => {
  const folder = sampleFolder();
  const change = await save(
    onCpuBackend(() => tfl.sequential({ layers: [layers.dense({ inputShape: [64], units: 9 })] })),
    folder,
  );
  const refusal = async (sample) => (await failureOf(trainHere(sample, [change], { folder }))).message;
  assert.match(await refusal('mlp'), /--set:1:26: This model takes 64 values a row, and the data has 5/);
  assert.match(await refusal('cnn'), 'gives 9 values a row, and the data needs 3');
  writeFileSync(join(folder, 'weights.bin'), 'short');
  assert.match(await refusal('cnn'), 'weight files');
  writeFileSync(join(folder, 'model.json'), '{"format": "graph-model"}');
  assert.match(await refusal('cnn'), 'a graph model cannot be trained');
});

test.run();
