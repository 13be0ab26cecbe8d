/** An ONNX graph under construction. Values are names, and asking twice for the same thing gives the same name. */
import { createHash } from 'node:crypto';
import { bytesOf } from '../../checkpoint/safetensors.ts';
import type { StoredTensor, StoredWeight, StoredWeights, WeightType } from '../stored-weights.ts';

export type ElementType = WeightType | 'int32' | 'int64' | 'bool';

/** `TensorProto.DataType` */
export const ELEMENT_CODES: Record<ElementType, number> = {
  fp32: 1,
  int8: 3,
  int32: 6,
  int64: 7,
  bool: 9,
  fp16: 10,
  bf16: 16,
};

/** Bare numbers are whole. */
export type Attribute = number | readonly number[] | string | { float: number };

export interface Node {
  type: string;
  /** An empty name leaves an optional input out. */
  inputs: readonly string[];
  outputs: readonly string[];
  attributes: Record<string, Attribute>;
}

export interface Initializer extends Omit<StoredTensor, 'type'> {
  type: WeightType | 'int64';
}

/** An input or an output. An axis with a name may have any size. */
export interface Port {
  name: string;
  type: ElementType;
  axes: readonly (number | string)[];
}

export interface FinishedGraph {
  inputs: readonly Port[];
  outputs: readonly Port[];
  nodes: readonly Node[];
  initializers: readonly Initializer[];
}

export class Graph {
  private readonly weights: StoredWeights;
  private readonly inputs = new Map<string, Port>();
  private readonly outputs: Port[] = [];
  /** These two are keyed by content. */
  private readonly nodes = new Map<string, Node>();
  private readonly initializers = new Map<string, Initializer>();

  constructor(weights: StoredWeights) {
    this.weights = weights;
  }

  input(port: Port): string {
    this.inputs.set(port.name, port);
    return port.name;
  }

  output(port: Port, value: string): void {
    this.outputs.push(port);
    this.nodes.set(port.name, { type: 'Identity', inputs: [value], outputs: [port.name], attributes: {} });
  }

  node(type: string, inputs: readonly string[], attributes: Node['attributes'] = {}): string {
    return this.nodeWith(1, type, inputs, attributes)[0];
  }

  /** A node with `count` outputs. */
  nodeWith(
    count: number,
    type: string,
    inputs: readonly string[],
    attributes: Node['attributes'],
  ): readonly string[] {
    const key = JSON.stringify([count, type, inputs, attributes]);
    const outputs = Array.from({ length: count }, (_, place) => `/${type}_${this.nodes.size}:${place}`);
    const node = this.nodes.get(key) ?? { type, inputs, outputs, attributes };
    this.nodes.set(key, node);
    return node.outputs;
  }

  /** In fp32, however it is stored. A runtime folds the conversion when it loads the model. */
  weight(name: string): string {
    const weight = this.weights.get(name) as StoredWeight;
    const { type, scales } = weight;
    this.initializers.set(name, weight);
    const wide = type === 'fp32' ? name : this.cast(name, 'fp32');
    if (!scales) return wide;
    this.initializers.set(scales.name, scales);
    // Not DequantizeLinear, which lets a runtime round the activations too, and so differ from what was measured.
    return this.node('Mul', [wide, scales.name]);
  }

  /** A bare number is a scalar. */
  floats(values: number | ArrayLike<number>, shape?: readonly number[]): string {
    if (typeof values === 'number') return this.floats([values], []);
    return this.constant('fp32', shape ?? [values.length], Float32Array.from(values));
  }

  /** A bare number is a scalar. */
  integers(values: number | ArrayLike<number>, shape?: readonly number[]): string {
    if (typeof values === 'number') return this.integers([values], []);
    return this.constant('int64', shape ?? [values.length], BigInt64Array.from(Array.from(values, BigInt)));
  }

  cast(x: string, type: ElementType): string {
    return this.node('Cast', [x], { to: ELEMENT_CODES[type] });
  }

  /** A size of 0 keeps that axis as it is. */
  reshape(x: string, shape: readonly number[]): string {
    return this.node('Reshape', [x, this.integers(shape)]);
  }

  transpose(x: string, perm: readonly number[]): string {
    return this.node('Transpose', [x], { perm });
  }

  unsqueeze(x: string, ...axes: number[]): string {
    return this.node('Unsqueeze', [x, this.integers(axes)]);
  }

  split(x: string, sizes: readonly number[], axis: number): readonly string[] {
    return this.nodeWith(sizes.length, 'Split', [x, this.integers(sizes)], { axis });
  }

  /** Without whatever no output depends on. */
  finish(): FinishedGraph {
    const needed = new Set(this.outputs.map(({ name }) => name));
    const nodes: Node[] = [];
    for (const node of [...this.nodes.values()].reverse()) {
      if (!node.outputs.some((name) => needed.has(name))) continue;
      nodes.push(node);
      for (const name of node.inputs) needed.add(name);
    }
    return {
      inputs: [...this.inputs.values()],
      outputs: this.outputs,
      nodes: nodes.reverse(),
      initializers: [...this.initializers.values()].filter(({ name }) => needed.has(name)),
    };
  }

  /** Named by its content, so that two graphs with equal nodes have equal constants. */
  private constant(type: Initializer['type'], shape: readonly number[], values: ArrayBufferView): string {
    const digest = createHash('sha256').update(`${type} ${shape};`).update(bytesOf(values)).digest('hex');
    const name = `/constant_${digest.slice(0, 16)}`;
    this.initializers.set(name, { name, type, shape, bytes: () => [bytesOf(values)] });
    return name;
  }
}
