import { encodeHeader } from '../checkpoint/safetensors-header.ts';
import { BYTES_BY_TYPE, type StoredWeights, type WeightType } from './stored-weights.ts';

const DTYPE_NAMES: Record<WeightType, string> = { fp32: 'F32', fp16: 'F16', bf16: 'BF16', int8: 'I8' };

/** The bytes of a safetensors file. Each chunk is valid until the next is asked for. */
export function* encodeStoredWeights(weights: StoredWeights): Generator<Uint8Array> {
  const tensors = [...weights.values()].flatMap((weight) =>
    weight.scales ? [weight, weight.scales] : weight,
  );
  // The widest first, so that every tensor is aligned for readers that map the file.
  tensors.sort((a, b) => BYTES_BY_TYPE[b.type] - BYTES_BY_TYPE[a.type]);
  yield encodeHeader(tensors.map(({ name, type, shape }) => ({ name, dtype: DTYPE_NAMES[type], shape })));
  for (const tensor of tensors) yield* tensor.bytes();
}
