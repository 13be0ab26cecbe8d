/** The parts that transformers share. Their tensors have a row for each token: see `Sequences`. */
import { ops } from '../engine/ops/index.ts';
import { type Tensor, tf } from '../engine/tfjs.ts';
import type { Initializer } from './initializers.ts';
import { dropoutSource } from './layers.ts';
import type { Scope } from './module.ts';
import type { Parameter } from './parameter.ts';
import type { Layer, Pass } from './pass.ts';
import { indexTensor, type Sequences } from './sequences.ts';

export interface Embedding {
  weight: Parameter;
  lookUp(ids: Int32Array): Tensor;
}

export function embedding(scope: Scope, entries: number, width: number, initializer: Initializer): Embedding {
  const weight = scope.parameter('weight', [entries, width], initializer);
  return { weight, lookUp: (ids) => ops.embed({ ids: indexTensor(ids), table: weight.tensor }) };
}

/** Scores for every next token; while generating, only for the last. */
export function vocabularyHead(weight: Parameter): Layer {
  return (x, { sequences }) => {
    const rows = sequences.cache ? sequences.lastOfEach(x) : sequences.pad(x);
    return ops.linear({ x: rows, weight: weight.tensor }, { activation: 'none' });
  };
}

export const lastToken: Layer = (x, { sequences }) => sequences.lastOfEach(x);

/** Rotary positions. `frequencies` has one for each pair of a head's columns. */
export function rotary(frequencies: readonly number[]): Layer {
  const anglesByBatch = new WeakMap<Sequences, Float32Array>();
  return (x, { sequences }) => {
    const angles = anglesByBatch.get(sequences) ?? sequences.angles(frequencies);
    anglesByBatch.set(sequences, angles);
    return ops.rotate({ x }, { headSize: 2 * frequencies.length, angles });
  };
}

export interface AttentionOptions {
  heads: number;
  keyHeads?: number;
  causal: boolean;
  dropout: number;
}

/** Without `keys` and `values`, the first tensor holds all three side by side. */
type Attend = (queries: Tensor, pass: Pass, keys?: Tensor, values?: Tensor) => Tensor;

export function attend(scope: Scope, { dropout: rate, ...options }: AttentionOptions): Attend {
  const dropoutFor = dropoutSource(scope.child('attn_dropout'), rate);
  return (first, pass, ...rest) => {
    const { lengths, cache } = pass.sequences;
    if (!cache) {
      const [keys, values] = rest;
      return ops.attention(
        { queries: first, keys, values },
        { ...options, lengths, dropout: dropoutFor(first, pass) },
      );
    }
    const [queries, ...fresh] = rest[0] ? [first, ...(rest as Tensor[])] : tf.split(first, 3, 1);
    const [keys, values] = fresh.map((rows, part) => cache.extend(`${scope.path} ${part}`, rows));
    return ops.attention({ queries, keys, values }, { ...options, lengths, keyLengths: [keys.shape[0]] });
  };
}

/** Attention with a projection each for queries, keys and values. Keys and values come from `source`, or from `x`. */
export function projectedAttention(
  scope: Scope,
  options: AttentionOptions,
  [query, key, value]: Layer[],
): Layer {
  const core = attend(scope, options);
  return (x, pass, source = x) => core(query(x, pass), pass, key(source, pass), value(source, pass));
}

/** `norm(x + branch(x))`, the order of the original transformer. */
export function postNorm(branch: Layer, norm: Layer): Layer {
  return (x, pass, source) => norm(ops.add({ a: x, b: branch(x, pass, source) }), pass);
}
