/**
 * Replaces the programs that tsc wrote in dist/ with ones that load a few large files. Finding and loading hundreds
 * of modules would take most of `validate`'s time, and a third of a run's start. What is loaded on demand stays so.
 */
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { build, type Plugin } from 'esbuild';
import { packageRoot } from '../src/common/version.ts';

const PROGRAMS = ['cli/main.ts', 'run/workers/worker.ts', 'run/sweep/trial-entry.ts'];

/** Those that every run needs, and that are small or of many small files. Others are left where npm put them. */
const BUNDLED_PACKAGES =
  /^(ajv|commander|crc-32|fastest-levenshtein|lossless-json|ora|pbf|tinyglobby|yaml)(\/|$)/;

/** As deep as src/common/, from where `packageRoot` is found. */
const CHUNKS = 'chunks';

const otherPackages: Plugin = {
  name: 'other-packages',
  setup({ onResolve }): void {
    onResolve({ filter: /^[^./]/ }, ({ path, importer }) => {
      const isOurs = importer.startsWith(join(packageRoot, 'src'));
      return isOurs && !BUNDLED_PACKAGES.test(path) ? { path, external: true } : undefined;
    });
  },
};

rmSync(join(packageRoot, 'dist', CHUNKS), { recursive: true, force: true });
await build({
  entryPoints: PROGRAMS.map((program) => join(packageRoot, 'src', program)),
  outbase: join(packageRoot, 'src'),
  outdir: join(packageRoot, 'dist'),
  chunkNames: `${CHUNKS}/[name]-[hash]`,
  bundle: true,
  splitting: true,
  platform: 'node',
  format: 'esm',
  // The CommonJS packages inside ask for Node's own modules.
  banner: {
    js: "import { createRequire as requireFrom } from 'node:module';\nconst require = requireFrom(import.meta.url);",
  },
  plugins: [otherPackages],
});
