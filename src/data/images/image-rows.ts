/** Images, from files or arrays, as model inputs. They keep their stored type until a batch is gathered. */
import type { Sides } from '../../recipe/sections/images.ts';
import { type Draw, sampleKey } from '../dataset.ts';
import type { ImageEncoding } from '../preprocessing.ts';
import { type InputRows, reusedFloats } from '../rows.ts';
import { Column } from '../store/column.ts';
import { type Canvas, drawWindow } from './resample.ts';
import { pictureReader, type StoredImages } from './stored-images.ts';
import { type Augment, centredWindow, randomWindow, windowInImage } from './window.ts';

/** The size that images have before the model's window is cut from them. */
export function frameOf({ uncropped, height, width }: ImageEncoding): Sides {
  return uncropped ?? [height, width];
}

function scalePixels(drawn: Float64Array, encoding: ImageEncoding, into: Float32Array): void {
  const { channels, low, high, scale } = encoding;
  for (let channel = 0; channel < channels; channel++) {
    const [mean, deviation] = scale ? [scale.mean[channel], scale.deviation[channel]] : [0, 1];
    for (let at = channel; at < drawn.length; at += channels)
      into[at] = (drawn[at] / (high - low) - mean) / deviation;
  }
}

/** `augment` applies only to the batches that come with a draw, which are those of training. */
export function imageRows(images: StoredImages, encoding: ImageEncoding, augment?: Augment): InputRows {
  const { height, width, channels, low, fit } = encoding;
  const length = height * width * channels;
  const read = pictureReader(images);
  const frame = frameOf(encoding);
  const centred = centredWindow(frame, [height, width]);
  const { shape, source, isPlanar } = images;
  const isAsStored = !encoding.uncropped && low === 0 && shape.height === height && shape.width === width;
  const plainBytes =
    isAsStored && source.type === 'uint8' && (!isPlanar || channels === 1) && new Column(source);

  function paint(row: number, place: number, draw: Draw | undefined, values: Canvas['values']): void {
    const picture = read(row);
    const key = augment && draw && sampleKey(draw, place);
    if (!key && isAsStored) {
      values.set(picture.values);
      return;
    }
    const window = key ? randomWindow(frame, [height, width], augment, key) : centred;
    const inImage = windowInImage(window, frame, [picture.height, picture.width], fit);
    drawWindow(picture, inImage, low, { values, height, width });
  }

  let bytes = new Uint8Array(0);
  function gatherBytes(rows: Uint32Array, draw?: Draw): Uint8Array {
    if (bytes.length < rows.length * length) bytes = new Uint8Array(rows.length * length);
    if (plainBytes && !(augment && draw)) plainBytes.gather(rows, bytes);
    else {
      for (let at = 0; at < rows.length; at++)
        paint(rows[at], at, draw, new Uint8ClampedArray(bytes.buffer, at * length, length));
    }
    return bytes.subarray(0, rows.length * length);
  }

  const floats = reusedFloats();
  const drawn = new Float64Array(length);
  function gatherFloats(rows: Uint32Array, draw?: Draw): Float32Array {
    const values = floats(rows.length * length);
    for (let at = 0; at < rows.length; at++) {
      paint(rows[at], at, draw, drawn);
      scalePixels(drawn, encoding, values.subarray(at * length));
    }
    return values;
  }

  const gather = encoding.elementType === 'uint8' && !encoding.scale ? gatherBytes : gatherFloats;
  return {
    size: images.source.size,
    inputs: (rows, draw) => ({ values: gather(rows, draw), shape: [rows.length, height, width, channels] }),
  };
}
