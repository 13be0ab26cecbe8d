/** Decodes image files once, at one size, into a column. */
import { InputError } from '../../common/errors.ts';
import { type Fit, type Sides, sidesOf } from '../../recipe/sections/images.ts';
import type { ImageEncoding } from '../preprocessing.ts';
import { allInOrder } from '../splits.ts';
import { convertOnce } from '../store/store.ts';
import type { Warn } from '../wording.ts';
import { decodeImage, type ImageShape, measureImage } from './decode-image.ts';
import type { PixelsConfig } from './image-encoding.ts';
import { FEWEST_CACHED_IMAGES, hashImages } from './image-hash.ts';
import { frameOf } from './image-rows.ts';
import type { StoredImages } from './stored-images.ts';

/** Enough to keep Node's four pool threads busy. */
const DECODED_AT_ONCE = 8;
/** Without `data.pixels.size`, larger or mixed images get the fallback side. */
const LONGEST_KEPT_SIDE = 512;
const FALLBACK_SIDE = 64;

/** What is left out is settled by looking at the images. */
export interface Decoding {
  size?: PixelsConfig['size'];
  channels?: number;
  fit: Fit;
}

/** What a model's encoding makes of image files, which are bytes whatever it was trained on. */
export function forImageFiles(encoding: ImageEncoding): { decoding: Decoding; encoding: ImageEncoding } {
  if (encoding.channels !== 1 && encoding.channels !== 3) {
    throw new InputError(
      `The model reads ${encoding.channels} channels, and image files give 1 or 3. Use a .npy array.`,
    );
  }
  return {
    decoding: { size: frameOf(encoding), channels: encoding.channels, fit: encoding.fit ?? 'cover' },
    encoding: { ...encoding, elementType: 'uint8', low: 0, high: 255 },
  };
}

async function* inTurn<Value>(
  files: string[],
  read: (file: string) => Promise<Value>,
): AsyncGenerator<Value> {
  for (let first = 0; first < files.length; first += DECODED_AT_ONCE) {
    yield* await allInOrder(files.slice(first, first + DECODED_AT_ONCE).map(read));
  }
}

async function sharedSize(files: string[], warn: Warn): Promise<Sides> {
  const { height, width } = await measureImage(files[0]);
  let problem = Math.max(height, width) > LONGEST_KEPT_SIDE && `are as large as ${height}×${width}`;
  for await (const other of inTurn(problem ? [] : files, measureImage)) {
    if (other.height === height && other.width === width) continue;
    problem = `differ in size (${height}×${width}, ${other.height}×${other.width})`;
    break;
  }
  if (!problem) return [height, width];
  warn(
    `The images ${problem}, so all are resized to ${FALLBACK_SIDE}×${FALLBACK_SIDE}. Set data.pixels.size to confirm or change that.`,
  );
  return [FALLBACK_SIDE, FALLBACK_SIDE];
}

async function mostChannels(files: string[]): Promise<number> {
  for await (const { channels } of inTurn(files, measureImage)) if (channels === 3) return 3;
  return 1;
}

/** `isKept: false` is for images that are read only once. */
export async function storeImages(
  files: string[],
  { size, channels, fit }: Decoding,
  warn: Warn,
  isKept = true,
): Promise<StoredImages> {
  const isCached = isKept && files.length >= FEWEST_CACHED_IMAGES;
  const { meta: shape, column } = await convertOnce<ImageShape>(
    {
      files: [],
      settings: isCached && ['images', 1, await hashImages(files), size && sidesOf(size), channels, fit],
      isCached,
      async build(store, warnAlways) {
        const [height, width] = size ? sidesOf(size) : await sharedSize(files, warnAlways);
        const wanted = { height, width, channels: channels ?? (await mostChannels(files)) };
        const writer = store.column('pixels', 'uint8', height * width * wanted.channels);
        for await (const pixels of inTurn(files, (file) => decodeImage(file, wanted, fit)))
          writer.append(pixels);
        return wanted;
      },
    },
    warn,
  );
  return { source: column('pixels').source, shape, isPlanar: false };
}
