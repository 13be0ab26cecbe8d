/** From `sweep.list`, `grid` and `random` to each trial's settings. Where several are given, they multiply. */
import { randomKey, randomUniform } from '../../common/random.ts';
import { type Fault, invalid, quote } from '../diagnostic.ts';
import { MAX_TRIALS, type SweepConfig, searchKeys } from '../sections/sweep.ts';
import { expectation } from '../spec.ts';
import { COMMAND_LINE } from '../yaml/source.ts';
import { find, isReset, type MappingNode, type Node, placeOf } from '../yaml/tree.ts';
import { DISTRIBUTIONS, readDistribution, valuesIn } from './distribution.ts';
import type { Setting } from './setting.ts';

const DEFAULT_SAMPLES = 10;
const KEY_PATH = /^[\w-]+(\.[\w-]+){0,15}$/;
const FIXED_KEYS = ['extends', 'name', 'mode', 'output', 'sweep'];

/** Alternatives, of which a trial takes one. */
type Axis = Setting[][];

function leavesOf(node: MappingNode, isLeaf: (node: MappingNode) => boolean, prefix = ''): Setting[] {
  return [...node.entries].flatMap(([name, value]) =>
    value.kind === 'mapping' && value.entries.size > 0 && !isLeaf(value)
      ? leavesOf(value, isLeaf, `${prefix}${name}.`)
      : { keyPath: prefix + name, keyPlace: value.keyPlace ?? value.place, value },
  );
}

function sweptTwice({ keyPath, keyPlace }: Setting): Fault {
  return invalid(keyPlace, `${keyPath} is swept twice. Keep one.`);
}

/** `a.b: x` and `a: {b: x}` are one key. `--set` can only write the second, and replaces the first. */
function keysIn(node: MappingNode, faults: Fault[], isLeaf = (_: MappingNode): boolean => false): Setting[] {
  const keys = new Map<string, Setting>();
  for (const leaf of leavesOf(node, isLeaf)) {
    const { keyPath, keyPlace, value } = leaf;
    if (!KEY_PATH.test(keyPath))
      faults.push(invalid(keyPlace, `${quote(keyPath)} is not a key of a recipe, such as optimizer.lr.`));
    else if (FIXED_KEYS.includes(keyPath.split('.')[0]))
      faults.push(invalid(keyPlace, `${keyPath} is the same for every trial, and cannot be swept.`));
    else if (keys.has(keyPath) && keyPlace.source.name !== COMMAND_LINE && !isReset(value))
      faults.push(sweptTwice(leaf));
    else keys.set(keyPath, leaf);
  }
  return [...keys.values()];
}

function malformed(node: Node, name: keyof typeof searchKeys, faults: Fault[]): Axis[] {
  faults.push(invalid(placeOf(node), `sweep.${name} must be ${expectation(searchKeys[name].spec)}.`));
  return [];
}

function listAxes(node: Node, faults: Fault[]): Axis[] {
  if (node.kind !== 'list' || node.items.length === 0) return malformed(node, 'list', faults);
  const stranger = node.items.find((item) => item.kind !== 'mapping');
  if (stranger) return malformed(stranger, 'list', faults);
  return [node.items.map((item) => keysIn(item as MappingNode, faults))];
}

function gridAxes(node: Node, faults: Fault[]): Axis[] {
  if (node.kind !== 'mapping') return malformed(node, 'grid', faults);
  return keysIn(node, faults)
    .filter(({ value }) => !isReset(value))
    .map((key) => {
      const values = valuesIn(key.value, `sweep.grid.${key.keyPath}`, faults) ?? [];
      return values.map((value) => [{ ...key, value }]);
    });
}

/** Also true of a misspelt one, so that the fault names it. */
function isDistribution({ entries }: MappingNode): boolean {
  return [...entries].some(
    ([name, child]) => DISTRIBUTIONS.includes(name) || (child.kind !== 'mapping' && !isReset(child)),
  );
}

/** A draw depends on the seed, the key and its own number alone, so more samples leave the earlier ones alone. */
function randomAxes(node: Node, config: SweepConfig, faults: Fault[]): Axis[] {
  if (node.kind !== 'mapping') return malformed(node, 'random', faults);
  const { samples = DEFAULT_SAMPLES, seed = 0 } = config;
  const drawers = keysIn(node, faults, isDistribution)
    .filter(({ value }) => !isReset(value))
    .flatMap((key) => {
      const distribution = readDistribution(key.value, `sweep.random.${key.keyPath}`, faults);
      if (!distribution) return [];
      const stream = randomKey(seed, 'sweep', key.keyPath);
      return (sample: number): Setting => ({ ...key, value: distribution(randomUniform(stream, sample)) });
    });
  if (drawers.length === 0) return [];
  return [Array.from({ length: samples }, (_, sample) => drawers.map((draw) => draw(sample)))];
}

function refuseOverlaps(axes: Axis[], faults: Fault[]): void {
  const taken = new Set<string>();
  for (const axis of axes) {
    for (const [keyPath, setting] of new Map(axis.flat().map((each) => [each.keyPath, each]))) {
      if (taken.has(keyPath)) faults.push(sweptTwice(setting));
      taken.add(keyPath);
    }
  }
}

/** Empty after reporting a fault. The last key of the grid varies fastest, and the draws faster still. */
export function expandSpace(section: MappingNode, config: SweepConfig, faults: Fault[]): Setting[][] {
  const before = faults.length;
  const [list, grid, random] = ['list', 'grid', 'random'].map((name) => find(section, name));
  const axes = [
    ...(list.written ? listAxes(list.node, faults) : []),
    ...(grid.written ? gridAxes(grid.node, faults) : []),
    ...(random.written ? randomAxes(random.node, config, faults) : []),
  ];
  refuseOverlaps(axes, faults);
  if (faults.length > before) return [];

  const refuse = (node: Node, message: string, cause: Fault['cause']): Setting[][] => {
    faults.push({ place: placeOf(node), message, cause });
    return [];
  };
  if (axes.length === 0)
    return refuse(section, 'sweep has nothing to try. Give it grid, list or random.', 'incomplete');
  const idle = (['samples', 'seed'] as const).find((name) => !random.written && config[name] !== undefined);
  if (idle)
    return refuse(find(section, idle).node, `sweep.${idle} does nothing without sweep.random.`, 'conflict');
  const size = axes.reduce((product, axis) => product * axis.length, 1);
  if (size > MAX_TRIALS) {
    const message = `This sweep has ${size} trials, past the limit of ${MAX_TRIALS}. Try fewer values, or draw from them with sweep.random.`;
    return refuse(section, message, 'conflict');
  }
  return axes.reduce((trials, axis) => trials.flatMap((trial) => axis.map((more) => [...trial, ...more])));
}
