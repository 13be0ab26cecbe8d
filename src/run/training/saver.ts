/**
 * Saves a run's checkpoints. Every worker makes the same calls: each writes its own slices, and rank 0 commits
 * once all have. In the background, the loop stalls only to copy the slices.
 */
import { BackgroundWriter } from '../../checkpoint/background-writer.ts';
import { type Chore, perform } from '../../checkpoint/chores.ts';
import { removeFolder } from '../../checkpoint/durable.ts';
import type { Shard } from '../../checkpoint/manifest.ts';
import { beginCheckpoint, type TrainingState } from '../../checkpoint/store.ts';
import type { TensorSlice } from '../../common/tensor-slice.ts';
import { gatherObjects, onEveryRank, onLeader } from '../../distributed/objects.ts';
import { parseSize } from '../../recipe/size.ts';
import type { Session } from '../session.ts';
import { stepsIn } from './cadence.ts';

/** A run's last save is in the foreground, so only one with earlier saves needs a snapshot. */
export function savesInBackground({ recipe, length }: Pick<Session, 'recipe' | 'length'>): boolean {
  const { every, best, background } = recipe.checkpoint;
  return background && (best !== undefined || stepsIn(every, length.stepsPerEpoch) < length.totalSteps);
}

export class Saver {
  private readonly session: Session;
  private readonly records: readonly string[];
  private background: { writer: BackgroundWriter; snapshot: Float32Array } | undefined;
  /** Where the last save was written before its commit. */
  private partialFolder: string | undefined;
  private uncommitted: TrainingState | undefined;
  private unrotated: TrainingState | undefined;

  /** `records` are files that must reach the disk before any checkpoint does. */
  constructor(session: Session, records: readonly string[]) {
    this.session = session;
    this.records = records;
  }

  /** Sets aside memory for a snapshot of slices like these. Without it, every save is in the foreground. */
  prepareBackground(slices: readonly TensorSlice[]): void {
    const elements = slices.reduce((sum, { values }) => sum + values.length, 0);
    const snapshot = new Float32Array(new SharedArrayBuffer(elements * Float32Array.BYTES_PER_ELEMENT));
    this.background = { writer: new BackgroundWriter(), snapshot };
    this.background.writer.add({ kind: 'touch', memory: snapshot });
  }

  /** Whether this worker's part of a save has yet to reach the disk. */
  get isWriting(): boolean {
    this.background?.writer.throwIfFailed();
    return this.uncommitted !== undefined && this.background?.writer.isBusy === true;
  }

  /** With `waits`, the checkpoint is on disk when this returns. */
  async save(state: TrainingState, slices: readonly TensorSlice[], waits: boolean): Promise<void> {
    const { world, engine } = this.session.network;
    await this.settle();
    const folder = onLeader(world, () => beginCheckpoint(this.session.folder.paths.checkpoints, state.step));
    this.partialFolder = folder;
    this.uncommitted = state;
    const write = { kind: 'write', folder, rank: world.rank } as const;
    if (waits || !this.background) {
      this.commit(onEveryRank(world, () => perform({ ...write, slices }) as Shard));
      await this.settle();
      return;
    }

    const { writer, snapshot } = this.background;
    let offset = 0;
    const copies = slices.map((slice) => {
      const values = snapshot.subarray(offset, offset + slice.values.length);
      offset += values.length;
      engine.math.convert(slice.values, values);
      return { ...slice, values };
    });
    writer.add({ ...write, slices: copies });
  }

  /** Call when no worker `isWriting`. */
  commitWritten(): void {
    if (!this.uncommitted) return;
    this.commit(gatherObjects(this.session.network.world, this.background?.writer.shard as Shard));
  }

  /**
   * Removes old checkpoints once the newest has led to a finite step, so that a divergence cannot take the
   * last good one.
   */
  rotate(lastFiniteStep: number, newest = this.unrotated): void {
    if (!newest || newest.step >= lastFiniteStep) return;
    const { recipe, folder } = this.session;
    const { keep, max_size: maxSize } = recipe.checkpoint;
    const retention = {
      keep,
      maxBytes: maxSize === undefined ? undefined : parseSize(maxSize),
      protect: newest.best ? [newest.best.step] : [],
    };
    this.unrotated = undefined;
    this.lead({ kind: 'rotate', checkpointsDir: folder.paths.checkpoints, retention });
  }

  /** Waits until everything begun is on disk. */
  async settle(): Promise<void> {
    await this.background?.writer.idle();
    this.commitWritten();
    await this.background?.writer.idle();
  }

  /** Needs no other worker, so it is safe after a failure. */
  async close(): Promise<void> {
    await this.background?.writer.close();
    if (this.partialFolder === undefined || this.session.network.world.rank > 0) return;
    try {
      // It is still there if its write or its commit failed, and a full disk gets its space back.
      removeFolder(this.partialFolder);
    } catch {
      // Another rank may be writing in it. The next save clears it, and the run's own error says more.
    }
  }

  private commit(shards: Shard[]): void {
    const state = this.uncommitted as TrainingState;
    this.lead({
      kind: 'commit',
      checkpointsDir: this.session.folder.paths.checkpoints,
      state,
      shards,
      records: this.records,
    });
    this.uncommitted = undefined;
    this.unrotated = state;
  }

  private lead(chore: Chore): void {
    if (this.session.network.world.rank > 0) return;
    if (this.background) this.background.writer.add(chore);
    else perform(chore);
  }
}
