import type { Communicator } from '../distributed/communicator.ts';
import type { Engine } from '../engine/engine.ts';
import type { BuiltModel } from '../models/index.ts';
import { FlatUnit, type Storage } from '../nn/flat-unit.ts';
import type { Parameter, Unit } from '../nn/parameter.ts';
import type { Direction, UnitHooks } from '../nn/pass.ts';
import type { Shard } from '../nn/shard.ts';

export interface StrategyContext {
  engine: Engine;
  model: BuiltModel;
  world: Communicator;
  storageOf(parameter: Parameter): Storage;
}

export interface MicroBatchPlace {
  isFirst: boolean;
  isLast: boolean;
}

/** Who holds which of a model's numbers, and how they travel. The loop never asks which strategy it has. */
export abstract class Strategy implements UnitHooks {
  /** What this worker updates and saves. After a step's last micro-batch, each holds the global gradient. */
  readonly shards: Shard[] = [];
  /** The workers that hold the very same shards. */
  abstract readonly replicas: Communicator;
  protected readonly flats: readonly FlatUnit[];
  protected place: MicroBatchPlace = { isFirst: true, isLast: true };
  private readonly flatsByUnit = new Map<Unit, FlatUnit[]>();
  private readonly companions: Strategy[] = [];

  /** Lays each unit out in one flat buffer for each way its parameters are stored, divisible into `parts`. */
  constructor({ engine, model, storageOf }: StrategyContext, parts: number) {
    for (const unit of model.units) {
      const alike = new Map<string, Parameter[]>();
      for (const parameter of unit.parameters) {
        const key = JSON.stringify(storageOf(parameter));
        alike.set(key, [...(alike.get(key) ?? []), parameter]);
      }
      this.flatsByUnit.set(
        unit,
        [...alike.values()].map((group) => new FlatUnit(engine, group, storageOf(group[0]), parts)),
      );
    }
    this.flats = [...this.flatsByUnit.values()].flat();
  }

  beginMicroBatch(place: MicroBatchPlace): void {
    this.place = place;
    if (place.isFirst) for (const flat of this.flats) flat.forgetGradient();
  }

  acquire(_unit: Unit, _direction: Direction): void {}

  release(_unit: Unit, _direction: Direction): void {}

  gradientsDone(unit: Unit): void {
    for (const flat of this.flatsOf(unit)) {
      if (!flat.storage.gradient) continue;
      flat.completeGradient();
      this.reduce(flat);
    }
  }

  /** Call on every worker once the shards' weights have changed: those that train, or `all` of them. */
  publishWeights(_which: 'trained' | 'all'): void {}

  /** For the strategy of a second model, which is of use for as long as this one is. */
  disposeWith(companion: Strategy): void {
    this.companions.push(companion);
  }

  dispose(): void {
    for (const companion of this.companions) companion.dispose();
    for (const flat of this.flats) flat.dispose();
  }

  protected flatsOf(unit: Unit): FlatUnit[] {
    return this.flatsByUnit.get(unit) ?? [];
  }

  /** This worker's gradient for `flat` is complete for the micro-batch. */
  protected abstract reduce(flat: FlatUnit): void;
}
