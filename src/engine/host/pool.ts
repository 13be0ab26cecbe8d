/**
 * The engine's memory. Fresh memory costs a page fault for every 4 kB, so it is reused from step to step, and
 * comes in large slabs that the system can back with huge pages.
 */
import { RunError } from '../../common/errors.ts';
import { ARRAY_CLASSES, type FloatArray, type Format } from '../formats.ts';
import { Slab } from './slab.ts';

/** Only what is used becomes resident. */
const SLAB_BYTES = 2 ** 28;
const LARGEST_ROOMY_SLAB = 2 ** 32 - 2 ** 22;
const STEPS_BETWEEN_TRIMS = 32;
const CACHE_LINE = 64;

/** A gap after each large array. On Zen, a load waits for a store that is a power of two plus a line or two away. */
const STAGGER = { fromLines: 1024, lines: 80 };

/** An odd number of lines, so that arrays of one size do not compete for the same sets of the cache. */
function footprint(bytes: number): number {
  const lines = Math.ceil(bytes / CACHE_LINE);
  return (lines + 1 - (lines % 2) + (lines >= STAGGER.fromLines ? STAGGER.lines : 0)) * CACHE_LINE;
}

function newSlab(bytes: number): Slab {
  try {
    // Room for the next array to be larger, and for its gradient, without a slab for each.
    return new Slab(Math.max(SLAB_BYTES, bytes, Math.min(4 * bytes, LARGEST_ROOMY_SLAB)));
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
    const megabytes = Math.round(bytes / 2 ** 20);
    throw new RunError(
      `Out of memory for a buffer of ${megabytes} MB. Use a smaller model or, if it is the batch that is large, lower train.micro_batch_size.`,
    );
  }
}

export class Pool {
  private readonly slabs = new Map<ArrayBufferLike, Slab>();
  private steps = 0;
  private inUse = 0;
  private peak = 0;

  allocate(size: number, format: Format): FloatArray {
    const ArrayClass = ARRAY_CLASSES[format];
    const bytes = footprint(size * ArrayClass.BYTES_PER_ELEMENT);
    for (const slab of this.slabs.values()) {
      const offset = slab.take(bytes);
      if (offset === undefined) continue;
      this.inUse += bytes;
      this.peak = Math.max(this.peak, this.inUse);
      return new ArrayClass(slab.buffer, offset, size);
    }
    this.addSlab(bytes);
    return this.allocate(size, format);
  }

  /** Only a new pool's first slab, which is as much as can be got ready before it is needed. */
  prepare(bytes: number): void {
    if (this.slabs.size === 0) this.addSlab(0).prepare(bytes);
  }

  /** Takes the very array that `allocate` gave. */
  free({ buffer, byteOffset, byteLength }: FloatArray): void {
    this.inUse -= footprint(byteLength);
    (this.slabs.get(buffer) as Slab).giveBack(byteOffset, footprint(byteLength));
  }

  takeTransientPeak(): number {
    const transient = this.peak - this.inUse;
    this.peak = this.inUse;
    return transient;
  }

  trim(): void {
    if (++this.steps % STEPS_BETWEEN_TRIMS === 0) for (const slab of this.slabs.values()) slab.trim();
  }

  private addSlab(bytes: number): Slab {
    const slab = newSlab(bytes);
    this.slabs.set(slab.buffer, slab);
    return slab;
  }
}
