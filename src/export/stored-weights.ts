/** A model's weights as an exported file holds them: whole, in 16 bits, or in 8 with a scale for each channel. */
import { applyScales, channelFinder, type Scales, scaleNameOf } from '../checkpoint/int8.ts';
import { bytesOf, rangesOf } from '../checkpoint/safetensors.ts';
import { InputError } from '../common/errors.ts';
import { formatMeasure } from '../common/figures.ts';
import { elementCount } from '../common/shape.ts';
import type { TensorSource } from '../common/tensor-slice.ts';
import { convert } from '../engine/convert.ts';
import type { FloatArray, Format } from '../engine/formats.ts';
import { type Model, parametersOf } from '../nn/module.ts';

export type WeightType = Format | 'int8';

export interface StoredTensor {
  name: string;
  type: WeightType;
  shape: readonly number[];
  /** Each chunk is valid until the next is asked for. */
  bytes(): Iterable<Uint8Array>;
}

export interface StoredWeight extends StoredTensor {
  /** What an int8 tensor is multiplied by. */
  scales?: StoredTensor;
  /** A range of what a reader of the file gets. */
  read(start: number, into: Float32Array): void;
}

export type StoredWeights = ReadonlyMap<string, StoredWeight>;

export const BYTES_BY_TYPE: Record<WeightType, number> = { fp32: 4, fp16: 2, bf16: 2, int8: 1 };

/** -128 goes unused, so that zero is exact and both signs are treated alike. */
const LARGEST_INT8 = 127;
/** The least number that rounds to fp16's infinity. */
const FP16_OVERFLOW = 65_520;

/** How ranges of one tensor are stored. `start` is a range's place in the tensor. */
interface Codec<Stored extends ArrayBufferView> {
  encode(values: Float32Array, start: number): Stored;
  decode(stored: Stored, start: number, into: Float32Array): void;
}

function floatCodec(format: Format): Codec<FloatArray> {
  return {
    encode(values): FloatArray {
      if (format === 'fp32') return values;
      const narrow = format === 'bf16' ? new Uint16Array(values.length) : new Int16Array(values.length);
      convert(values, narrow);
      return narrow;
    },
    decode: (stored, _, into) => convert(stored, into),
  };
}

function int8Codec(shape: readonly number[], scales: Scales): Codec<Int8Array> {
  const channelOf = channelFinder(shape, scales.shape);
  return {
    encode(values, start): Int8Array {
      const steps = new Int8Array(values.length);
      for (let i = 0; i < values.length; i++)
        steps[i] = Math.round(values[i] / scales.values[channelOf(start + i)]);
      return steps;
    },
    decode(stored, start, into): void {
      into.set(stored);
      applyScales(into, start, shape, scales);
    },
  };
}

/** The largest size in each channel. */
function measure(source: TensorSource, name: string, scaleShape: readonly number[]): Float32Array {
  const channelOf = channelFinder(source.shapes.get(name) ?? [], scaleShape);
  const largest = new Float32Array(elementCount(scaleShape));
  for (const { start, values } of rangesOf(source, name)) {
    for (let i = 0; i < values.length; i++) {
      const channel = channelOf(start + i);
      largest[channel] = Math.max(largest[channel], Math.abs(values[i]));
    }
  }
  return largest;
}

function stored<Stored extends ArrayBufferView>(
  source: TensorSource,
  name: string,
  type: WeightType,
  { encode, decode }: Codec<Stored>,
): StoredWeight {
  return {
    name,
    type,
    shape: source.shapes.get(name) ?? [],
    *bytes(): Generator<Uint8Array> {
      for (const { start, values } of rangesOf(source, name)) yield bytesOf(encode(values, start));
    },
    read(start, into): void {
      source.read(name, start, into);
      decode(encode(into, start), start, into);
    },
  };
}

function quantized(source: TensorSource, name: string, channelAxis: number, origin: string): StoredWeight {
  if (source.shapes.has(scaleNameOf(name))) {
    throw new InputError(
      `${origin}: has a tensor named ${scaleNameOf(name)}, which int8 needs for the scales of ${name}. Use --dtype bf16.`,
    );
  }
  const shape = source.shapes.get(name) ?? [];
  const scaleShape = shape.map((size, axis) => (axis === channelAxis ? size : 1));
  const largest = measure(source, name, scaleShape);
  if (!largest.every(Number.isFinite))
    throw new InputError(`${origin}: ${name} is not finite, so int8 cannot hold it. Train the model again.`);
  // A subnormal scale would be coarse, and a runtime may flush it to zero.
  const values = largest.map((size) => Math.max(size / LARGEST_INT8, 2 ** -126));
  return {
    ...stored(source, name, 'int8', int8Codec(shape, { shape: scaleShape, values })),
    scales: { name: scaleNameOf(name), type: 'fp32', shape: scaleShape, bytes: () => [bytesOf(values)] },
  };
}

function requireFp16Range(source: TensorSource, origin: string): void {
  const [first, ...others] = [...source.shapes.keys()]
    .map((name) => ({ name, largest: measure(source, name, [])[0] }))
    .filter(({ largest }) => largest >= FP16_OVERFLOW);
  if (!first) return;
  const more = others.length > 0 ? ` So would ${others.length} more of its tensors.` : '';
  throw new InputError(
    `${origin}: ${first.name} reaches ${formatMeasure(first.largest)}, and would overflow fp16, which ends at 65,504.${more} Use --dtype bf16.`,
  );
}

/** In int8, biases, norms and statistics stay whole: they are few, and they matter most. `origin` names the model in an error. */
export function storeWeights(
  source: TensorSource,
  model: Model,
  type: WeightType,
  origin: string,
): StoredWeights {
  if (type === 'fp16') requireFp16Range(source, origin);
  const matrices = parametersOf(model).filter(({ shape }) => shape.length > 1);
  const channelAxes = new Map(matrices.map(({ name, outputAxis }) => [name, outputAxis]));
  function store(name: string): StoredWeight {
    const axis = channelAxes.get(name);
    if (type === 'int8' && axis !== undefined) return quantized(source, name, axis, origin);
    const format = type === 'int8' ? 'fp32' : type;
    return stored(source, name, format, floatCodec(format));
  }
  return new Map([...source.shapes.keys()].map((name) => [name, store(name)]));
}

export function asReadBack(weights: StoredWeights): TensorSource {
  return {
    shapes: new Map([...weights].map(([name, { shape }]) => [name, shape])),
    read: (name, start, into) => (weights.get(name) as StoredWeight).read(start, into),
  };
}
