/**
 * Replaces tsc's dist/cli/validate.js with one file that holds its imports. Most of the command's time would go to
 * finding and loading some two hundred modules.
 */
import { join, relative, resolve } from 'node:path';
import { build, type Plugin } from 'esbuild';
import { packageRoot } from '../src/common/version.ts';

const entry = join(packageRoot, 'src/cli/validate.ts');

/** What is loaded on demand stays so, and the error classes stay those that the rest of the program knows. */
const leftOutside: Plugin = {
  name: 'left-outside',
  setup({ onResolve }): void {
    onResolve({ filter: /./ }, ({ path, kind, resolveDir }) => {
      if (kind !== 'dynamic-import' && !path.endsWith('common/errors.ts')) return undefined;
      if (!path.startsWith('.')) return { path, external: true };
      const fromEntry = relative(join(entry, '..'), resolve(resolveDir, path));
      return { path: `./${fromEntry.replace(/\.ts$/, '.js')}`, external: true };
    });
  },
};

await build({
  entryPoints: [entry],
  outfile: join(packageRoot, 'dist/cli/validate.js'),
  bundle: true,
  platform: 'node',
  format: 'esm',
  // The CommonJS packages inside ask for Node's own modules.
  banner: {
    js: "import { createRequire as requireFrom } from 'node:module';\nconst require = requireFrom(import.meta.url);",
  },
  plugins: [leftOutside],
});
