/** YAML as written, with every value's place kept, so that a merged recipe can still point into its files. */
import type { Place } from './source.ts';

interface Placed {
  place: Place;
  /** Of the key it stands under. */
  keyPlace?: Place;
}

export interface ScalarNode extends Placed {
  kind: 'scalar';
  value: unknown;
  /** Before YAML gave it a type: `007`, where `value` is 7. */
  text: string;
}

export interface ListNode extends Placed {
  kind: 'list';
  items: readonly Node[];
}

export interface MappingNode extends Placed {
  kind: 'mapping';
  entries: ReadonlyMap<string, Node>;
  /** It was written as a bare name, which is now its `type`. */
  wasBare?: boolean;
}

export type Node = ScalarNode | ListNode | MappingNode;

/** A key with nothing after its colon. */
export function isBlank(node: Node): boolean {
  return node.kind === 'scalar' && node.value === null && node.text === '';
}

/** An explicit `null`, which brings back the default. */
export function isReset(node: Node): boolean {
  return node.kind === 'scalar' && node.value === null && node.text !== '';
}

/** A scalar is shown where it stands, a list or mapping at its key. */
export function placeOf(node: Node): Place {
  return node.kind === 'scalar' && !isBlank(node) ? node.place : (node.keyPlace ?? node.place);
}

/** The node at a path such as `model.layers.2.kernel`, or else its nearest written parent. */
export function find(root: Node, keyPath: string): { node: Node; written: boolean } {
  let node = root;
  for (const step of keyPath.split('.')) {
    const child = childOf(node, step);
    if (!child || isReset(child)) return { node, written: false };
    node = child;
  }
  return { node, written: true };
}

function childOf(node: Node, step: string): Node | undefined {
  if (node.kind === 'scalar') return undefined;
  return node.kind === 'list' ? node.items[Number(step)] : node.entries.get(step);
}
