/**
 * A loss that compares all the rows of the global batch, which no one pass holds. The outputs are gathered, the loss
 * is walked back as far as them, and each pass goes on from its own rows' slopes (Gao et al., 2021).
 */
import type { Communicator } from '../../distributed/communicator.ts';
import { backpropagate, trackGradient } from '../../engine/backward.ts';
import { ops } from '../../engine/ops/index.ts';
import { withTape } from '../../engine/tape.ts';
import { type Tensor, tf } from '../../engine/tfjs.ts';
import type { SingleTask } from '../../tasks/task.ts';
import type { MicroBatch } from '../micro-batches.ts';

const SIDES = 2;

export class WholeBatch {
  private readonly task: SingleTask;
  private readonly rowWidth: number;
  private readonly outputs: Float32Array;
  private slopes: Float32Array | undefined;

  constructor(task: SingleTask, rows: number) {
    this.task = task;
    this.rowWidth = SIDES * task.outputs;
    this.outputs = new Float32Array(rows * this.rowWidth);
  }

  add(micro: MicroBatch, output: Tensor): void {
    if (micro.isStandIn) return;
    const own = this.partOf(this.outputs, micro);
    own.set(output.dataSync<'float32'>().subarray(0, own.length));
  }

  /** Every rank calls it once all its passes are added, and gets the loss summed over the global batch. */
  differentiate(world: Communicator): number {
    const { task, outputs } = this;
    world.allReduce(outputs);
    const whole = (): number => {
      const output = tf.tensor(outputs, [outputs.length / task.outputs, task.outputs]);
      trackGradient(output, {
        destination: () => undefined,
        add: (gradient) => {
          this.slopes = Float32Array.from(gradient.dataSync());
        },
      });
      return backpropagate(() => task.loss(output, new Int32Array()), 1);
    };
    return withTape(null, () => tf.tidy(whole));
  }

  /** A number that has, for this pass's output, the gradient that the loss has. */
  proxyFor(micro: MicroBatch, output: Tensor): Tensor {
    const slopes = new Float32Array(output.size);
    slopes.set(this.partOf(this.slopes as Float32Array, micro).subarray(0, output.size));
    const product = ops.linear(
      { x: tf.reshape(output, [1, -1]), weight: tf.tensor(slopes, [1, output.size]) },
      { activation: 'none' },
    );
    return tf.reshape(product, []);
  }

  private partOf(values: Float32Array, { firstSample, rows }: MicroBatch): Float32Array {
    return values.subarray(firstSample * this.rowWidth, (firstSample + rows.length) * this.rowWidth);
  }
}
