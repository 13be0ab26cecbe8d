/** Runs the trials of a sweep that are not done yet, a few at a time, and keeps the ranking on disk current. */
import { setMaxListeners } from 'node:events';
import { resolve } from 'node:path';
import { InputError } from '../../common/errors.ts';
import { externalWorldSize } from '../../distributed/placement.ts';
import type { LoadedSweep } from '../../recipe/sweep/load.ts';
import { moveAside } from '../folder/aside.ts';
import { defaultFolder } from '../folder/open.ts';
import { lockSweepFolder, refuseForeignFolder, trialNamesIn, writeRanking } from './folder.ts';
import { Allotter, type Share, thisMachine } from './machine.ts';
import { failedStanding, isSettled, type Ranking, ranked, type Standing, standingOf } from './standing.ts';
import { nameTrials, type Trial } from './trial.ts';
import type { TrialNews } from './trial-entry.ts';
import { runTrial } from './trial-process.ts';

export type SweepEvent =
  | { type: 'moved'; to: string }
  | { type: 'planned'; folder: string; trials: number; toRun: number; parallel: number; unlisted: number }
  | { type: 'started'; trial: Trial; share: Share }
  | { type: 'ended'; standing: Standing }
  | (TrialNews & { trial: Trial });

export interface SweepOptions {
  /** Only reads how the trials stand. */
  isDryRun?: boolean;
  /** Moves the folder aside first, if it holds any trials. */
  fresh?: boolean;
  /** Aborting starts no more trials, and has the running ones save and stop. */
  signal: AbortSignal;
  listener(event: SweepEvent): void;
}

export interface SweepOutcome {
  folder: string;
  ranking: Ranking;
  /** The trials that failed in this call on a wrong recipe or data file. */
  refused: number;
}

class Search {
  refused: number = 0;
  readonly #sweep: LoadedSweep;
  readonly #folder: string;
  readonly #options: SweepOptions;
  readonly #standings: Map<Trial, Standing>;
  readonly #queue: Trial[];
  readonly #allotter: Allotter;

  constructor(sweep: LoadedSweep, folder: string, trials: Trial[], options: SweepOptions) {
    this.#sweep = sweep;
    this.#folder = folder;
    this.#options = options;
    this.#standings = new Map(trials.map((trial) => [trial, standingOf(trial, sweep.metric)]));
    this.#queue = [...this.#standings].flatMap(([trial, standing]) => (isSettled(standing) ? [] : trial));
    const recipes = this.#queue.map(({ recipe }) => recipe);
    this.#allotter = new Allotter(thisMachine(), recipes, sweep.parallel);
  }

  get plan(): SweepEvent {
    const listed = new Set([...this.#standings.keys()].map(({ name }) => name));
    return {
      type: 'planned',
      folder: this.#folder,
      trials: listed.size,
      toRun: this.#queue.length,
      parallel: this.#allotter.parallel,
      unlisted: trialNamesIn(this.#folder).filter((name) => !listed.has(name)).length,
    };
  }

  get ranking(): Ranking {
    const { name, metric, direction } = this.#sweep;
    return { name, metric, direction, trials: ranked([...this.#standings.values()], direction) };
  }

  async run(): Promise<void> {
    writeRanking(this.#folder, this.ranking);
    // If the sweep itself fails, as on a full disk, its trials stop before it gives up the folder.
    const failure = new AbortController();
    const signal = AbortSignal.any([this.#options.signal, failure.signal]);
    setMaxListeners(0, signal);
    const lane = (): Promise<void> => this.#drain(signal).catch((error) => failure.abort(error));
    await Promise.all(Array.from({ length: this.#allotter.parallel }, lane));
    failure.signal.throwIfAborted();
  }

  async #drain(signal: AbortSignal): Promise<void> {
    const { listener } = this.#options;
    for (let next = this.#queue.shift(); next && !signal.aborted; next = this.#queue.shift()) {
      const trial = next;
      const share = this.#allotter.take(trial.recipe);
      listener({ type: 'started', trial, share });
      const failure = await runTrial(trial, share, signal, (news) => listener({ ...news, trial }));
      this.#allotter.giveBack(share);
      if (failure?.kind === 'input') this.refused++;
      const found = standingOf(trial, this.#sweep.metric);
      const standing = failure ? { ...failedStanding(trial, failure.message), step: found.step } : found;
      this.#standings.set(trial, standing);
      listener({ type: 'ended', standing });
      writeRanking(this.#folder, this.ranking);
    }
  }
}

export async function runSweep(sweep: LoadedSweep, options: SweepOptions): Promise<SweepOutcome> {
  const launched = externalWorldSize(process.env);
  if (launched > 1) {
    throw new InputError(
      `A launcher started ${launched} processes, and a sweep starts its own. Start it once, without the launcher.`,
    );
  }
  const folder = resolve(sweep.output ?? defaultFolder(sweep.name, 'sweep'));
  refuseForeignFolder(folder);
  const trials = await nameTrials(sweep.trials, folder);
  let lock = options.isDryRun ? undefined : lockSweepFolder(folder);
  try {
    if (lock && options.fresh && trialNamesIn(folder).length > 0) {
      const inputs = new Set(trials.flatMap((trial) => trial.inputs));
      const aside = moveAside(folder, [...inputs]);
      lock.release(aside);
      lock = lockSweepFolder(folder);
      options.listener({ type: 'moved', to: aside });
    }
    const search = new Search(sweep, folder, trials, options);
    options.listener(search.plan);
    if (!options.isDryRun) await search.run();
    return { folder, ranking: search.ranking, refused: search.refused };
  } finally {
    lock?.release();
  }
}
