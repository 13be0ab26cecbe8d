/** Finds a recipe's folder and makes it ready, so that running a recipe again never overwrites anything silently. */
import { mkdirSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { committedFolder, replaceFile, writing } from '../../checkpoint/durable.ts';
import { importCheckpoint } from '../../checkpoint/store.ts';
import { InputError } from '../../common/errors.ts';
import { recipeToYaml } from '../../recipe/load.ts';
import type { Recipe } from '../../recipe/recipe.ts';
import { moveAside, placeWithin } from './aside.ts';
import {
  clearStatus,
  hasWeights,
  pathsIn,
  RECIPE_FILE,
  type RunPaths,
  type RunStatus,
  readIdentity,
  readStatus,
  refuseForeignFolder,
  writeIdentity,
  writeStatus,
} from './contents.ts';
import { changesBetween, type RunIdentity } from './fingerprint.ts';
import { lockFolder } from './lock.ts';
import { differentRecipe, planFolder } from './plan.ts';

export type { RunStatus } from './contents.ts';

/** Leaves room for the fingerprint within a file name's 255 bytes. */
const MAX_NAME_CHARACTERS = 56;

export interface RunFolder {
  path: string;
  fingerprint: string;
  /** This recipe has been trained to its end here. */
  finished: boolean;
  /** Where the run that was here went. */
  movedAside?: string;
  /** Training goes on from the newest checkpoint in `paths.checkpoints`, whatever `checkpoint.resume` says. */
  paths: RunPaths;
  /** As found. */
  status?: RunStatus;
  /** Does nothing when a trained run is only being tested. */
  writeStatus(status: RunStatus): void;
  release(): void;
}

export function defaultFolder(name: string, fingerprint: string): string {
  const safe = [...name.replace(/[\p{Cc}/\\:*?"<>|]|^\./gu, '_')].slice(0, MAX_NAME_CHARACTERS).join('');
  return join('runs', `${safe}-${fingerprint}`);
}

function isFinished(path: string, status: RunStatus | undefined): boolean {
  return status?.status === 'finished' && committedFolder(pathsIn(path).model) !== undefined;
}

function openTrainedRun(path: string, identity: RunIdentity, stored: RunIdentity): RunFolder {
  const changes = changesBetween(stored, identity);
  if (changes.length > 0) {
    const weights = join(pathsIn(path).model, 'model.safetensors');
    const mend = `To test its weights with this recipe, set model.weights to ${weights} and choose another --output.`;
    throw differentRecipe(path, changes, mend);
  }
  const status = readStatus(path);
  return {
    path,
    fingerprint: identity.fingerprint,
    finished: isFinished(path, status),
    paths: pathsIn(path),
    status,
    writeStatus: (): void => {},
    release: (): void => {},
  };
}

function openForWriting(path: string, recipe: Recipe, identity: RunIdentity, fresh: boolean): RunFolder {
  writing(path, () => mkdirSync(path, { recursive: true }));
  let lock = lockFolder(path);
  try {
    const { action, origin } = planFolder(path, recipe, identity, fresh);
    const paths = pathsIn(path);
    let source = origin?.path;
    let movedAside: string | undefined;
    if (action === 'replace') {
      const inside = source && placeWithin(path, source);
      movedAside = moveAside(path, identity.files);
      lock.release(movedAside);
      lock = lockFolder(path);
      if (inside) source = join(movedAside, inside);
    }

    function describeRun(): void {
      writeIdentity(path, { ...identity, resumed_from: origin });
      replaceFile(join(path, RECIPE_FILE), [recipeToYaml(recipe)]);
    }
    const continues = action === 'continue' || action === 'lengthen';
    const status = continues ? readStatus(path) : undefined;
    const finished = action === 'continue' && isFinished(path, status);
    // A longer recipe takes the folder over only once it runs; until then the shorter run stands as it was.
    let isLengthening = action === 'lengthen';
    if (!finished && !isLengthening) describeRun();
    if (!continues) clearStatus(path);
    if (!continues && source && recipe.mode === 'train') importCheckpoint(paths.checkpoints, source);

    return {
      path,
      fingerprint: identity.fingerprint,
      finished,
      movedAside,
      paths,
      status,
      writeStatus(next: RunStatus): void {
        if (isLengthening && next.status === 'failed') return;
        writeStatus(path, next);
        if (isLengthening) describeRun();
        isLengthening = false;
      },
      release: (): void => lock.release(),
    };
  } catch (error) {
    lock.release();
    throw error;
  }
}

function folderOf({ output, name }: Recipe, { fingerprint }: RunIdentity): string {
  return resolve(output ?? defaultFolder(name, fingerprint));
}

/** Whether opening the folder would find nothing left to train. It writes nothing. */
export function hasFinished(recipe: Recipe, identity: RunIdentity, fresh: boolean): boolean {
  if (fresh || recipe.mode === 'test' || recipe.checkpoint.resume === 'never') return false;
  const path = folderOf(recipe, identity);
  return (
    readIdentity(path)?.fingerprint === identity.fingerprint &&
    isFinished(path, readStatus(path)) &&
    planFolder(path, recipe, identity, fresh).action === 'continue'
  );
}

export function openRunFolder(recipe: Recipe, identity: RunIdentity, fresh: boolean): RunFolder {
  if (recipe.mode === 'test' && fresh) {
    throw new InputError(
      '--fresh would move aside the run that mode: test evaluates. Leave one of them out.',
    );
  }
  const path = folderOf(recipe, identity);
  writing(path, () => refuseForeignFolder(path));
  if (recipe.mode === 'test') {
    const stored = readIdentity(path);
    if (stored && hasWeights(path)) return openTrainedRun(path, identity, stored);
    if (recipe.model.weights === undefined && recipe.model.type !== 'pretrained') {
      throw new InputError(
        `${path}: holds no trained run of this recipe to test. Train first (--set mode=train), name the run with --output, or set model.weights.`,
      );
    }
  }
  return openForWriting(path, recipe, identity, fresh);
}
