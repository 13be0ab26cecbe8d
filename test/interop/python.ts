import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { projectRoot } from '../support/cli.ts';

/** Runs a script of this folder that prints JSON. */
export function python(script: string, ...args: string[]) {
  const interpreter = process.env.TRAINER_PYTHON;
  if (!interpreter) throw new Error('TRAINER_PYTHON is not set. Run these tests with npm run test:interop.');
  const path = join(projectRoot, 'test/interop', script);
  return JSON.parse(
    execFileSync(interpreter, [path, ...args], { encoding: 'utf8', stdio: 'pipe', maxBuffer: 2 ** 26 }),
  );
}
