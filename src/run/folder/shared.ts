/** The run's folder as every worker sees it. Rank 0 opens it, holds its lock and writes its status. */
import { randomUUID } from 'node:crypto';
import { existsSync, rmSync, writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { writing } from '../../checkpoint/durable.ts';
import { InputError } from '../../common/errors.ts';
import type { Communicator } from '../../distributed/communicator.ts';
import { onEveryRank, onLeader } from '../../distributed/objects.ts';
import type { Recipe } from '../../recipe/recipe.ts';
import { identify, type RunIdentity } from './fingerprint.ts';
import { openRunFolder, type RunFolder } from './open.ts';

/** Found now, rather than as a broken checkpoint after hours of training. */
function requireSharedFileSystem(folder: string, world: Communicator): void {
  const probe = onLeader(world, () => {
    const file = join(folder, `.probe-${randomUUID()}`);
    writing(file, () => writeFileSync(file, ''));
    return file;
  });
  try {
    onEveryRank(world, () => {
      if (existsSync(probe)) return;
      throw new InputError(
        `${folder}: rank ${world.rank} on ${hostname()} cannot see this folder, and every rank writes its part of a checkpoint there. Set --output to a folder that all hosts share under one path.`,
      );
    });
  } finally {
    if (world.rank === 0) rmSync(probe, { force: true });
  }
}

/** Only rank 0 reads the files. */
export async function sharedIdentity(recipe: Recipe, world: Communicator): Promise<RunIdentity> {
  const [outcome] = await Promise.allSettled([world.rank === 0 ? identify(recipe) : undefined]);
  return onLeader(world, () => {
    if (outcome.status === 'rejected') throw outcome.reason;
    return outcome.value as RunIdentity;
  });
}

export function openSharedFolder(
  recipe: Recipe,
  identity: RunIdentity,
  fresh: boolean,
  world: Communicator,
): RunFolder {
  let own: RunFolder | undefined;
  try {
    const facts = onLeader(world, () => {
      own = openRunFolder(recipe, identity, fresh);
      const { writeStatus: _write, release: _release, ...plain } = own;
      return plain;
    });
    if (world.size > 1) requireSharedFileSystem(facts.path, world);
    return own ?? { ...facts, writeStatus(): void {}, release(): void {} };
  } catch (error) {
    own?.release();
    throw error;
  }
}
