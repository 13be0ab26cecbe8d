import CRC32 from 'crc-32';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { decodeImage, measureImage } from '../../src/data/images/decode-image.ts';
import { drawWindow } from '../../src/data/images/resample.ts';
import { centredWindow, windowInImage } from '../../src/data/images/window.ts';
import { FITS } from '../../src/recipe/sections/images.ts';
import { assertClose } from '../support/samples.ts';
import { pillow } from './array-fixtures.ts';
import { assertRefused } from './support.ts';

const source = (bytes: Uint8Array) => ({ name: 'upload', bytes });
const SMALL = { height: 8, width: 12, channels: 3 };

for (const [name, { file, height, width, pixels }] of Object.entries(pillow.decoded)) {
  test(`${name} has the pixels that Pillow gives it`, async () => {
    const channels = /^(grey|bilevel)/.test(name) ? 1 : 3;
    assert.equal(await measureImage(source(file)), { height, width, channels });
    const decoded = await decodeImage(source(file), { height, width, channels: 3 });
    // Blending rounds.
    assertClose([...decoded], [...pixels], name.includes('alpha') ? 1 : 0);
  });
}

test("colour becomes Pillow's grey", async () => {
  const grey = await decodeImage(source(pillow.decoded['rgb.png'].file), { ...SMALL, channels: 1 });
  assertClose([...grey], [...pillow.grey.pixels], 0);
});

function drawn(window) {
  const canvas = { values: new Uint8ClampedArray(12 * 12 * 3), height: 12, width: 12 };
  drawWindow({ height: 24, width: 36, channels: 3, values: pillow.large.pixels }, window, 0, canvas);
  return [...canvas.values];
}

for (const fit of FITS) {
  test(`fit: ${fit} resizes files and arrays as Pillow does`, async () => {
    const expected = [...pillow.resized[fit].pixels];
    // Pillow rounds between its two passes.
    assertClose(
      drawn(windowInImage(centredWindow([12, 12], [12, 12]), [12, 12], [24, 36], fit)),
      expected,
      1,
    );
    const decoded = await decodeImage(source(pillow.large.file), { height: 12, width: 12, channels: 3 }, fit);
    // libvips repeats the edge pixels, where Pillow weighs the others up.
    assertClose([...decoded], expected, 3);
  });
}

test('a fractional window is enlarged as Pillow enlarges it', () => {
  const window = [
    { start: 5.5, length: 7 },
    { start: 3.25, length: 8.5 },
  ];
  assertClose(drawn(window), [...pillow.enlarged.pixels], 1);
});

test('damaged, huge and unsuitable images are refused by name', async () => {
  const refused = (bytes: Uint8Array, message: RegExp) =>
    assertRefused(decodeImage(source(bytes), SMALL), message);
  await refused(pillow.decoded['rgb.jpg'].file.subarray(0, -20), /^upload: damaged/);
  await refused(pillow.large.file.subarray(0, -100), /^upload: damaged/);
  await refused(new Uint8Array(0), /^upload: damaged/);
  await refused(Buffer.from('<html>Not found</html>'), /not a JPEG, PNG/);
  await refused(
    Buffer.from('<svg xmlns="http://www.w3.org/2000/svg" width="1" height="1"/>'),
    /^upload: .*JPEG/,
  );
  await refused(pillow.float, /no set range/);
  const huge = Buffer.from(pillow.large.file);
  for (const place of [16, 20]) huge.writeUInt32BE(20_000, place);
  huge.writeInt32BE(CRC32.buf(huge.subarray(12, 29)), 29);
  await refused(huge, /20000×20000 pixels, and the limit is 100 million/);
});

test.run();
