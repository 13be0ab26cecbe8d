/** A model's parts, declared without memory: the strategy decides who holds which numbers. */
import type { Initializer } from './initializers.ts';
import { Parameter, type Statistic, type Unit } from './parameter.ts';
import type { Layer } from './pass.ts';

export interface Model {
  readonly units: readonly Unit[];
  readonly statistics: readonly Statistic[];
  readonly forward: Layer;
}

export function parametersOf(model: Model): Parameter[] {
  return model.units.flatMap((unit) => unit.parameters);
}

interface Parts {
  units: Unit[];
  statistics: Statistic[];
}

/** A place in the model's tree of names, where layers declare what they own. */
export class Scope {
  readonly path: string;
  private readonly parts: Parts;
  private readonly owner: Unit | undefined;

  constructor(parts: Parts, path = '', owner?: Unit) {
    this.parts = parts;
    this.path = path;
    this.owner = owner;
  }

  child(name: string | number): Scope {
    return new Scope(this.parts, this.nameOf(name), this.owner);
  }

  /** The same place, with parameters going to a new unit. Use them only inside that scope's `guard`. */
  newUnit(name?: string): Scope {
    const unit: Unit = { name: name === undefined ? this.path : this.nameOf(name), parameters: [] };
    this.parts.units.push(unit);
    return new Scope(this.parts, this.path, unit);
  }

  /** Makes this scope's unit present while `layer` runs, forward and backward. */
  guard(layer: Layer): Layer {
    const unit = this.unit();
    return (x, pass, other) => pass.within(unit, layer, x, other);
  }

  /** A named child that is a unit of its own. */
  block(name: string | number, build: (scope: Scope) => Layer): Layer {
    const scope = this.child(name).newUnit();
    return scope.guard(build(scope));
  }

  parameter(name: string, shape: readonly number[], initialize: Initializer): Parameter {
    const parameter = new Parameter(this.nameOf(name), shape, initialize);
    this.unit().parameters.push(parameter);
    return parameter;
  }

  statistic(name: string, size: number, initial: number): Float32Array {
    const values = new Float32Array(size).fill(initial);
    this.parts.statistics.push({ name: this.nameOf(name), values });
    return values;
  }

  private nameOf(name: string | number): string {
    return this.path === '' ? String(name) : `${this.path}.${name}`;
  }

  private unit(): Unit {
    if (!this.owner) throw new Error(`${this.path} is not inside a unit`);
    return this.owner;
  }
}

export function defineModel(build: (root: Scope) => Layer): Model {
  const parts: Parts = { units: [], statistics: [] };
  const forward = build(new Scope(parts));
  return { ...parts, forward };
}
