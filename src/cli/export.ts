/** `trainer export` */
import { formatBytes, formatMeasure } from '../common/figures.ts';
import type { Port } from '../export/onnx/graph.ts';
import type { Change } from '../run/export/change.ts';
import { type Exported, type ExportOptions, exportModel } from '../run/export/export.ts';
import { plainDisplay } from './terminal/display.ts';
import { printResult } from './terminal/output.ts';
import { type Cells, section } from './terminal/sections.ts';
import { watch } from './views/watch.ts';

function portRow(role: string, { name, type, axes }: Port): Cells {
  return [role, name, type === 'fp32' ? 'float32' : type, `[${axes.join(', ')}]`];
}

function changeSection({ subject, before, after }: Change, dtype: string): string[] {
  const rows = Object.keys(before).map((name) => {
    const difference = after[name] - before[name];
    const figures = [before[name], after[name]].map(formatMeasure);
    return [
      name,
      ...figures,
      `${difference > 0 ? '+' : ''}${difference === 0 ? 0 : formatMeasure(difference)}`,
    ];
  });
  return section(`On ${subject}:`, [['', 'fp32', dtype, 'change'], ...rows], 1);
}

export function describeExport({ files, ports, change }: Exported, dtype: string): string {
  const written = files.map(({ path, bytes }) => `${path} (${formatBytes(bytes)})`).join(' and ');
  const headline = `Wrote ${written}, with ${dtype} weights.`;
  const rows = [
    ...(ports?.inputs ?? []).map((port) => portRow('input', port)),
    ...(ports?.outputs ?? []).map((port) => portRow('output', port)),
  ];
  const [summary = headline] = section(headline, rows);
  return [summary, ...(change ? changeSection(change, dtype) : [])].join('\n\n');
}

export async function printExport(modelFolder: string, options: ExportOptions): Promise<void> {
  const exported = await exportModel(modelFolder, options, watch(plainDisplay()));
  await printResult(describeExport(exported, options.dtype));
}
