/** An int8 tensor `NAME` stands for its product with `NAME_scale`, which has a number for each channel. */
import { elementCount } from '../common/shape.ts';

export interface Scales {
  /** The tensor's shape, with 1 for every axis but the channels'. */
  shape: readonly number[];
  values: Float32Array;
}

export function scaleNameOf(name: string): string {
  return `${name}_scale`;
}

export function scalesFit(shape: readonly number[], scaleShape: readonly number[]): boolean {
  return (
    scaleShape.length === shape.length &&
    scaleShape.every((size, axis) => size === 1 || size === shape[axis]) &&
    scaleShape.filter((size) => size !== 1).length <= 1
  );
}

/** From an element's place in the tensor to its scale's. */
export function channelFinder(
  shape: readonly number[],
  scaleShape: readonly number[],
): (at: number) => number {
  const run = elementCount(shape.slice(scaleShape.findIndex((size) => size !== 1) + 1));
  const channels = elementCount(scaleShape);
  return (at) => Math.floor(at / run) % channels;
}

/** Multiplies the tensor's elements from `start` on, which `values` holds, by their scales. */
export function applyScales(
  values: Float32Array,
  start: number,
  shape: readonly number[],
  scales: Scales,
): void {
  const channelOf = channelFinder(shape, scales.shape);
  for (let i = 0; i < values.length; i++) values[i] *= scales.values[channelOf(start + i)];
}
