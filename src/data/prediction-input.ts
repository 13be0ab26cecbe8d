/** Rows to predict, prepared exactly as the training rows were. */
import type { Preprocessing } from './preprocessing.ts';
import type { InputRows } from './rows.ts';
import { readTableInput } from './tables/table-data.ts';
import { readTextInput } from './text/text-input.ts';
import type { Warn } from './wording.ts';

export interface PredictionInput extends InputRows {
  warnings: string[];
  /** The image file behind each row. */
  files?: string[];
}

async function readRows(file: string, { input, target }: Preprocessing, warn: Warn): Promise<InputRows> {
  switch (input.kind) {
    case 'text':
      return readTextInput(file, input, target, warn);
    case 'image':
      return (await import('./images/image-input.ts')).readImageInput(file, input, target, warn);
    case 'vector':
      return (await import('./arrays/array-inputs.ts')).readArrayInput(file, input, warn);
    case 'named':
      return (await import('./named/named-input.ts')).readNamedInput(file, input, target, warn);
    case 'table':
      return readTableInput(file, input, 'columns' in target ? target.columns : [], warn);
  }
}

export async function readPredictionInput(
  file: string,
  preprocessing: Preprocessing,
): Promise<PredictionInput> {
  const warnings: string[] = [];
  return { ...(await readRows(file, preprocessing, (message) => warnings.push(message))), warnings };
}
