import type { Diagnostic, Fault } from '../diagnostic.ts';
import { merge } from '../yaml/merge.ts';
import type { Place } from '../yaml/source.ts';
import type { Node } from '../yaml/tree.ts';
import { readParameters } from './parameters.ts';
import { type Setting, translate } from './translate.ts';

function nodeOf(value: Setting['value'], place: Place): Node {
  if (Array.isArray(value)) return { kind: 'list', place, items: value.map((item) => nodeOf(item, place)) };
  return { kind: 'scalar', place, value, text: String(value) };
}

function treeOf({ keyPath, value, place }: Setting): Node {
  return keyPath
    .split('.')
    .reduceRight(
      (node: Node, name): Node => ({ kind: 'mapping', place, entries: new Map([[name, node]]) }),
      nodeOf(value, place),
    );
}

/** The recipe that a parameters file stands for. Each value keeps the place of the parameter behind it. */
export function recipeTreeOf(root: Node, faults: Fault[], warnings: Diagnostic[]): Node | undefined {
  const file = readParameters(root, faults, warnings);
  if (!file) return undefined;
  // Laid from the last to the first, so that a section is shown where its first key is.
  return translate(file, faults, warnings)
    .map(treeOf)
    .reduceRight((later, tree) => merge(later, tree, undefined, faults));
}
