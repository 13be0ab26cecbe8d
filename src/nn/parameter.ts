import { elementCount } from '../common/shape.ts';
import type { Tensor } from '../engine/tfjs.ts';
import type { Initializer } from './initializers.ts';

export class Parameter {
  readonly name: string;
  readonly shape: readonly number[];
  readonly size: number;
  readonly initialize: Initializer;
  belongsToNorm = false;
  /** By the model itself, whatever the recipe says. */
  isFrozen = false;
  /** The axis that counts a product's outputs. */
  outputAxis = 0;
  /** A view of its unit's flat buffer, set when the buffer is laid out. */
  tensor!: Tensor;

  constructor(name: string, shape: readonly number[], initialize: Initializer) {
    this.name = name;
    this.shape = shape;
    this.size = elementCount(shape);
    this.initialize = initialize;
  }
}

/** A block of the model whose parameters are stored, gathered and reduced together. */
export interface Unit {
  readonly name: string;
  readonly parameters: Parameter[];
}

/** Saved with the weights but not trained: batch norm's running statistics. */
export interface Statistic {
  readonly name: string;
  readonly values: Float32Array;
}
