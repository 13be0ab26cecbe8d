/** Finds the image files under a folder, in an order that is the same on every machine. */
import { readdirSync, realpathSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { InputError } from '../../common/errors.ts';
import type { DataConfig } from '../../recipe/recipe.ts';
import { expandPaths, unreadable } from '../files.ts';
import { byCodePoint } from '../statistics.ts';
import { countOf, quoteList, type Warn } from '../wording.ts';

export interface LabelledImage {
  file: string;
  label: string;
}

/** What file managers, archivers and notebooks leave behind. */
const CLUTTER = /^(\..*|thumbs\.db|desktop\.ini|__MACOSX|@eaDir|\$RECYCLE\.BIN)$/i;
const SPLIT_NAME = /^(train(ing)?|val(id(ation)?)?|test(ing)?)$/i;

/** Formats that cannot be decoded count too, so that they are refused and not passed over. */
export function isImageName(file: string): boolean {
  return /\.(jpe?g|jfif|png|webp|gif|tiff?|avif|hei[cf]|bmp|p[bgp]m)$/i.test(file);
}

export function isFolder(path: string): boolean {
  try {
    return statSync(path).isDirectory();
  } catch {
    return false;
  }
}

/** Unless the recipe says so, its first training path tells. */
export function readsImageFiles({
  format,
  train,
  image,
  pixels,
  augment,
  label,
  features,
  text,
  inputs,
  reader,
}: DataConfig): boolean {
  if (inputs) return false;
  if (format === 'images' || image !== undefined) return true;
  if (format || reader || !Array.isArray(train) || (label ?? features ?? text)) return false;
  const [first] = expandPaths(train, 'data.train');
  return (
    isFolder(first) || isImageName(first) || (Boolean(pixels ?? augment) && !/\.np[yz](\.gz)?$/i.test(first))
  );
}

function entriesOf(folder: string): { folders: string[]; files: string[] } {
  try {
    const entries = readdirSync(folder, { withFileTypes: true })
      .filter(({ name }) => !CLUTTER.test(name))
      .sort((left, right) => byCodePoint(left.name.normalize(), right.name.normalize()));
    const [folders, files]: string[][] = [[], []];
    for (const entry of entries) {
      const path = join(folder, entry.name);
      (entry.isDirectory() || (entry.isSymbolicLink() && isFolder(path)) ? folders : files).push(path);
    }
    return { folders, files };
  } catch (error) {
    throw unreadable(folder, error);
  }
}

/** `above` keeps a link to a parent from being followed for ever. */
function filesUnder(folder: string, above: string[]): string[] {
  const real = realpathSync(folder);
  if (above.includes(real)) return [];
  const { folders, files } = entriesOf(folder);
  return files.concat(folders.flatMap((inner) => filesUnder(inner, [...above, real])));
}

function warnOfSkipped(files: string[], reason: string, warn: Warn): void {
  if (files.length === 0) return;
  const others = files.length > 1 ? ` and ${countOf(files.length - 1, 'other file')}` : '';
  warn(`${files[0]}${others}: skipped, as ${reason}.`);
}

function warnOfOthers(files: string[], warn: Warn): void {
  const others = files.filter((file) => !isImageName(file));
  warnOfSkipped(others, 'the name is not that of an image', warn);
}

function labelOf(folder: string): string {
  return basename(folder).trim().normalize();
}

/** A folder a class. Folders within a class belong to it. */
export function listClassFolders(root: string, warn: Warn): LabelledImage[] {
  const { folders, files: loose } = entriesOf(root);
  const names = folders.map(labelOf);
  if (names.length > 0 && names.every((name) => SPLIT_NAME.test(name))) {
    throw new InputError(
      `${root}: its folders (${quoteList(names)}) are splits, not classes. Name each in data.train, data.validation or data.test.`,
    );
  }
  const contents = folders.map((folder) => filesUnder(folder, [realpathSync(root)]));
  const images = contents.flatMap((files, at) => {
    const found = files.filter(isImageName);
    if (found.length === 0) warn(`${folders[at]}: holds no images, so it is not a class.`);
    return found.map((file) => ({ file, label: names[at] }));
  });
  if (images.length === 0) {
    throw new InputError(
      `${root}: has no folder with images. Make a folder for each class, or list the images in a table and set data.image. For a folder of other data, use a glob such as *.csv.`,
    );
  }
  warnOfSkipped(loose.filter(isImageName), "it is in no class's folder", warn);
  warnOfOthers(contents.flat(), warn);
  return images;
}

/** A split's images. One that a glob names has the class of the folder that holds it. */
export function listLabelledImages(patterns: string[], key: string, warn: Warn): LabelledImage[] {
  const paths = expandPaths(patterns, key).filter((path) => !CLUTTER.test(basename(path)) || isFolder(path));
  const images = paths.flatMap((path) => {
    if (isFolder(path)) return listClassFolders(path, warn);
    return isImageName(path) ? [{ file: path, label: labelOf(dirname(path)) }] : [];
  });
  if (images.length === 0) {
    throw new InputError(
      `${patterns[0]}: neither a folder nor an image. Check ${key} or, for a table of paths, set data.image.`,
    );
  }
  warnOfOthers(
    paths.filter((path) => !isFolder(path)),
    warn,
  );
  return images;
}

/** Every image that `paths` name or hold, whatever its folder. */
export function listImages(paths: string[], warn: Warn): string[] {
  const files = paths.flatMap((path) => (isFolder(path) ? filesUnder(path, []) : path));
  const images = files.filter(isImageName);
  if (images.length === 0) throw new InputError(`${paths[0]}: holds no images.`);
  warnOfOthers(files, warn);
  return images;
}
