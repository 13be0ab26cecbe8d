/** A recipe's callbacks, on one rank. */
import { gatherObjects } from '../../distributed/objects.ts';
import type { PluginChoice } from '../../plugins/choice.ts';
import type { Callback, Recorder as PluginRecorder, Run } from '../../plugins/definitions.ts';
import { type Use, use } from '../../plugins/registry.ts';
import type { Recorder } from '../../record/recorder.ts';
import type { Metrics } from '../events.ts';
import type { Session } from '../session.ts';
import { decideTogether } from './stopping.ts';

/** Part of the checkpoint format. `saved` is by callback, and `averages` are those of the open line of metrics. */
export type CallbacksState = {
  saved: Array<[name: string, json: string]>;
  averages: Array<[key: string, sum: string, count: number]>;
};

/** What they need of a run's progress. */
type Progress = { readonly step: number; readonly callbacks: CallbacksState | undefined };

type Hook = Exclude<keyof Callback, 'save'>;

function requireNumber(value: unknown): number {
  if (typeof value !== 'number') throw new Error(`Only a number can be recorded, not ${typeof value}.`);
  return value;
}

export class Callbacks {
  private isStopAsked = false;
  private readonly session: Session;
  private readonly progress: Progress;
  private readonly recorder: Recorder | undefined;
  private readonly averages = new Map<string, { sum: number; count: number }>();
  private readonly callbacks: Array<{ name: string; callback: Callback; run: Use<'callback'>['run'] }>;

  /** Goes on from the state that `progress` was restored with. */
  constructor(session: Session, progress: Progress, recorder: Recorder | undefined) {
    this.session = session;
    this.progress = progress;
    this.recorder = recorder;
    const { saved = [], averages = [] } = progress.callbacks ?? {};
    for (const [key, sum, count] of averages) this.averages.set(key, { sum: Number(sum), count });
    this.callbacks = (session.recipe.callbacks ?? []).map((choice) => {
      const { definition, options, run } = use('callback', choice);
      const given = this.runFor(choice, JSON.parse(new Map(saved).get(choice.name) ?? 'null') ?? undefined);
      return { name: choice.name, callback: run(() => definition.create(given, options)) ?? {}, run };
    });
  }

  async tell<Name extends Hook>(hook: Name, event: Parameters<Required<Callback>[Name]>[0]): Promise<void> {
    for (const { callback, run } of this.callbacks)
      await run(() => callback[hook]?.(structuredClone(event) as never));
  }

  /** On any rank. All must call it. */
  wantStop(): boolean {
    const { world } = this.session.network;
    return this.callbacks.length > 0 && decideTogether(world, { stop: this.isStopAsked }).stop;
  }

  /** Ends the window of the averages. */
  takeAverages(): Metrics {
    const means = [...this.averages].map(([key, { sum, count }]) => [key, sum / count]);
    this.averages.clear();
    return Object.fromEntries(means);
  }

  /** Rank 0's, on every rank. All must call it. */
  state(): CallbacksState | undefined {
    if (this.callbacks.length === 0) return undefined;
    const [state] = gatherObjects<CallbacksState>(this.session.network.world, {
      saved: this.callbacks.map(({ name, callback, run }) => [
        name,
        run(() => JSON.stringify(callback.save?.() ?? null)),
      ]),
      // As text, since a sum may not be finite.
      averages: [...this.averages].map(([key, { sum, count }]) => [key, String(sum), count]),
    });
    return state;
  }

  private recorderFor(owner: string): PluginRecorder {
    const { recorder, progress, averages, session } = this;
    const keyOf = (name: string): string => `${owner}/${name}`;
    return {
      scalar(name, value): void {
        const values = { [keyOf(name)]: requireNumber(value) };
        recorder?.log(progress.step, session.length.order.at(Math.max(progress.step, 1)).epoch, values);
      },
      average(name, value): void {
        const { sum, count } = averages.get(keyOf(name)) ?? { sum: 0, count: 0 };
        averages.set(keyOf(name), { sum: sum + requireNumber(value), count: count + 1 });
      },
      image(name, image): void {
        const { height, width, channels, pixels } = image;
        if (![1, 3].includes(channels) || !pixels?.length || pixels.length !== height * width * channels)
          throw new Error('An image has 1 or 3 channels, and height × width × channels bytes.');
        recorder?.image(progress.step, keyOf(name), image);
      },
      text: (name, text) => recorder?.text(progress.step, keyOf(name), String(text)),
    };
  }

  private runFor({ name }: PluginChoice, saved: unknown): Run {
    const { folder, length, network } = this.session;
    const { world } = network;
    const record = this.recorderFor(name);
    // A group of one would hand back the very value, and accept one that cannot travel.
    const gather = <Value>(value: Value): Value[] => gatherObjects(world, structuredClone(value));
    return {
      folder: folder.path,
      totalSteps: length.totalSteps,
      rank: world.rank,
      worldSize: world.size,
      saved,
      record,
      timer(timed): () => number {
        const began = performance.now();
        return () => {
          const ms = performance.now() - began;
          record.average(`${timed}_ms`, ms);
          return ms;
        };
      },
      barrier: () => world.barrier(),
      broadcast<Value>(value: Value, root = 0): Value {
        if (!(Number.isInteger(root) && root >= 0 && root < world.size))
          throw new Error(`There is no rank ${root} among ${world.size}.`);
        return gather(world.rank === root ? value : undefined)[root] as Value;
      },
      gather,
      stop: () => {
        this.isStopAsked = true;
      },
    };
  }
}
