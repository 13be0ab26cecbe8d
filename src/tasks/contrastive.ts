/** Embeddings that bring the two sides of a pair together. The output has a row for each side, pair after pair. */

import { sumOf } from '../common/sum.ts';
import { ops } from '../engine/ops/index.ts';
import { type Tensor, tf } from '../engine/tfjs.ts';
import { indexTensor } from '../nn/sequences.ts';
import { placeAmong } from './choice.ts';
import { type Evaluation, rowOf, type SingleTask, type Tally, tidyNumber } from './task.ts';

/** An evaluation compares every two pairs of a pool, so a larger split is cut into pools. */
const LARGEST_POOL = 2048;
const FEW_PLACES = 5;

function withLength(rows: Tensor, length: number): Tensor {
  const size = rows.shape[1] as number;
  const scale = tf.fill([size], length / Math.sqrt(size));
  return ops.layerNorm({ x: rows, scale }, { eps: 1e-24, centred: false });
}

/** Cosines over the temperature: of each first side with every second, and of each second with every first. */
function similarities(output: Tensor, temperature: number): Tensor[] {
  const table = withLength(output, temperature ** -0.5);
  const [first, second] = [0, 1].map((side) => {
    const rows = new Int32Array(output.shape[0] / 2).map((_, pair) => 2 * pair + side);
    return ops.embed({ ids: indexTensor(rows), table });
  });
  return [
    ops.linear({ x: first, weight: second }, { activation: 'none' }),
    ops.linear({ x: second, weight: first }, { activation: 'none' }),
  ];
}

/** Each side must choose its partner. The sum over the pairs of the mean of both directions. */
function infoNce(directions: Tensor[]): Tensor {
  const targets = indexTensor(new Int32Array(directions[0].shape[0]).map((_, pair) => pair));
  const [a, b] = directions.map((logits) => ops.crossEntropy({ logits, targets }));
  return tf.mul(tf.add(a, b), 0.5);
}

/** A pair's target is its row in the split. */
function retrievalTally(size: number, temperature: number): Tally {
  const width = 2 * size;
  const own = new Map<number, Float32Array>();
  const sums = new Float64Array(4);

  function score(pool: Float32Array): void {
    const pairs = pool.length / width;
    const directions = similarities(tf.tensor(pool, [2 * pairs, size]), temperature);
    const places = directions.flatMap((direction) => {
      const scores = direction.dataSync<'float32'>();
      return Array.from({ length: pairs }, (_, pair) => placeAmong(rowOf(scores, pair, pairs), pair));
    });
    sums[0] += infoNce(directions).dataSync()[0];
    sums[1] += places.filter((place) => place === 0).length / 2;
    sums[2] += places.filter((place) => place < FEW_PLACES).length / 2;
    sums[3] += sumOf(places.map((place) => 1 / (place + 1))) / 2;
  }

  return {
    add(output, rows): void {
      for (const [at, row] of rows.entries()) own.set(row, rowOf(output, at, width).slice());
    },
    finish(world, { count }): Evaluation {
      const pools = Math.ceil(count / LARGEST_POOL);
      for (let at = 0; at < pools; at++) {
        const [first, end] = [at, at + 1].map((edge) => Math.floor((edge * count) / pools));
        const pool = new Float32Array((end - first) * width);
        for (let row = first; row < end; row++) pool.set(own.get(row) ?? [], (row - first) * width);
        world.allReduce(pool);
        if (at % world.size === world.rank) tf.tidy(() => score(pool));
      }
      world.allReduce(sums);
      const [loss, recall_at_1, recall_at_5, mrr] = sums.map((sum) => sum / count);
      return { metrics: { loss, recall_at_1, recall_at_5, mrr } };
    },
  };
}

export function contrastive(size: number, temperature: number): SingleTask {
  function embeddings(output: Tensor): Float32Array[] {
    const values = withLength(output, 1).dataSync<'float32'>();
    return Array.from({ length: output.shape[0] }, (_, row) => rowOf(values, row, size));
  }

  return {
    outputs: size,
    comparesRows: true,
    loss: (output) => infoNce(similarities(output, temperature)),
    startTally: () => retrievalTally(size, temperature),
    predictions: (output) => embeddings(output).map((row) => ({ prediction: Array.from(row, tidyNumber) })),
    outcomes(output, targets): object[] {
      const sides = embeddings(output);
      return Array.from(targets, (_, pair) => ({
        similarity: tidyNumber(sumOf(sides[2 * pair].map((value, at) => value * sides[2 * pair + 1][at]))),
      }));
    },
  };
}
