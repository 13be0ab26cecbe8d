/** Image files' part in a run's fingerprint. Their names matter only through their order and their classes. */
import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { InputError, RunError } from '../../common/errors.ts';
import { packageRoot } from '../../common/version.ts';
import type { DataConfig, DataSource } from '../../recipe/recipe.ts';
import type { DataDigest } from '../store/file-digest.ts';

const PROGRAM = join(packageRoot, 'dist/data/images/digest-process.js');

export interface DigestRequest {
  data: DataConfig;
  source: DataSource;
  key: string;
}

export type DigestAnswer = DataDigest[] | { refusal: string };

/** A run's folder is opened synchronously, and tables cannot be read so. Hence a process, which we wait for. */
export function digestImages(request: DigestRequest): DataDigest[] {
  const options = { input: JSON.stringify(request), encoding: 'utf8', maxBuffer: Infinity } as const;
  const { status, signal, error, stdout, stderr } = spawnSync(process.execPath, [PROGRAM], options);
  if (status !== 0) {
    throw new RunError(
      `${request.key}: the images could not be hashed (${signal ?? error?.message ?? stderr.trim()}).`,
    );
  }
  const answer: DigestAnswer = JSON.parse(stdout);
  if ('refusal' in answer) throw new InputError(answer.refusal);
  return answer;
}
