/** Finds the compiled binding of TensorFlow.js's Node package, and loads none of it. */
import { existsSync, readdirSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, resolve, sep } from 'node:path';
import { RunError } from '../../common/errors.ts';

const GPU_PACKAGE = '@tensorflow/tfjs-node-gpu';
export const CPU_PACKAGE = '@tensorflow/tfjs-node';
export const INSTALL_COMMAND = `npm install ${GPU_PACKAGE}@4.22.0`;

export interface Installation {
  name: string;
  /** The path of `tfjs_binding.node`. */
  binding: string;
}

type Folder = { name: string; path: string };

function installedFolder(name: string): Folder[] {
  try {
    return [{ name, path: dirname(createRequire(import.meta.url).resolve(`${name}/package.json`)) }];
  } catch {
    return [];
  }
}

function namedFolder(path: string): Folder {
  if (!existsSync(join(path, 'binding.gyp')))
    throw new RunError(`TRAINER_TFJS_NODE is ${path}, which is not the folder of ${GPU_PACKAGE}. Unset it.`);
  return { name: path.endsWith('tfjs-node') ? CPU_PACKAGE : GPU_PACKAGE, path };
}

function bindingsIn({ name, path }: Folder): Installation[] {
  const lib = join(path, 'lib');
  return (existsSync(lib) ? readdirSync(lib) : [])
    .map((version) => ({ name, binding: join(lib, version, 'tfjs_binding.node') }))
    .filter(({ binding }) => existsSync(binding));
}

/** Throws a `RunError` that says what is missing and what to run. */
export function findInstallation(): Installation {
  const named = process.env.TRAINER_TFJS_NODE;
  const folders = named ? [namedFolder(resolve(named))] : [GPU_PACKAGE, CPU_PACKAGE].flatMap(installedFolder);
  if (folders.length === 0) {
    throw new RunError(
      `${GPU_PACKAGE} is not installed (npm leaves it out if its download of libtensorflow fails). Run: ${INSTALL_COMMAND}`,
    );
  }
  const [installation] = folders.flatMap(bindingsIn);
  if (installation) return installation;
  const [{ name, path }] = folders;
  const project = path.split(`${sep}node_modules${sep}`)[0];
  throw new RunError(
    existsSync(join(path, 'deps'))
      ? `${name} has libtensorflow, but its binding is missing. In ${project}, run: npm rebuild ${name} --build-addon-from-source`
      : `${name} has no libtensorflow, because its install script was blocked or skipped. In ${project}, run: npm approve-scripts ${name} (npm 11.16 or later), then npm rebuild ${name} --ignore-scripts=false`,
  );
}

export function explainLoadFailure({ name }: Installation, reason: string): string {
  return `The binding of ${name} does not load (${reason.trim().split('\n')[0]}). Run: npm rebuild ${name} --build-addon-from-source`;
}
