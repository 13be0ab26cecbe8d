/** Rows to predict, prepared exactly as the training rows were. */
import { readIdx } from './arrays/idx-file.ts';
import { idxInputs } from './arrays/idx-inputs.ts';
import type { Preprocessing } from './preprocessing.ts';
import type { InputRows } from './rows.ts';
import { readTable } from './tables/table.ts';
import { tableInputs } from './tables/table-inputs.ts';
import { readTextInput } from './text/text-input.ts';
import type { Warn } from './wording.ts';

export interface PredictionInput extends InputRows {
  warnings: string[];
}

async function readRows(file: string, { input, target }: Preprocessing, warn: Warn): Promise<InputRows> {
  switch (input.kind) {
    case 'text':
      return readTextInput(file, input, target, warn);
    case 'image':
    case 'vector':
      return idxInputs(await readIdx(file), input);
    case 'table': {
      const labels = 'columns' in target ? target.columns : [];
      return tableInputs([await readTable(file, input.layout, warn, labels)], input.features, warn);
    }
  }
}

export async function readPredictionInput(
  file: string,
  preprocessing: Preprocessing,
): Promise<PredictionInput> {
  const warnings: string[] = [];
  return { ...(await readRows(file, preprocessing, (message) => warnings.push(message))), warnings };
}
