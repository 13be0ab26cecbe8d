import { join } from 'node:path';
import { suite } from 'uvu';
import { rowsInOrder } from '../../src/data/order.ts';
import { alone } from '../../src/distributed/communicator.ts';
import { tf } from '../../src/engine/tfjs.ts';
import { loadRecipe } from '../../src/recipe/load.ts';
import { forward } from '../../src/run/network.ts';
import { prepare } from '../../src/run/prepare.ts';
import { setFirstWeights } from '../../src/run/weights/first-weights.ts';
import { engineChanges } from '../support/engine.ts';
import { assertClose } from '../support/samples.ts';
import { caseOf, editedFolder, fineTune, type Reference, referenceNamed, references } from './support.ts';

const test = suite('pretrained models equal transformers’');

const TOLERANCE = 1e-4;
/** A language model's reference has one logit in this many. */
const LOGIT_STRIDE = 37;

/** Of the first batch, before any training. */
async function assertSameLogits(reference: Reference, changes: string[] = []): Promise<void> {
  const { recipe } = loadRecipe(join(caseOf(reference).folder as string, 'pretrained.yml'), [
    ...engineChanges,
    ...changes,
  ]);
  const session = await prepare({ recipe, fresh: false }, alone, () => {});
  setFirstWeights(session);
  const { inputs } = session.data.train.batch(rowsInOrder(reference.batchSize));
  const logits = tf.tidy(() => forward(session.network, inputs, 'fp32').arraySync());
  session.network.strategy.dispose();
  const actual =
    reference.task === 'language-model'
      ? (logits as number[][][]).flatMap((row, at) =>
          row
            .slice(0, inputs.lengths?.[at])
            .flatMap((token) => token.filter((_, id) => id % LOGIT_STRIDE === 0)),
        )
      : (logits as number[][]).flat();
  assertClose(actual, reference.expected.logits.flat(), TOLERANCE, 'logit');
}

for (const reference of references) {
  test(`${reference.name}: logits of a padded batch`, () => assertSameLogits(reference));

  test(`${reference.name}: losses and gradient norms of ${reference.steps} steps`, async () => {
    const { losses, gradientNorms } = reference.expected;
    const run = await fineTune(reference);
    assertClose(run.series('train/loss'), losses, TOLERANCE, 'loss');
    assertClose(
      run.series('train/grad_norm').map(Math.log),
      gradientNorms.map(Math.log),
      TOLERANCE,
      'log norm',
    );
  });
}

test('rotary positions as transformers 4 wrote them mean the same', () => {
  const folder = editedFolder('llama', {
    rope_parameters: undefined,
    rope_theta: 100,
    rope_scaling: {
      rope_type: 'llama3',
      factor: 8,
      low_freq_factor: 1,
      high_freq_factor: 4,
      original_max_position_embeddings: 32,
    },
  });
  return assertSameLogits(referenceNamed('llama language-model'), [`model.path=${folder}`]);
});

test.run();
