/** A field that holds a row of an array, or an image file's content. It never names a file or an address. */
import { InputError } from '../../common/errors.ts';
import { columnRows } from '../arrays/array-batches.ts';
import { arrayInputs } from '../arrays/array-inputs.ts';
import type { Inputs } from '../dataset.ts';
import { decodeImage, MAX_IMAGE_PIXELS, measureImage } from '../images/decode-image.ts';
import { frameOf, imageRows } from '../images/image-rows.ts';
import { forImageFiles } from '../images/image-store.ts';
import type { ImageEncoding, VectorEncoding } from '../preprocessing.ts';
import type { Field } from './fields.ts';
import { nestedArray } from './nested-array.ts';

const ONLY_ROW = Uint32Array.of(0);
const DATA_URL = /^data:[\w/+.-]*;base64,/;
const NOT_BASE64 = /[^\w+/=\s-]/;
const AS_IMAGE = "Give the image file's content in base64, or its pixels as nested lists.";

/** What several images may have between them. A file of a few kilobytes can hold a vast image. */
export class PixelAllowance {
  #left = MAX_IMAGE_PIXELS;

  spend(pixels: number, place: string): void {
    this.#left -= pixels;
    if (this.#left >= 0) return;
    throw new InputError(
      `${place}: over the limit of ${MAX_IMAGE_PIXELS / 1e6} million pixels in one request. Scale the images down, or send fewer.`,
    );
  }
}

function bytesOf(text: string, place: string): Uint8Array {
  const content = text.replace(DATA_URL, '');
  if (content !== '' && !NOT_BASE64.test(content)) return Buffer.from(content, 'base64');
  throw new InputError(`${place}: this is not base64, and no path or URL is opened. ${AS_IMAGE}`);
}

async function decoded(
  bytes: Uint8Array,
  input: ImageEncoding,
  name: string,
  allowance: PixelAllowance | undefined,
): Promise<Inputs> {
  const { decoding, encoding } = forImageFiles(input);
  if (allowance) {
    const { height, width } = await measureImage({ name, bytes });
    allowance.spend(height * width, name);
  }
  const [height, width] = frameOf(input);
  const shape = { height, width, channels: input.channels };
  const pixels = await decodeImage({ name, bytes }, shape, decoding.fit);
  const values = new SharedArrayBuffer(pixels.length);
  new Uint8Array(values).set(pixels);
  const source = { type: 'uint8', size: 1, values, layout: { width: pixels.length } } as const;
  const inputs = imageRows({ source, shape, isPlanar: false }, encoding).inputs(ONLY_ROW);
  // This model's nested lists give floats, and a batch has one type.
  if (inputs.values instanceof Uint8Array && input.elementType !== 'uint8')
    return { ...inputs, values: Float32Array.from(inputs.values, (byte) => byte / 255) };
  return inputs;
}

export function vectorField({ value, place }: Field, input: VectorEncoding): Inputs {
  return columnRows(arrayInputs(nestedArray(value, 'float32', place), input)).inputs(ONLY_ROW);
}

export async function imageField(
  { value, place }: Field,
  input: ImageEncoding,
  allowance: PixelAllowance | undefined,
): Promise<Inputs> {
  if (!Array.isArray(value)) {
    if (typeof value !== 'string' && !(value instanceof Uint8Array))
      throw new InputError(`${place}: this is not an image. ${AS_IMAGE}`);
    if (input.channels !== 1 && input.channels !== 3)
      throw new InputError(
        `${place}: no image file has this model's ${input.channels} channels. Give nested lists.`,
      );
    return decoded(typeof value === 'string' ? bytesOf(value, place) : value, input, place, allowance);
  }
  const array = nestedArray(value, input.elementType, place);
  if (array.rowShape.length > 1) return columnRows(arrayInputs(array, input)).inputs(ONLY_ROW);
  throw new InputError(
    `${place}: this list is flat. Nest it as ${[...frameOf(input), input.channels].join('×')}.`,
  );
}
