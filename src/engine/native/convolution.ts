/** Chooses the fastest way to each pass of a convolution. The choice depends on shapes alone, never on timing. */
import { type FloatArray, type Format, formatOf } from '../formats.ts';
import { backend } from '../host/backend.ts';
import { Pass, type Window } from '../host/routines.ts';
import { addon, type Plan } from './addon.ts';
import { cached, cpu, run, suitsTiles } from './plans.ts';

const MOST_THIN_CHANNELS = 4;
const MOST_THIN_TAPS = 32;
/** Where its transforms pay for themselves, and its filters stay in the cache. */
const WINOGRAD = { fewestChannels: 16, mostFilterBytes: 2 ** 17, fewestPixels: 512, smallestImage: 16 };
const DIRECT_GRADIENT = {
  lanes: 16,
  groupBytes: 16,
  leastFill: 0.75,
  mostFilterValues: 2 ** 20,
  fewestPixels: 128,
};
/** AMX sums a filter's gradient along this many pixels of a row at once. */
const AMX_ROW = 32;

interface Extras {
  bias?: Float32Array;
  relu?: boolean;
  swapsChannels?: boolean;
}

/** Where oneDNN 2.6's bf16 convolutions give wrong answers: windows with gaps in or between them, or mostly off the image. */
function isUnusual({ height, width, kernelHeight, kernelWidth, stride, padding, dilation }: Window): boolean {
  const kernel = Math.max(kernelHeight, kernelWidth);
  const hasGaps = dilation > 1 || stride > Math.max(2, Math.min(kernelHeight, kernelWidth));
  return (
    hasGaps || 2 * padding > kernel || (stride > 1 && Math.min(height, width) <= Math.max(kernel, stride))
  );
}

function runPrimitive(
  pass: Pass,
  window: Window,
  [first, second, output]: FloatArray[],
  { bias, relu = false, swapsChannels = false }: Extras = {},
): void {
  const planFor = (samples: number, format: number): Plan => {
    const args = [pass, { ...window, samples }, format, bias !== undefined, relu, swapsChannels] as const;
    return cached(`convolution ${args} ${Object.values(args[1])}`, () => addon.planConvolution(...args));
  };
  const sumsRows = pass === Pass.backwardWeights;
  const work = { rows: window.samples, leastRows: 8, first, second, output, sumsRows, extra: bias };
  run(planFor, work, isUnusual(window));
}

function withRoom(size: number, format: Format, use: (room: FloatArray) => void): void {
  const room = backend.pool.allocate(size, format);
  try {
    use(room);
  } finally {
    backend.pool.free(room);
  }
}

function isThin({ channels, kernelHeight, kernelWidth }: Window): boolean {
  return channels <= MOST_THIN_CHANNELS && channels * kernelHeight * kernelWidth <= MOST_THIN_TAPS;
}

/** Whether the result is as large as the input, with each window centred on its pixel. */
function keepsSize({ kernelHeight, kernelWidth, stride, padding, dilation }: Window): boolean {
  return stride === 1 && dilation === 1 && kernelHeight === kernelWidth && kernelWidth === 2 * padding + 1;
}

function suitsWinograd(window: Window, values: FloatArray): boolean {
  const { samples, height, width, channels, outChannels, kernelWidth } = window;
  // It rounds bf16 in a way of its own, so there the choice must not follow how a batch is divided.
  const isLargeEnough = formatOf(values) === 'bf16' || samples * height * width >= WINOGRAD.fewestPixels;
  return (
    suitsTiles(values) &&
    kernelWidth === 3 &&
    keepsSize(window) &&
    Math.min(channels, outChannels) >= WINOGRAD.fewestChannels &&
    channels * outChannels * values.BYTES_PER_ELEMENT <= WINOGRAD.mostFilterBytes &&
    height * width >= WINOGRAD.smallestImage &&
    isLargeEnough
  );
}

/** It pads the channels to whole vectors and the samples to whole groups, and each thread sums all the filters. */
function suitsDirectGradient(window: Window, x: FloatArray, gradient: FloatArray): boolean {
  const fill = (count: number, unit: number): number => count / (Math.ceil(count / unit) * unit);
  const { samples, channels, outChannels, outHeight, outWidth, dilation } = window;
  const { lanes, groupBytes, leastFill, mostFilterValues, fewestPixels } = DIRECT_GRADIENT;
  const group = groupBytes / x.BYTES_PER_ELEMENT;
  return (
    suitsTiles(x) &&
    dilation === 1 &&
    fill(channels, lanes) * fill(outChannels, lanes) * fill(samples, group) >= leastFill &&
    gradient.length <= mostFilterValues &&
    samples * outHeight * outWidth >= fewestPixels
  );
}

/** The window of the input's gradient, for one that keeps the size. */
function backwards(window: Window): Window {
  return { ...window, channels: window.outChannels, outChannels: window.channels };
}

/** The input's gradient is a convolution too, by the filters turned round, and oneDNN's forward kernels are its best. */
function inputGradientByMirror(window: Window, [dy, filters, dx]: FloatArray[]): void {
  withRoom(filters.length, formatOf(filters), (mirrored) => {
    addon.mirrorFilters(filters, window.kernelHeight * window.kernelWidth, mirrored);
    runPrimitive(Pass.forward, backwards(window), [dy, mirrored, dx], { swapsChannels: true });
  });
}

/** Narrow images are joined into wide ones, with the padding's zeros between them. */
function filterGradientSideBySide(window: Window, [dy, x, gradient]: FloatArray[]): void {
  const { samples, height, width, padding } = window;
  const together = Math.floor(AMX_ROW / (width + padding));
  const [strips, stripWidth] = [Math.ceil(samples / together), together * (width + padding)];
  const withJoined = (images: FloatArray, channels: number, use: (joined: FloatArray) => void): void =>
    withRoom(strips * height * stripWidth * channels, 'bf16', (joined) => {
      addon.placeSideBySide(images, height, width * channels, together, (width + padding) * channels, joined);
      use(joined);
    });
  const wide = { ...window, samples: strips, width: stripWidth, outWidth: stripWidth };
  withJoined(dy, window.outChannels, (wideDy) =>
    withJoined(x, window.channels, (wideX) =>
      runPrimitive(Pass.backwardWeights, wide, [wideDy, wideX, gradient]),
    ),
  );
}

function inputGradient(window: Window, arrays: FloatArray[]): void {
  const [dy, filters, dx] = arrays;
  if (suitsWinograd(window, dy)) addon.winograd(backwards(window), dy, filters, true, undefined, false, dx);
  else if (keepsSize(window)) inputGradientByMirror(window, arrays);
  else runPrimitive(Pass.backwardData, window, arrays);
}

function filterGradient(window: Window, arrays: FloatArray[]): void {
  const [dy, x, gradient] = arrays;
  const isNarrow = keepsSize(window) && 3 * (window.width + window.padding) <= AMX_ROW;
  if (isThin(window)) addon.thinFilterGradient(window, dy, x, gradient);
  else if (suitsWinograd(window, x)) addon.winogradFilterGradient(window, dy, x, gradient);
  else if (suitsDirectGradient(window, x, gradient)) addon.directFilterGradient(window, dy, x, gradient);
  else if (isNarrow && formatOf(x) === 'bf16' && cpu.hasAmx) filterGradientSideBySide(window, arrays);
  else runPrimitive(Pass.backwardWeights, window, arrays);
}

export function convolve(
  pass: Pass,
  window: Window,
  arrays: FloatArray[],
  bias?: Float32Array,
  relu = false,
): void {
  const [x, filters, y] = arrays;
  if (window.samples === 0) y.fill(0);
  else if (pass === Pass.backwardData) inputGradient(window, arrays);
  else if (pass === Pass.backwardWeights) filterGradient(window, arrays);
  else if (isThin(window)) addon.thinConvolution(window, x, filters, bias, relu, y);
  else if (suitsWinograd(window, x)) addon.winograd(window, x, filters, false, bias, relu, y);
  else runPrimitive(pass, window, arrays, { bias, relu });
}
