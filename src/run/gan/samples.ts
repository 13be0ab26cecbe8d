/** A grid of images from the same noise throughout a run, to watch the generator learn. */
import type { ImageEncoding } from '../../data/preprocessing.ts';
import { onLeader } from '../../distributed/objects.ts';
import { gridOf, type Picture } from '../../record/picture.ts';
import type { Recorder } from '../../record/recorder.ts';
import { writeSamples } from '../../record/samples.ts';
import { rowsAtOnce } from '../micro-batches.ts';
import type { Session } from '../session.ts';
import type { Progress } from '../training/progress.ts';
import { samplePictures } from './images.ts';

const GRID = { count: 64, longestSide: 64 };

/** Every rank calls it, since each may hold a part of the weights. */
export function sampleGrid({ recipe, data, network }: Session): Picture {
  const atOnce = Math.ceil(rowsAtOnce(recipe, network.world) / network.world.size);
  const encoding = data.preprocessing.input as ImageEncoding;
  return gridOf([...samplePictures(network, encoding, { ...GRID, seed: recipe.seed, atOnce })]);
}

/** Does nothing for a model that makes no images. */
export async function recordSamples(
  session: Session,
  progress: Progress,
  recorder: Recorder | undefined,
): Promise<void> {
  const { folder, network } = session;
  if (!network.model.players) return;
  const grid = await progress.withPublicWeights(async () => sampleGrid(session));
  recorder?.image(progress.step, 'samples', grid);
  onLeader(network.world, () => writeSamples(folder.path, progress.step, grid));
  // Forgets the memory that this took, which is no step's.
  network.engine.takeTransientPeak();
}
