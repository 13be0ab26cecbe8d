/** A report as one file: its styles and scripts are inside, and its policy lets nothing else run or load. */
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { packageRoot } from '../../common/version.ts';
import { comparisonPage } from './comparison.ts';
import { Html, html } from './html.ts';
import { runPage } from './one-run.ts';
import type { RunRecord } from './run-record.ts';

/** How every report begins, and no other page. */
export const REPORT_OPENING = '<!doctype html>\n<!-- trainer report -->\n';

function readAssets(libraryFile: string, ownFile: string): Html {
  const files = [createRequire(import.meta.url).resolve(libraryFile), join(packageRoot, ownFile)];
  // A browser hashes the text after it has made line ends uniform.
  return new Html(files.map((file) => readFileSync(file, 'utf8').replaceAll('\r\n', '\n')).join('\n'));
}

function allowed({ markup }: Html): string {
  return `'sha256-${createHash('sha256').update(markup).digest('base64')}'`;
}

export function reportDocument(runs: readonly RunRecord[]): string {
  const style = readAssets('uplot/dist/uPlot.min.css', 'src/record/report/style.css');
  const script = readAssets('uplot/dist/uPlot.iife.min.js', 'dist/record/report/browser/draw.js');
  const policy = `default-src 'none'; script-src ${allowed(script)}; style-src ${allowed(style)}; img-src data:; base-uri 'none'; form-action 'none'`;
  const title = runs.length === 1 ? runs[0].name : `${runs.length} runs`;
  const page = html`<html lang="en">
    <head>
      <meta charset="utf-8">
      <meta http-equiv="Content-Security-Policy" content="${policy}">
      <meta name="viewport" content="width=device-width, initial-scale=1">
      <link rel="icon" href="data:,">
      <title>${title}</title>
      <style>${style}</style>
    </head>
    <body>
      <main>${runs.length === 1 ? runPage(runs[0]) : comparisonPage(title, runs)}</main>
      <script type="module">${script}</script>
    </body>
    </html>`;
  return `${REPORT_OPENING}${page.markup}\n`;
}
