/** A plugin's file, and the files that it imports, as one CommonJS script. Packages are left to be required. */
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { createRequire, SourceMap } from 'node:module';
import { dirname, resolve } from 'node:path';
import type { BuildFailure, BuildResult } from 'esbuild';
import { displayName } from '../common/display-name.ts';
import { InputError } from '../common/errors.ts';

export interface Script {
  /** Where its packages are sought from. */
  file: string;
  code: string;
  /** Of its source files' content. */
  digest: string;
  /** `file:line:column` in the sources, for a place in `code`. Both count from 1. */
  placeOf(line: number, column: number): string;
}

function bundle(file: string): BuildResult<{ write: false; metafile: true }> {
  const { buildSync }: typeof import('esbuild') = createRequire(import.meta.url)('esbuild');
  try {
    return buildSync({
      entryPoints: [file],
      absWorkingDir: dirname(file),
      outfile: 'script.cjs',
      write: false,
      metafile: true,
      sourcemap: 'external',
      sourcesContent: false,
      bundle: true,
      packages: 'external',
      platform: 'node',
      format: 'cjs',
      target: 'node20',
      supported: { 'dynamic-import': false },
      define: {
        'import.meta.url': '__fileUrl',
        'import.meta.filename': '__filename',
        'import.meta.dirname': '__dirname',
      },
      logLevel: 'silent',
    });
  } catch (error) {
    const [first] = (error as Partial<BuildFailure>).errors ?? [];
    if (!first) throw error;
    const { location, text } = first;
    const place = location
      ? `${displayName(resolve(dirname(file), location.file))}:${location.line}:${location.column + 1}`
      : displayName(file);
    const reason = text.startsWith('Top-level await') ? 'A plugin cannot await at its top level' : text;
    throw new InputError(`${place}: ${reason}.`);
  }
}

export function compile(file: string): Script {
  const { outputFiles, metafile } = bundle(file);
  const textOf = (ending: string): string =>
    outputFiles.find(({ path }) => path.endsWith(ending))?.text ?? '';
  const inFolder = (source: string): string => resolve(dirname(file), source);
  // Of the sources, since another release of the compiler may word the script differently.
  const hash = createHash('sha256');
  for (const source of Object.keys(metafile.inputs))
    hash.update(
      createHash('sha256')
        .update(readFileSync(inFolder(source)))
        .digest(),
    );
  return {
    file,
    code: textOf('.cjs'),
    digest: hash.digest('hex'),
    placeOf(line, column): string {
      const entry = new SourceMap(JSON.parse(textOf('.map'))).findEntry(line - 1, column - 1);
      if (!('originalSource' in entry)) return displayName(file);
      const source = inFolder(decodeURIComponent(entry.originalSource));
      return `${displayName(source)}:${entry.originalLine + 1}:${entry.originalColumn + 1}`;
    },
  };
}
