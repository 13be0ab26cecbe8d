import { displayName } from '../../common/display-name.ts';
import { InputError } from '../../common/errors.ts';
import { loadPlugin } from '../../plugins/load.ts';
import { checkRecipe } from '../check.ts';
import { diagnose, type Fault, invalid, render } from '../diagnostic.ts';
import { COMMAND_LINE } from '../yaml/source.ts';
import { find, type Node } from '../yaml/tree.ts';
import type { Sweep } from './trials.ts';

export interface LoadedSweep extends Sweep {
  name: string;
  output?: string;
  /** Rendered, each starting with `file:line:column:`. */
  warnings: string[];
}

function refusal(faults: Fault[]): InputError {
  return new InputError(faults.map(({ place, message }) => render(diagnose(place, message))).join('\n'));
}

/** A `--set` of a key that every trial then sets again would do nothing. */
function idleOverrides({ trials }: Sweep, base: Node): Fault[] {
  return Object.keys(trials[0].settings).flatMap((keyPath) => {
    const { node, written } = find(base, keyPath);
    const isSet = written && node.kind !== 'mapping' && node.place.source.name === COMMAND_LINE;
    if (!isSet || !trials.every(({ settings }) => Object.hasOwn(settings, keyPath))) return [];
    return invalid(node.place, `Every trial has its own ${keyPath}. Change its values in sweep instead.`);
  });
}

/** `overrides` are the arguments of `--set`. Throws an InputError that lists every fault. */
export function loadSweep(file: string, overrides: readonly string[] = []): LoadedSweep {
  const { faults, sound } = checkRecipe(file, overrides, { loadPlugin });
  if (!sound) throw refusal(faults);
  const { recipe, tree, sweep, warnings } = sound;
  if (!sweep) {
    throw new InputError(
      `${displayName(file)}: has no sweep. Add one, such as sweep: {grid: {optimizer.lr: [1e-3, 1e-2]}}.`,
    );
  }
  const idle = idleOverrides(sweep, tree);
  if (idle.length > 0) throw refusal(idle);
  return { ...sweep, name: recipe.name, output: recipe.output, warnings: warnings.map(render) };
}
