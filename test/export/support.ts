import { join } from 'node:path';
import { type ExportOptions, exportModel } from '../../src/run/export/export.ts';
import { scratch } from '../support/cli.ts';

/** Exports into a new folder, unless `options` names an output. */
export async function exportHere(model: string, options: Partial<ExportOptions> = {}) {
  const { format = 'onnx', dtype = 'fp32', output = join(scratch(), `exported.${format}`) } = options;
  const warnings: string[] = [];
  const exported = await exportModel(model, { ...options, format, dtype, output }, (event) => {
    if (event.type === 'notice' && event.level === 'warning') warnings.push(event.message);
  });
  return { ...exported, output, warnings };
}
