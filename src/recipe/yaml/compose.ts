/** Gathers a recipe's files and `--set` overrides into one tree. */
import { realpathSync } from 'node:fs';
import { displayName } from '../../common/display-name.ts';
import { InputError } from '../../common/errors.ts';
import { type Diagnostic, diagnose, type Fault, invalid, quote } from '../diagnostic.ts';
import { extendsKey, recipeSpec } from '../recipe.ts';
import { resolveScalar } from '../scalar.ts';
import { isParameterFile } from '../universal/parameters.ts';
import { recipeTreeOf } from '../universal/tree.ts';
import { merge, normalize } from './merge.ts';
import { parseTree } from './parse.ts';
import { COMMAND_LINE, type Place, readSource } from './source.ts';
import { parseAllowingTabs } from './tabs.ts';
import { isBlank, isReset, type Node, placeOf } from './tree.ts';

const MAX_FILES = 16;

export interface Composition {
  /** Absent where a file could not be read or parsed. */
  tree?: Node;
  /** The real paths of the recipe's file and of those it extends, in that order. */
  files: string[];
  /** One of the files is in pytorch_universal_trainer's format. */
  isTranslated: boolean;
  warnings: Diagnostic[];
}

/** `parameterPatches` are the overrides that name keys of pytorch_universal_trainer's format. */
type Reading = Omit<Composition, 'tree'> & { parameterPatches: Node[] };

export function compose(file: string, overrides: readonly string[], faults: Fault[]): Composition {
  const patches = overrides.flatMap((override) => parseOverride(override, faults) ?? []);
  const reading: Reading = {
    files: [],
    isTranslated: false,
    warnings: [],
    parameterPatches: patches.filter(isParameterFile),
  };
  const start = { source: { name: displayName(file), text: '', folder: '.' }, offset: 0 };
  let tree = readChain(file, start, reading, faults);
  const { files, isTranslated, warnings } = reading;
  for (const patch of patches) {
    if (tree && !(isTranslated && isParameterFile(patch)))
      tree = merge(tree, normalize(patch, recipeSpec, faults), recipeSpec, faults);
  }
  return { tree, files, isTranslated, warnings };
}

function readChain(file: string, namedAt: Place, reading: Reading, faults: Fault[]): Node | undefined {
  const parsed = readFile(file, namedAt, reading, faults);
  if (!parsed) return undefined;
  if (isParameterFile(parsed)) {
    reading.isTranslated = true;
    const patched = reading.parameterPatches.reduce(
      (base, patch) => merge(base, patch, undefined, faults),
      parsed,
    );
    return recipeTreeOf(patched, faults, reading.warnings);
  }
  if (parsed.kind !== 'mapping' && !isBlank(parsed)) {
    faults.push(invalid(parsed.place, 'A recipe is a mapping with keys such as data, model and train.'));
    return undefined;
  }
  const entries = new Map(parsed.kind === 'mapping' ? parsed.entries : []);
  const parent = entries.get('extends');
  entries.delete('extends');
  const tree = normalize({ kind: 'mapping', place: parsed.place, entries }, recipeSpec, faults);
  if (!parent || isReset(parent)) return tree;

  const pathFaults: Fault[] = [];
  const parentFile = resolveScalar(parent, extendsKey.spec, 'extends', pathFaults);
  // Unlike other paths, this one is needed to check the recipe at all.
  faults.push(...pathFaults.map(({ place, message }) => invalid(place, message)));
  if (pathFaults.length > 0) return undefined;
  const base = readChain(String(parentFile), placeOf(parent), reading, faults);
  return base && merge(base, tree, recipeSpec, faults);
}

function readFile(
  file: string,
  namedAt: Place,
  { files, warnings }: Reading,
  faults: Fault[],
): Node | undefined {
  const identity = fileIdentity(file);
  if (files.includes(identity)) {
    const cycle = [...files.slice(files.indexOf(identity)), identity].map(displayName).join(' -> ');
    faults.push(invalid(namedAt, `These recipes extend each other in a cycle: ${cycle}.`));
    return undefined;
  }
  if (files.push(identity) > MAX_FILES) {
    faults.push(invalid(namedAt, `This chain of extends passes the limit of ${MAX_FILES} files.`));
    return undefined;
  }
  try {
    const source = readSource(file);
    if (source.isGuessed) {
      const place = { source, offset: Math.max(source.text.search(/\P{ASCII}/u), 0) };
      warnings.push(
        diagnose(place, 'Not UTF-8, so read as windows-1252. Save the recipe as UTF-8.', 'warning'),
      );
    }
    return parseAllowingTabs(source, faults);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    faults.push(invalid(namedAt, `Cannot read the recipe ${displayName(file)}: ${error.message}.`));
    return undefined;
  }
}

function fileIdentity(file: string): string {
  try {
    return realpathSync(file);
  } catch {
    // Reading it will say what is wrong.
    return file;
  }
}

/** `a.b=value` as the tree of `{a: {b: value}}`. */
function parseOverride(override: string, faults: Fault[]): Node | undefined {
  const source = { name: COMMAND_LINE, text: override, folder: process.cwd() };
  const keyPath = /^([\w-]+(?:\.[\w-]+){0,15})=/.exec(override)?.[1];
  if (keyPath === undefined || keyPath === 'extends') {
    const message = keyPath
      ? 'extends can only stand in a file.'
      : `--set takes key.path=value, as in optimizer.lr=1e-3, not ${quote(override)}.`;
    faults.push(invalid({ source, offset: 0 }, message));
    return undefined;
  }
  let node = parseTree(source, faults, keyPath.length + 1);
  if (!node) return undefined;
  let offset = keyPath.length + 1;
  for (const name of keyPath.split('.').reverse()) {
    offset -= name.length + 1;
    const place = { source, offset };
    node = { kind: 'mapping', place, entries: new Map([[name, { ...node, keyPlace: place }]]) };
  }
  return node;
}
