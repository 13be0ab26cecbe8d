/** What storing the weights in fewer bits does to a model's results. All arithmetic is fp32, as it is in the export. */
import { InputError } from '../../common/errors.ts';
import { randomKey } from '../../common/random.ts';
import { countOf } from '../../data/wording.ts';
import { tf } from '../../engine/tfjs.ts';
import { asReadBack } from '../../export/stored-weights.ts';
import type { Players } from '../../models/gan.ts';
import { isRowCount } from '../../recipe/metrics.ts';
import { evaluate } from '../evaluation/evaluate.ts';
import type { Metrics, RunListener } from '../events.ts';
import { noiseFor } from '../gan/images.ts';
import { forward, loadWeights } from '../network.ts';
import { type LabelledData, namedData, runsOwnData } from './labelled-data.ts';
import { type ExportSource, usedPart } from './source.ts';

export interface Change {
  /** What was measured on. */
  subject: string;
  before: Metrics;
  after: Metrics;
}

/** Few, because a language model has a score for every token of its vocabulary at every place. */
const ROWS_AT_ONCE = 16;
const IMAGES_COMPARED = 64;

/** Leaves the network with the export's weights. */
async function beforeAndAfter<Result>(
  { network, weights, folder }: ExportSource,
  measure: () => Result | Promise<Result>,
): Promise<[Result, Result]> {
  const before = await measure();
  loadWeights(network, asReadBack(weights), folder);
  return [before, await measure()];
}

/** A generator has no labels, so its images from the same noise are compared. */
async function changeInImages(source: ExportSource, players: Players): Promise<Change> {
  const noise = noiseFor(players, randomKey(0, 'samples'), 0, IMAGES_COMPARED);
  const [before, after] = await beforeAndAfter(source, () =>
    tf.tidy(() => forward(usedPart(source.network), noise, 'fp32').dataSync<'float32'>()),
  );
  const errors = after.map((pixel, at) => Math.abs(pixel - before[at]));
  return {
    subject: `${IMAGES_COMPARED} generated images`,
    before: { mean_pixel_error: 0, largest_pixel_error: 0 },
    after: {
      mean_pixel_error: errors.reduce((sum, error) => sum + error, 0) / errors.length,
      largest_pixel_error: errors.reduce((largest, error) => Math.max(largest, error), 0),
    },
  };
}

async function changeInMetrics(source: ExportSource, { name, dataset }: LabelledData): Promise<Change> {
  const [before, after] = await beforeAndAfter(source, async () => {
    const { metrics } = await evaluate(source.network, dataset, {
      rowsAtOnce: ROWS_AT_ONCE,
      precision: 'fp32',
    });
    return Object.fromEntries(Object.entries(metrics).filter(([name]) => !isRowCount(name)));
  });
  return { subject: `${name} (${countOf(dataset.size, 'row')})`, before, after };
}

/** `path` is what `--data` names. Without it and without the run's own data, there is a warning and no measurement. */
export async function measureChange(
  source: ExportSource,
  path: string | undefined,
  listener: RunListener,
): Promise<Change | undefined> {
  const { players } = source.network.model;
  if (players && path !== undefined)
    throw new InputError('--data: a gan is measured on the images that it makes. Leave --data out.');
  if (players) return changeInImages(source, players);

  const warn = (message: string): void => listener({ type: 'notice', level: 'warning', message });
  let data: LabelledData;
  try {
    data = await (path === undefined ? runsOwnData(source) : namedData(path, source));
  } catch (error) {
    if (path !== undefined || !(error instanceof InputError)) throw error;
    warn(`the change in accuracy was not measured. Name labelled data with --data.\n  ${error.message}`);
    return undefined;
  }
  data.warnings.forEach(warn);
  listener({ type: 'busy', doing: `measuring the change on ${data.name}` });
  return changeInMetrics(source, data);
}
