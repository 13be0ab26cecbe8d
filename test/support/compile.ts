/**
 * Turns test files into plain JavaScript that imports dist/ in place of src/. Under tsx, each file and each worker
 * that it starts would spend most of a second in the loader.
 */
import { mkdirSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { build, type Plugin, transform } from 'esbuild';
import { packageRoot } from '../../src/common/version.ts';

const builtSources: Plugin = {
  name: 'built-sources',
  setup({ onResolve }) {
    onResolve({ filter: /^\..*\/src\/.*\.ts$/ }, ({ path, resolveDir }) => {
      const source = relative(join(packageRoot, 'src'), resolve(resolveDir, path));
      const built = join(packageRoot, 'dist', source.replace(/\.ts$/, '.js'));
      return { path: pathToFileURL(built).href, external: true };
    });
  },
};

/** A test finds its neighbours from where it was written. A plugin's source in one of its strings stays as it is. */
const ownPlace: Plugin = {
  name: 'own-place',
  setup({ onLoad }) {
    onLoad({ filter: /\.ts$/ }, async ({ path }) => {
      const { code } = await transform(readFileSync(path, 'utf8'), {
        loader: 'ts',
        sourcefile: path,
        sourcemap: 'inline',
        define: {
          'import.meta.url': JSON.stringify(pathToFileURL(path).href),
          'import.meta.dirname': JSON.stringify(dirname(path)),
        },
      });
      return { contents: code, loader: 'js' };
    });
  },
};

// Under node_modules, so that what is compiled finds the packages.
const cache = join(packageRoot, 'node_modules/.cache');
mkdirSync(cache, { recursive: true });
const folder = mkdtempSync(join(cache, 'trainer-tests-'));
process.on('exit', () => rmSync(folder, { recursive: true, force: true }));

/** Gives the path of `file`'s compiled form, which lasts as long as this process. */
export async function compile(file: string): Promise<string> {
  const outfile = join(folder, relative(packageRoot, file).replace(/\.ts$/, '.mjs'));
  await build({
    entryPoints: [file],
    outfile,
    bundle: true,
    packages: 'external',
    platform: 'node',
    format: 'esm',
    sourcemap: 'inline',
    logLevel: 'silent',
    plugins: [builtSources, ownPlace],
  });
  return outfile;
}
