/** The C++ addon's interface. It checks no sizes: callers do. An absent array skips that part of the work. */
import { join } from 'node:path';
import { type AddonSpec, loadAddon } from '../../common/addon-build.ts';
import { packageRoot } from '../../common/version.ts';
import type { FloatArray } from '../formats.ts';
import type { Loops, Pages, Pass, Window } from '../host/routines.ts';

export const ONEDNN_ADDON: AddonSpec = {
  name: 'onednn',
  sourceFolder: join(packageRoot, 'src/engine/native/addon'),
  library: {
    name: 'oneDNN',
    header: 'dnnl.hpp',
    link: ['dnnl'],
    packages: { apt: ['libdnnl-dev'], brew: ['onednn'] },
  },
  // None of these changes a result: they only let loops with square roots and choices be vectorised.
  flags: [
    '-fno-math-errno',
    '-fno-trapping-math',
    ...(process.arch === 'x64' ? ['-mprefer-vector-width=512'] : []),
  ],
  openmp: true,
};

/** A prepared oneDNN primitive. */
export type Plan = { readonly brand: unique symbol };

/** Formats are passed as their places in `FORMATS`. */
export interface Addon extends Loops, Pages {
  setThreads(threads: number): void;
  libraryVersion(): string;
  instructionSet(): string;

  /** Whether the addon's own products, `directFilterGradient` and Winograd's way take bf16 as well as fp32. */
  multipliesPairs(): boolean;
  product(
    a: FloatArray,
    b: FloatArray,
    result: FloatArray,
    rows: number,
    inner: number,
    columns: number,
    transposeA: boolean,
    transposeB: boolean,
    bias: Float32Array | undefined,
    relu: boolean,
  ): void;

  planMatmul(
    rows: number,
    inner: number,
    columns: number,
    transposeA: boolean,
    transposeB: boolean,
    input: number,
    output: number,
    bias: boolean,
    relu: boolean,
  ): Plan;
  /** The same product, from a copy of the second matrix in the kernel's own layout. */
  planInnerProduct(
    rows: number,
    inner: number,
    columns: number,
    transposeB: boolean,
    format: number,
    bias: boolean,
    relu: boolean,
  ): Plan;
  /** With `swapsChannels`, the filters are `[in, out, height, width]`. */
  planConvolution(
    pass: Pass,
    window: Window,
    format: number,
    bias: boolean,
    relu: boolean,
    swapsChannels: boolean,
  ): Plan;
  planPooling(pass: Pass, window: Window, format: number, maximum: boolean): Plan;
  /** Takes the inputs, then the output, then the bias or the pooling workspace. */
  runPlan(plan: Plan, ...arrays: Array<FloatArray | undefined>): void;
  workspaceBytes(plan: Plan): number;

  thinConvolution(
    window: Window,
    x: FloatArray,
    filters: FloatArray,
    bias: Float32Array | undefined,
    relu: boolean,
    y: FloatArray,
  ): void;
  thinFilterGradient(window: Window, dy: FloatArray, x: FloatArray, gradient: FloatArray): void;
  /** For a window with no dilation. */
  directFilterGradient(window: Window, dy: FloatArray, x: FloatArray, gradient: FloatArray): void;
  /** For 3×3 windows that keep the size. `isBackward` takes the filters turned round, to give the input's gradient. */
  winograd(
    window: Window,
    x: FloatArray,
    filters: FloatArray,
    isBackward: boolean,
    bias: Float32Array | undefined,
    relu: boolean,
    y: FloatArray,
  ): void;
  winogradFilterGradient(window: Window, dy: FloatArray, x: FloatArray, gradient: FloatArray): void;
  /** Reverses each run of `taps` values. */
  mirrorFilters(filters: FloatArray, taps: number, mirrored: FloatArray): void;
  /** Joins the rows of `together` images at a time. Each row of `row` values is filled up with zeros to `pitch`. */
  placeSideBySide(
    images: FloatArray,
    height: number,
    row: number,
    together: number,
    pitch: number,
    strips: FloatArray,
  ): void;
}

/** This thread's addon, once the engine has started. */
export let addon: Addon;

export async function loadNativeAddon(onCompile?: () => void): Promise<void> {
  // OpenMP reads this as it loads. Threads should spin through the JavaScript between two steps, as waking them is
  // slow; its default of three times as long only adds to the cost of sharing a core with another process.
  if (!process.env.OMP_WAIT_POLICY) process.env.GOMP_SPINCOUNT ??= '100000';
  addon ??= await loadAddon<Addon>(ONEDNN_ADDON, onCompile);
}
