/**
 * What decides a run's result: the recipe's keys, and the content of the files it names.
 *
 * A key at its default is left out, so that a release which adds a key keeps every old fingerprint. That holds as
 * long as new keys are optional or have a fixed default, and no default ever changes.
 */

import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { hubWeightFiles } from '../../checkpoint/hub-weights.ts';
import { InputError, messageOf } from '../../common/errors.ts';
import { isObject } from '../../common/is-object.ts';
import { digestData } from '../../data/digest.ts';
import { unreadable } from '../../data/files.ts';
import { digestOfFile } from '../../data/store/file-digest.ts';
import { layersModelFiles } from '../../models/layers-model/file.ts';
import { CONFIG_FILE } from '../../models/pretrained/hub-config.ts';
import { choicesIn, isPluginChoice } from '../../plugins/choice.ts';
import { readsLabels } from '../../recipe/heads.ts';
import { type Recipe, recipeSpec } from '../../recipe/recipe.ts';
import { pretrainedFolders } from '../../recipe/sections/model.ts';
import { weightsConfigOf } from '../../recipe/sections/weights.ts';
import { type Keys, optionFor, type Spec } from '../../recipe/spec.ts';
import { digestTeacher } from '../teacher/digest.ts';

export interface InputFile {
  key: string;
  /** For messages only. */
  path: string;
  sha256: string;
}

export interface RunIdentity {
  fingerprint: string;
  /** By dotted name, in order of name. */
  keys: Record<string, unknown>;
  files: InputFile[];
}

export interface Change {
  key: string;
  description: string;
  /** More epochs or steps, with which a run can continue. */
  lengthens: boolean;
}

const FINGERPRINT_DIGITS = 12;
const LENGTH_KEYS = ['train.epochs', 'train.steps'];
/** Stands among a plugin type's options for the digest of its code. No option can have this name. */
const PLUGIN_CODE = '(code)';
/** They decide the result only where an evaluation steers the run. */
const EVALUATION_KEYS =
  /^(train\.evaluate_every|precision\.evaluation|task(\.heads\.[^.]+)?\.top_k|task\.metrics(\[.*)?)$/;
const IGNORED_KEYS = [
  'name',
  'mode',
  'output',
  'device',
  'engine',
  'threads',
  'strategy',
  'checkpoint',
  'log',
  'plugins',
  'callbacks',
  'data.prefetch_workers',
  'task.classes',
  'train.micro_batch_size',
  'train.max_time',
  'train.activation_checkpointing',
  'precision.overflow_tolerance',
];

type Entry = [name: string, value: unknown];

function isPath(spec: Spec, value: unknown): boolean {
  if (spec.kind === 'scalar') return spec.isPath === true && typeof value === 'string';
  if (spec.kind !== 'either') return false;
  const isChoice = spec.options.some(
    (option) => option.kind === 'scalar' && option.schema.enum?.includes(value),
  );
  return !isChoice && spec.options.some((option) => isPath(option, value));
}

function entriesOfKeys(keys: Keys, values: Record<string, unknown>, prefix: string): Entry[] {
  return Object.entries(keys).flatMap(([name, key]) => {
    const value = values[name];
    if (value === undefined || isDeepStrictEqual(value, key.default)) return [];
    return entriesOf(key.spec, value, prefix + name);
  });
}

function entriesOf(declared: Spec, value: unknown, name: string): Entry[] {
  if (IGNORED_KEYS.includes(name) || isPath(declared, value)) return [];
  const spec = optionFor(declared, Array.isArray(value) ? 'list' : 'mapping');
  if (spec?.kind === 'list' && Array.isArray(value)) {
    const isPlain = value.every((item) => !isObject(item) && !isPath(spec.item, item));
    return isPlain
      ? [[name, value]]
      : value.flatMap((item, i) => entriesOf(spec.item, item, `${name}[${i}]`));
  }
  const prefix = name && `${name}.`;
  if (spec?.kind === 'mapping' && isObject(value)) return entriesOfKeys(spec.keys, value, prefix);
  if (spec?.kind === 'variants' && isPluginChoice(value)) {
    const own = { type: value.name, ...value.options, [PLUGIN_CODE]: value.digest };
    return [
      ...Object.entries(own).map(([option, setting]): Entry => [prefix + option, setting]),
      ...entriesOfKeys(spec.sharedKeys ?? {}, { ...value }, prefix),
    ];
  }
  if (spec?.kind === 'dictionary' && isObject(value) && Object.values(value).every(isObject)) {
    const items = Object.entries(value).flatMap(([item, inner]) =>
      entriesOf(spec.value, inner, prefix + item),
    );
    return [[name, Object.keys(value)], ...items];
  }
  if (spec?.kind === 'variants' && isObject(value)) {
    const type: Entry[] = value.type === spec.defaultType ? [] : [[`${prefix}type`, value.type]];
    return [...type, ...entriesOfKeys(spec.variants[String(value.type)].keys, value, prefix)];
  }
  return [[name, value]];
}

function byCodeUnit(a: string, b: string): number {
  return Number(a > b) - Number(a < b);
}

/** The keys that decide the result and are not at their default, paths aside. */
export function decisiveKeys(recipe: Recipe, spec: Spec = recipeSpec): Record<string, unknown> {
  const schedules = [
    recipe.schedule,
    recipe.task.type === 'gan' ? recipe.task.discriminator_schedule : undefined,
  ];
  const evaluationMatters =
    schedules.some((schedule) => schedule?.type === 'plateau') || recipe.train.early_stopping !== undefined;
  const entries = entriesOf(spec, recipe, '').filter(
    ([name]) => evaluationMatters || !EVALUATION_KEYS.test(name),
  );
  return Object.fromEntries(entries.sort(([a], [b]) => byCodeUnit(a, b)));
}

function digestWeights(path: string | undefined): InputFile[] {
  if (path === undefined) return [];
  try {
    return [{ key: 'model.weights', path, sha256: digestOfFile(path) }];
  } catch (error) {
    throw new InputError(
      `${path}: cannot read model.weights (${messageOf(error)}). Name a safetensors file.`,
    );
  }
}

function digestNamed(key: string, path: string): InputFile {
  try {
    return { key, path, sha256: digestOfFile(path) };
  } catch (error) {
    throw unreadable(path, error);
  }
}

function digestPretrained({ model }: Recipe): InputFile[] {
  return pretrainedFolders(model).flatMap(({ keyPath: key, path: folder }) =>
    [join(folder, CONFIG_FILE), ...hubWeightFiles(folder)]
      // A file that is missing is for the loader to explain.
      .filter((path) => existsSync(path))
      .map((path) => ({ key, path, sha256: digestOfFile(path) })),
  );
}

/** The files that options name, of the plugin types that are among `keys`. */
function digestPluginFiles({ callbacks: _, ...recipe }: Recipe, keys: RunIdentity['keys']): InputFile[] {
  const decisive = Object.values(keys);
  return choicesIn(recipe)
    .filter(({ name }) => decisive.includes(name))
    .flatMap(({ name, files }) =>
      Object.entries(files).map(([option, path]) => digestNamed(`${name}.${option}`, path)),
    );
}

function digestLayersModel({ model }: Recipe): InputFile[] {
  return model.type === 'tfjs'
    ? layersModelFiles(model.path).map((path) => digestNamed('model.path', path))
    : [];
}

export async function identify(recipe: Recipe): Promise<RunIdentity> {
  const keys = decisiveKeys(recipe);
  const files = [
    ...(await digestData(recipe.data, readsLabels(recipe.task))),
    ...digestWeights(weightsConfigOf(recipe.model)?.file),
    ...digestPretrained(recipe),
    ...digestTeacher(recipe),
    ...digestPluginFiles(recipe, keys),
    ...digestLayersModel(recipe),
  ];
  files.sort((a, b) => byCodeUnit(a.key, b.key));
  const hashed = JSON.stringify([keys, files.map(({ key, sha256 }) => [key, sha256])]);
  const fingerprint = createHash('sha256').update(hashed).digest('hex').slice(0, FINGERPRINT_DIGITS);
  return { fingerprint, keys, files };
}

function changedKeys(before: RunIdentity['keys'], now: RunIdentity['keys']): Change[] {
  return [...new Set([...Object.keys(before), ...Object.keys(now)])].flatMap((key) => {
    const [was, is] = [before[key], now[key]];
    if (key.endsWith(PLUGIN_CODE) && was && is && was !== is)
      return [{ key, description: "the plugin's files changed", lengthens: false }];
    const [wasShown, isShown] = [was, is].map((value) => JSON.stringify(value) ?? 'the default');
    if (wasShown === isShown) return [];
    const lengthens = LENGTH_KEYS.includes(key) && Number(is) > Number(was);
    return [{ key, description: `was ${wasShown}, is now ${isShown}`, lengthens }];
  });
}

function describeFileChange(was: InputFile | undefined, is: InputFile | undefined): string {
  if (!was) return `${is?.path} was added`;
  if (!is) return `${was.path} was removed`;
  return was.path === is.path ? `the content of ${is.path} changed` : `${is.path} differs from ${was.path}`;
}

function changedFiles(before: readonly InputFile[], now: readonly InputFile[]): Change[] {
  const changes: Change[] = [];
  for (const key of new Set([...before, ...now].map((file) => file.key))) {
    const [were, are] = [before, now].map((files) => files.filter((file) => file.key === key));
    for (let i = 0; i < Math.max(were.length, are.length); i++) {
      if (were[i]?.sha256 === are[i]?.sha256) continue;
      changes.push({ key, description: describeFileChange(were[i], are[i]), lengthens: false });
    }
  }
  return changes;
}

export function changesBetween(before: RunIdentity, now: RunIdentity): Change[] {
  return [...changedKeys(before.keys, now.keys), ...changedFiles(before.files, now.files)];
}
