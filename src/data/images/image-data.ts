/** Image files, in a folder for each class or listed in a table. */
import { InputError } from '../../common/errors.ts';
import type { Recipe } from '../../recipe/recipe.ts';
import { columnDataset } from '../arrays/array-batches.ts';
import type { Dataset } from '../dataset.ts';
import { filesOf } from '../files.ts';
import { applySplit, splitRows } from '../hold-out.ts';
import { encodeClasses, fitClasses } from '../labels.ts';
import type { ClassEncoding, ImageEncoding, Preprocessing } from '../preprocessing.ts';
import type { TargetRows } from '../rows.ts';
import { type PreparedData, readSplits, type Splits } from '../splits.ts';
import type { Table } from '../tables/table.ts';
import { categoryColumn } from '../tables/table-columns.ts';
import { layoutOf, readTables } from '../tables/table-splits.ts';
import { encodeTargets, fitTarget, labelNames, type TableTarget } from '../tables/targets/table-targets.ts';
import { quote, type Warn } from '../wording.ts';
import { fitImageEncoding } from './image-encoding.ts';
import { listLabelledImages } from './image-folder.ts';
import { forImageFiles, storeImages } from './image-store.ts';
import { listedImages } from './image-table.ts';
import type { StoredImages } from './stored-images.ts';

type Target = TableTarget;

/** A split's files and labels, wherever they were listed. */
interface Listing {
  files: string[];
  /** Each row's class, for a stratified hold-out. */
  classes?: string[];
  fitTarget(rows: Uint32Array): Target;
  targets(target: Target): TargetRows;
}

function listFolders({ data, task }: Recipe, warn: Warn): Promise<Splits<Listing>> {
  if (task.type !== 'classification') {
    throw new InputError(
      `Folders give classes. For ${task.type}, list the images in a table and set data.image.`,
    );
  }
  return readSplits(data, async (source, key): Promise<Listing> => {
    const images = listLabelledImages(filesOf(source, key), key, warn);
    const files = images.map(({ file }) => file);
    const labels = { names: images.map(({ label }) => label), placeOf: (row: number): string => files[row] };
    return {
      files,
      classes: labels.names,
      fitTarget: () => ({ kind: 'class', columns: [], classes: fitClasses(labels, warn) }),
      targets: (target) => encodeClasses(labels, (target as ClassEncoding).classes),
    };
  });
}

async function listTables(recipe: Recipe, column: string, warn: Warn): Promise<Splits<Listing>> {
  const { train, validation, test } = await readTables(recipe, warn);
  const [first] = train;
  const columns = labelNames(first, recipe, warn);
  if (columns.includes(first.nameOf(first.columnOf(column)))) {
    throw new InputError(
      `${first.headerPlace}: ${quote(column)} cannot be both the image and the label. Set data.label.`,
    );
  }
  const list = (tables: Table[]): Listing => ({
    files: listedImages(tables, column),
    classes: recipe.data.stratify ? categoryColumn(tables, columns[0]) : undefined,
    fitTarget: (rows) => fitTarget(tables, columns, rows, recipe, warn),
    // A model that was trained on folders names no columns.
    targets: (target) => encodeTargets(tables, { ...target, columns }),
  });
  return { train: list(train), validation: validation && list(validation), test: test && list(test) };
}

export function fitInput(images: StoredImages, rows: Uint32Array, { data }: Recipe): ImageEncoding {
  const { pixels = {}, image: column } = data;
  const whole: ImageEncoding = {
    kind: 'image',
    ...images.shape,
    elementType: 'uint8',
    low: 0,
    high: 255,
    fit: pixels.fit ?? 'cover',
    ...(column !== undefined && { table: { layout: layoutOf(data), column } }),
  };
  return fitImageEncoding(whole, images, rows, pixels);
}

function savedEncodings({ input, target }: Preprocessing): { input: ImageEncoding; target: Target } {
  if (input.kind === 'image' && 'columns' in target) return { input, target };
  throw new InputError(`The model was trained on ${input.kind} data, not images. Check data.format.`);
}

export async function loadImages(
  recipe: Recipe,
  preprocessing: Preprocessing | undefined,
  warn: Warn,
): Promise<PreparedData> {
  const { image: column, pixels: { size, channels, fit = 'cover', layout } = {}, augment } = recipe.data;
  if (layout) throw new InputError('data.pixels.layout has no effect on image files. Remove it.');
  const saved = preprocessing && savedEncodings(preprocessing);
  const { train, validation, test } = await (column === undefined
    ? listFolders(recipe, warn)
    : listTables(recipe, column, warn));
  const split = splitRows(train.files.length, recipe, train.classes);
  const target = saved?.target ?? train.fitTarget(split.kept);
  // A wrong label is reported before the slow decoding starts.
  const targets = new Map([train, validation, test].map((listing) => [listing, listing?.targets(target)]));

  const images = await storeImages(
    train.files,
    saved ? forImageFiles(saved.input).decoding : { size, channels, fit },
    warn,
  );
  const input = saved?.input ?? fitInput(images, split.kept, recipe);
  const { decoding, encoding } = forImageFiles(input);
  const encode = async (listing: Listing): Promise<Dataset> => {
    const stored = listing === train ? images : await storeImages(listing.files, decoding, warn);
    return columnDataset(
      { ...stored, encoding, augment },
      targets.get(listing) as TargetRows,
      (row) => listing.files[row],
    );
  };
  return {
    preprocessing: { input, target },
    ...applySplit(await encode(train), split),
    ...(validation && { validation: await encode(validation) }),
    test: test && (await encode(test)),
  };
}
