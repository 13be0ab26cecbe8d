import { join } from 'node:path';
import { AppendFile } from './append-file.ts';
import {
  experimentEvent,
  HPARAMS_TAG_PREFIX,
  type Hyperparameters,
  histogramEvent,
  imageEvent,
  restartEvent,
  scalarsEvent,
  sessionEvent,
  textEvent,
  versionEvent,
} from './event-encoding.ts';
import { filterEvents, startEventFile } from './event-files.ts';
import type { Histogram } from './histogram.ts';
import { metricsLine, rewindMetrics } from './metrics-file.ts';
import type { Picture } from './picture.ts';
import { dropScoresAfter } from './row-files.ts';
import { frame } from './tfrecord.ts';

export const METRICS_FILE = 'metrics.jsonl';
export const TENSORBOARD_FOLDER = 'tensorboard';
const RECIPE_TAG = 'recipe';

export interface RecorderOptions {
  tensorboard: boolean;
  /** Steps already done. Whatever was recorded after it is dropped. */
  resumeStep: number;
  /** As YAML. */
  recipe: string;
  hyperparameters: Hyperparameters;
  /** The columns beside the hyperparameters in TensorBoard. */
  metricNames: readonly string[];
}

function describesRun(tag: string): boolean {
  return tag === RECIPE_TAG || tag.startsWith(HPARAMS_TAG_PREFIX);
}

/**
 * Writes a run's metrics.jsonl and TensorBoard events. Steps must not go back, and a key that a step
 * already has keeps its first value, so no step appears twice for a key in either.
 */
export class Recorder {
  readonly #metrics: AppendFile;
  readonly #events: AppendFile | undefined;
  readonly #keysAtStep: Set<string>;
  #step: number;

  constructor(runFolder: string, options: RecorderOptions) {
    const { tensorboard, resumeStep, recipe, hyperparameters, metricNames } = options;
    const metricsFile = join(runFolder, METRICS_FILE);
    this.#step = resumeStep;
    this.#keysAtStep = rewindMetrics(metricsFile, resumeStep);
    this.#metrics = new AppendFile(metricsFile);
    dropScoresAfter(runFolder, resumeStep);

    const eventsFolder = join(runFolder, TENSORBOARD_FOLDER);
    filterEvents(eventsFolder, ({ step, tags }) => {
      // TensorBoard shows the first description of a run that it meets, and a continued run's may differ.
      if (tags.some(describesRun)) return !tensorboard;
      if (step === resumeStep) for (const tag of tags) this.#keysAtStep.add(tag);
      return step <= resumeStep;
    });
    if (!tensorboard) return;
    this.#events = startEventFile(eventsFolder, [
      versionEvent(),
      restartEvent(resumeStep + 1),
      experimentEvent(hyperparameters, metricNames),
      sessionEvent(hyperparameters),
      textEvent(0, RECIPE_TAG, recipe),
    ]);
  }

  log(step: number, epoch: number, values: Record<string, number>): void {
    const unseen = Object.entries(values).filter(([key]) => this.#claim(step, key));
    if (unseen.length === 0) return;
    this.#metrics.append(metricsLine(step, epoch, unseen));
    this.#events?.append(frame(scalarsEvent(step, unseen)));
  }

  /** For TensorBoard alone, as are `text` and `histogram`. */
  image(step: number, tag: string, picture: Picture): void {
    if (this.#claim(step, tag)) this.#events?.append(frame(imageEvent(step, tag, picture)));
  }

  /** Shown as it is written, not as Markdown. */
  text(step: number, tag: string, text: string): void {
    if (this.#claim(step, tag)) this.#events?.append(frame(textEvent(step, tag, text)));
  }

  /** An empty one is left out. */
  histogram(step: number, tag: string, histogram: Histogram): void {
    if (histogram.count > 0 && this.#claim(step, tag))
      this.#events?.append(frame(histogramEvent(step, tag, histogram)));
  }

  /** To be synced before each checkpoint, so that the record is never behind one. */
  get files(): string[] {
    return [this.#metrics, this.#events].flatMap((file) => file?.path ?? []);
  }

  close(): void {
    this.#metrics.close();
    this.#events?.close();
  }

  /** False if the step has this key already. */
  #claim(step: number, key: string): boolean {
    if (step !== this.#step) this.#keysAtStep.clear();
    this.#step = step;
    if (this.#keysAtStep.has(key)) return false;
    this.#keysAtStep.add(key);
    return true;
  }
}
