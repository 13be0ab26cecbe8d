/** `trainer predict` */
import { predict } from '../run/inference/predict.ts';
import type { OpenOptions } from '../run/inference/trained-model.ts';
import { plainDisplay } from './terminal/display.ts';
import { printResult } from './terminal/output.ts';
import { watch } from './views/watch.ts';

export async function printPredictions(
  modelFolder: string,
  inputFile: string,
  options: OpenOptions,
): Promise<void> {
  // No live line: it would tangle with rows that reach the same terminal through a pipe.
  for await (const rows of predict(modelFolder, inputFile, watch(plainDisplay()), options)) {
    if (rows.length === 0) continue;
    const isRead = await printResult(rows.map((row) => JSON.stringify(row)).join('\n'));
    if (!isRead) return;
  }
}
