/** `trainer generate` */
import { countOf } from '../data/wording.ts';
import { generateImages, type ImageOptions } from '../run/gan/generate.ts';
import { type GenerateOptions, generate } from '../run/inference/generate.ts';
import { plainDisplay } from './terminal/display.ts';
import { printResult } from './terminal/output.ts';
import { watch } from './views/watch.ts';

export async function printGenerated(
  modelFolder: string,
  prompt: string,
  options: GenerateOptions,
): Promise<void> {
  let unprinted = prompt;
  for await (const piece of generate(modelFolder, prompt, options, watch(plainDisplay()))) {
    const isRead = await printResult(unprinted + piece, '');
    if (!isRead) return;
    unprinted = '';
  }
  await printResult('');
}

export async function writeGenerated(modelFolder: string, options: ImageOptions): Promise<void> {
  await generateImages(modelFolder, options, watch(plainDisplay()));
  await printResult(`Wrote ${countOf(options.count, 'image')} to ${options.output}`);
}
