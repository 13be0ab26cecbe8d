/** A recipe's `sweep` section, to the checked recipe of each trial. */
import { type Diagnostic, diagnose, type Fault } from '../diagnostic.ts';
import { higherIsBetter } from '../metrics.ts';
import type { Recipe } from '../recipe.ts';
import { Resolver } from '../resolve.ts';
import { trialFaults } from '../rules/sweep.ts';
import { type SweepConfig, searchKeys, sweepSpec } from '../sections/sweep.ts';
import type { Place } from '../yaml/source.ts';
import { find, isBlank, isReset, type MappingNode, type Node, placeOf } from '../yaml/tree.ts';
import { applySettings, showValues, valuesOf } from './setting.ts';
import { expandSpace } from './space.ts';

export interface TrialRecipe {
  /** The swept keys' values, as written or drawn. */
  settings: Record<string, unknown>;
  recipe: Recipe;
  tree: Node;
}

export interface Sweep extends Required<Pick<SweepConfig, 'metric' | 'direction' | 'parallel'>> {
  trials: TrialRecipe[];
}

/** Resolves a tree and applies the rules across keys. */
type Settle = (written: Node, faults: Fault[]) => { recipe: Recipe; tree: Node };

function without(node: MappingNode, names: readonly string[]): MappingNode {
  return { ...node, entries: new Map([...node.entries].filter(([name]) => !names.includes(name))) };
}

export function splitSweep(written: Node): { base: Node; section?: Node } {
  if (written.kind !== 'mapping') return { base: written };
  const section = written.entries.get('sweep');
  const isGiven = section && !isReset(section) && !isBlank(section);
  return { base: without(written, ['sweep']), section: isGiven ? section : undefined };
}

export function unusedSweep(section: Node): Diagnostic {
  const message = 'This command takes the recipe as it stands. To run these trials, use trainer sweep.';
  return diagnose(placeOf(section), message, 'warning');
}

function placeName({ place }: Fault): string {
  return `${place.source.name}:${place.offset}`;
}

/** One fault a place, however many trials share it. It names a trial unless it is in them all. */
function distinctFaults(byTrial: Fault[][], trials: TrialRecipe[]): Fault[] {
  const places = new Map<string, { fault: Fault; trials: Set<TrialRecipe> }>();
  for (const [at, faults] of byTrial.entries()) {
    for (const fault of faults) {
      const found = places.get(placeName(fault)) ?? { fault, trials: new Set() };
      found.trials.add(trials[at]);
      places.set(placeName(fault), found);
    }
  }
  return [...places.values()].map(({ fault, trials: faulty }) => {
    const [{ settings }] = faulty;
    if (faulty.size === trials.length) return fault;
    return { ...fault, message: `${fault.message} (In the trial ${showValues(settings) || '{}'}.)` };
  });
}

/** `faults` holds those of `base` already. The result is of use only if there are none at the end. */
export function checkSweep(section: Node, base: Node, settle: Settle, faults: Fault[]): Sweep | undefined {
  // Where the data is not at hand, as in CI, the trials can be checked all the same.
  const isBaseSound = faults.every(({ cause }) => cause === 'unset-path');
  const known = new Set(faults.map(placeName));
  const resolver = new Resolver(faults);
  const plainKeys = section.kind === 'mapping' ? without(section, Object.keys(searchKeys)) : section;
  const before = faults.length;
  const config = resolver.resolve(plainKeys, sweepSpec, 'sweep') as SweepConfig;
  if (section.kind !== 'mapping' || faults.length > before) return undefined;
  const space = expandSpace(section, config, faults);
  if (!isBaseSound) return undefined;

  const { metric, direction = higherIsBetter(metric) ? 'max' : 'min', parallel } = config;
  const byTrial = space.map((): Fault[] => []);
  const trials = space.map((settings, at): TrialRecipe => {
    const own = byTrial[at];
    const { recipe, tree } = settle(applySettings(base, settings, own), own);
    const locate = (keyPath: string): Place =>
      placeOf((keyPath === 'sweep.metric' ? find(section, 'metric') : find(tree, keyPath)).node);
    if (own.every(({ cause }) => cause === 'unset-path')) own.push(...trialFaults(recipe, metric, locate));
    return { settings: valuesOf(settings), recipe, tree };
  });
  faults.push(...distinctFaults(byTrial, trials).filter((fault) => !known.has(placeName(fault))));
  return { metric, direction, parallel, trials };
}
