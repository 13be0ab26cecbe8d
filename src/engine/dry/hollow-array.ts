/** Arrays that have a length and a format, but no elements: they can be of any size. */
import type { FloatArray, Format } from '../formats.ts';

type HollowClass = new (length: number) => FloatArray;

function hollow(Real: new (length: number) => object, bytesPerElement: number): HollowClass {
  return class Hollow extends Real {
    private readonly size: number;

    constructor(size: number) {
      super(0);
      this.size = size;
    }

    get length(): number {
      return this.size;
    }

    get byteLength(): number {
      return this.size * bytesPerElement;
    }

    /** For a kernel that views the memory as another type. Nobody writes to it, so it never becomes resident. */
    get buffer(): ArrayBuffer {
      return new ArrayBuffer(this.byteLength);
    }

    subarray(start = 0, end: number = this.size): Hollow {
      return new Hollow(Math.max(0, Math.min(end, this.size) - start));
    }

    fill(): this {
      return this;
    }

    set(): void {}
  } as unknown as HollowClass;
}

const CLASSES: Record<Format, HollowClass> = {
  fp32: hollow(Float32Array, 4),
  bf16: hollow(Uint16Array, 2),
  fp16: hollow(Int16Array, 2),
};

export function hollowArray(length: number, format: Format): FloatArray {
  return new CLASSES[format](length);
}
