import type { FloatArray } from '../formats.ts';
import type { Product } from '../host/routines.ts';
import { addon, type Plan } from './addon.ts';
import { cached, cpu, FP32, run, suitsTiles } from './plans.ts';

/** With fewer rows, reading the weights is all the work, and oneDNN reads them without a copy. */
const ROWS_WORTH_TILES = 8;
/** Tiles take all of a 16-bit result's terms in one block, which must fit in the cache. */
const MOST_TERMS_AT_ONCE = 8192;
/** From this many rows, a copy of the weights in the kernel's own layout pays for itself. */
const ROWS_WORTH_PACKING = 512;
const NARROWEST_PACKED = 64;

export function matmul(a: FloatArray, b: FloatArray, result: FloatArray, product: Product): void {
  const { rows, inner, columns, transposeA = false, transposeB = false, bias, relu = false } = product;
  const batch = transposeA ? inner : rows;
  // oneDNN divides by an empty batch's size.
  if (batch === 0) {
    result.fill(0);
    return;
  }
  const fitsBlocks = result instanceof Float32Array || inner <= MOST_TERMS_AT_ONCE;
  if (rows >= ROWS_WORTH_TILES && fitsBlocks && suitsTiles(a)) {
    addon.product(a, b, result, rows, inner, columns, transposeA, transposeB, bias, relu);
    return;
  }
  const planFor = (count: number, format: number): Plan => {
    const output = result instanceof Float32Array ? FP32 : format;
    const isLarge = count >= ROWS_WORTH_PACKING && Math.min(inner, columns) >= NARROWEST_PACKED;
    if (!transposeA && isLarge && output === format && cpu.hasAvx512) {
      const args = [count, inner, columns, transposeB, format, bias !== undefined, relu] as const;
      return cached(`inner product ${args}`, () => addon.planInnerProduct(...args));
    }
    const shape = transposeA ? ([rows, count] as const) : ([count, inner] as const);
    const args = [
      ...shape,
      columns,
      transposeA,
      transposeB,
      format,
      output,
      bias !== undefined,
      relu,
    ] as const;
    return cached(`matmul ${args}`, () => addon.planMatmul(...args));
  };
  run(planFor, {
    rows: batch,
    leastRows: 256,
    first: a,
    second: b,
    output: result,
    sumsRows: transposeA,
    extra: bias,
  });
}
