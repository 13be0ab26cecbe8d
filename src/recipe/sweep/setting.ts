/** The values that a trial gives to keys of the recipe. */
import type { Fault } from '../diagnostic.ts';
import { recipeSpec } from '../recipe.ts';
import { merge, normalize } from '../yaml/merge.ts';
import { COMMAND_LINE, type Place } from '../yaml/source.ts';
import type { Node } from '../yaml/tree.ts';

export interface Setting {
  /** Such as `optimizer.lr`. */
  keyPath: string;
  keyPlace: Place;
  value: Node;
}

/** The tree that `--set` would make, so that a number in the path names an item of a list. */
function patchOf({ keyPath, keyPlace, value }: Setting): Node {
  // Faults are shown at `keyPlace` or at the value, and so still point into the file.
  const place = { ...keyPlace, source: { ...keyPlace.source, name: COMMAND_LINE } };
  let node = value;
  for (const name of keyPath.split('.').reverse())
    node = { kind: 'mapping', place, entries: new Map([[name, { ...node, keyPlace }]]) };
  return node;
}

export function applySettings(base: Node, settings: readonly Setting[], faults: Fault[]): Node {
  const over = (under: Node, patch: Node): Node => merge(under, patch, recipeSpec, faults);
  const patches = settings.map((setting) => normalize(patchOf(setting), recipeSpec, faults));
  // Joined first, or a changed type would drop the swept keys that were written before it.
  return patches.length === 0 ? base : over(base, patches.reduce(over));
}

function plainValue(node: Node): unknown {
  if (node.kind === 'scalar') return node.value;
  if (node.kind === 'list') return node.items.map(plainValue);
  return Object.fromEntries([...node.entries].map(([name, child]) => [name, plainValue(child)]));
}

export function valuesOf(settings: readonly Setting[]): Record<string, unknown> {
  return Object.fromEntries(settings.map(({ keyPath, value }) => [keyPath, plainValue(value)]));
}

/** A value on one line, as `--set` takes it. */
export function showValue(value: unknown): string {
  return typeof value === 'string' && !/[\n\t]/.test(value) ? value : JSON.stringify(value);
}

export function showValues(values: Record<string, unknown>): string {
  return Object.entries(values)
    .map(([keyPath, value]) => `${keyPath}=${showValue(value)}`)
    .join(' ');
}
