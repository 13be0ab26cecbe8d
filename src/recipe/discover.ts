/** Finds the recipes that a file, folder or glob stands for. */
import { existsSync, type Stats, statSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { distance } from 'fastest-levenshtein';
import { InputError } from '../common/errors.ts';
import { printable } from '../common/printable.ts';
import { hasSameLetters } from './diagnostic.ts';
import { fileKeys } from './recipe.ts';
import { isParameterFile } from './universal/parameters.ts';
import { parseTree } from './yaml/parse.ts';
import { MAX_SOURCE_BYTES, readSource, type Source } from './yaml/source.ts';

export interface Discovery {
  recipes: string[];
  /** YAML that belongs to other tools. */
  skipped: string[];
}

/** A run and a sweep keep a copy of their recipe beside one of these. */
const OUTPUT_MARKS = ['fingerprint.json', 'sweep.json'];
/** Many tools' files have a name, so that says nothing. */
const OUR_KEYS = Object.keys(fileKeys).filter((name) => name !== 'name');
/** Kubernetes, CI services, pre-commit, Compose and conda, whose files may have a key of ours too. */
const THEIR_KEYS = ['apiVersion', 'jobs', 'stages', 'repos', 'services', 'dependencies'];

/** A file that is named outright is always taken for a recipe. */
export async function discover(target: string): Promise<Discovery> {
  const isFolder = statOrNothing(target)?.isDirectory();
  if (isFolder === false || (!isFolder && !/[*?[{]/.test(target))) return { recipes: [target], skipped: [] };

  const { glob } = await import('tinyglobby');
  const matches = isFolder
    ? (
        await glob('**/*.{yml,yaml}', {
          cwd: target,
          ignore: ['**/node_modules/**'],
          caseSensitiveMatch: false,
        })
      ).map((file) => join(target, file))
    : await glob(target, { expandDirectories: false });
  const found: Discovery = { recipes: [], skipped: [] };
  for (const file of matches.sort()) {
    if (isInPackage(file) && !isInPackage(target)) continue;
    if (isOutput(file) && resolve(dirname(file)) !== resolve(target)) continue;
    found[isForeign(file) ? 'skipped' : 'recipes'].push(file);
  }
  if (found.recipes.length === 0) throw new InputError(`No recipes found in ${printable(target)}.`);
  return found;
}

function statOrNothing(path: string): Stats | undefined {
  try {
    return statSync(path);
  } catch {
    // Reading it as a recipe will say what is wrong.
    return undefined;
  }
}

function isInPackage(path: string): boolean {
  return path.split(/[/\\]/).includes('node_modules');
}

function isOutput(file: string): boolean {
  return OUTPUT_MARKS.some((mark) => existsSync(join(dirname(file), mark)));
}

/** In doubt a file is a recipe, so that a broken one fails the check instead of escaping it. */
function isForeign(file: string): boolean {
  if ((statOrNothing(file)?.size ?? 0) > MAX_SOURCE_BYTES) return true;
  let source: Source;
  try {
    source = readSource(file);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return false;
  }
  const tree = parseTree(source, []);
  if (tree?.kind === 'list') return true;
  if (tree && isParameterFile(tree)) return false;
  const names =
    tree?.kind === 'mapping' ? [...tree.entries.keys()] : (source.text.match(/^[\w-]+(?=:)/gm) ?? []);
  if (names.some((name) => THEIR_KEYS.includes(name))) return true;
  return names.length > 0 && !names.some(resemblesOurs);
}

/** The same key but for its case, one letter, or the order of its letters. */
function resemblesOurs(written: string): boolean {
  const name = written.toLowerCase();
  return OUR_KEYS.some((ours) => distance(name, ours) <= 1 || hasSameLetters(name, ours));
}
