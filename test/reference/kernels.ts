/** Calls an op as a reference case says, on the running backend, and compares with PyTorch's fp64 answer. */
import { join } from 'node:path';
import * as assert from 'uvu/assert';
import { backpropagate, trackGradient } from '../../src/engine/backward.ts';
import { runningEngine } from '../../src/engine/engine.ts';
import { ARRAY_CLASSES, type Format } from '../../src/engine/formats.ts';
import { ops } from '../../src/engine/ops/index.ts';
import { withPrecision } from '../../src/engine/ops/precision-table.ts';
import type { ChannelMoments, OpName } from '../../src/engine/ops/signatures.ts';
import { type Tensor, tf } from '../../src/engine/tfjs.ts';
import { projectRoot, readJsonLines } from '../support/cli.ts';
import { hashes, sizeOf, uniform } from './formula.ts';

type Floats = { shape: number[]; centre: number; spread: number };
type Integers = { shape: number[]; range: [number, number] };
type Results = Record<string, { shape: number[]; values: ArrayLike<number> }>;

/** A tensor in brief: element `i` is added, with a sign of its own, to `sums[i % sums.length]`. */
interface Digest {
  shape: number[];
  largest: number;
  sums: number[];
}

export interface KernelCase {
  op: OpName;
  inputs: Record<string, Floats | Integers>;
  options: {
    moments?: { mean: number[]; variance: number[] };
    frequencies?: number[];
    classWeights?: number[];
  };
  expected: Record<string, Digest>;
}

export const kernelCases: KernelCase[] = readJsonLines(
  join(projectRoot, 'test/fixtures/reference/kernels.jsonl'),
);

/** These stay in fp32 whatever the precision, as master weights do. */
const PARAMETERS = /weight|bias|scale|table/i;

/**
 * The error allowed in an element, as a share of its tensor's largest. Sums are in fp32, so a 16-bit op only
 * rounds what it stores: at most a product, an activation, its gradient and the result, each by half an ulp.
 */
const ALLOWED_ERROR: Record<Format, number> = { fp32: 2 ** -17, bf16: 4 * 2 ** -8, fp16: 4 * 2 ** -11 };

export function describe({ op, inputs, options }: KernelCase): string {
  const shapes = Object.entries(inputs).map(([name, { shape }]) => `${name} ${shape.join('×')}`);
  return `${op} of ${shapes.join(', ')} ${JSON.stringify(options)}`;
}

/** Values far from zero lose their differences in 16 bits before the op sees them. */
export function fitsSixteenBits({ inputs }: KernelCase): boolean {
  return Object.values(inputs).every((input) => 'range' in input || input.centre === 0);
}

function integerTensor(name: string, { shape, range: [start, end] }: Integers): Tensor {
  const values = Int32Array.from(hashes(name, sizeOf(shape)), (bits) => start + (bits % (end - start)));
  return tf.tensor(values, shape);
}

/** On a grid that 16 bits hold exactly, which also gives ReLU its zeros and max-pool its ties. */
function floatTensor(name: string, { shape, centre, spread }: Floats, format: Format): Tensor {
  const values = uniform(name, shape).map((unit) => centre + (spread * Math.floor(unit * 128)) / 128);
  const engine = runningEngine();
  if (!engine || format === 'fp32') return tf.tensor(values, shape);
  const narrow = new ARRAY_CLASSES[format](new ArrayBuffer(2 * values.length), 0, values.length);
  engine.math.convert(values, narrow);
  return engine.view(shape, { values: () => narrow });
}

/** Row `r` turns by `r` times each frequency. */
function anglesOf(frequencies: number[], rows: number): Float32Array {
  const ofRow = (row: number): number[] =>
    [Math.cos, Math.sin].flatMap((part) => frequencies.map((frequency) => part(row * frequency)));
  return Float32Array.from(Array.from({ length: rows }, (_, row) => ofRow(row)).flat());
}

function compute({ op, inputs, options, expected }: KernelCase, format: Format): Results {
  const results: Results = {};
  const accumulate = (name: string, tensor: Tensor): void => {
    const values = tensor.dataSync().map((value, index) => value + (results[name]?.values[index] ?? 0));
    results[name] = { shape: tensor.shape, values };
  };
  const observe = (moments: ChannelMoments): void => {
    for (const [name, values] of Object.entries(moments)) results[name] = { shape: [values.length], values };
  };

  const tensors: Record<string, Tensor> = {};
  for (const [name, input] of Object.entries(inputs)) {
    if ('range' in input) {
      tensors[name] = integerTensor(name, input);
      continue;
    }
    tensors[name] = floatTensor(name, input, PARAMETERS.test(name) ? 'fp32' : format);
    // A teacher does not learn.
    if (name === 'teacher') continue;
    trackGradient(tensors[name], {
      // A kernel that adds to its destination, or skips part of it, leaves a NaN.
      destination: () => tf.tensor(new Float32Array(sizeOf(input.shape)).fill(Number.NaN), input.shape),
      add: (gradient) => accumulate(`${name} gradient`, gradient),
    });
  }
  const moments = options.moments
    ? { mean: Float32Array.from(options.moments.mean), variance: Float32Array.from(options.moments.variance) }
    : { observe };
  const angles = options.frequencies && anglesOf(options.frequencies, expected.output.shape[0]);
  const dy = floatTensor('dy', { shape: expected.output.shape, centre: 0, spread: 1 }, 'fp32');

  const classWeights = options.classWeights && Float32Array.from(options.classWeights);

  backpropagate(() => {
    const output = ops[op](tensors as never, { ...options, moments, angles, classWeights } as never);
    accumulate('output', output);
    // As from a next layer, the gradient then arrives in the output's format.
    return tf.sum(tf.mul(ops.activate({ x: output }, { activation: 'none' }), dy));
  }, 1);
  return results;
}

export function assertKernelMatches(reference: KernelCase, format: Format): void {
  const tensorsBefore = tf.memory().numTensors;
  let results: Results = {};
  tf.tidy(() => {
    results = withPrecision(format, () => compute(reference, format));
  });
  assert.is(tf.memory().numTensors, tensorsBefore, 'tensors were left behind');
  assert.equal(Object.keys(results).sort(), Object.keys(reference.expected).sort());

  for (const [name, { shape, largest, sums }] of Object.entries(reference.expected)) {
    const { values } = results[name];
    assert.equal(results[name].shape, shape, `the shape of the ${name}`);
    const actual = sums.map(() => 0);
    for (const [index, bits] of hashes('signs', values.length).entries()) {
      actual[index % sums.length] += bits % 2 ? -values[index] : values[index];
    }
    // Errors with random signs grow as the root of their number. Where the exact answer cancels to
    // nothing, what remains is fp32 rounding of terms near 1.
    const perElement = Math.max(ALLOWED_ERROR[format] * largest, 2 ** -23);
    const allowed = perElement * Math.sqrt(values.length / sums.length);
    for (const [index, wanted] of sums.entries()) {
      const message = `sum ${index} of the ${name} is ${actual[index]}; PyTorch has ${wanted} ± ${allowed}`;
      assert.ok(Math.abs(actual[index] - wanted) <= allowed, message);
    }
  }
}
