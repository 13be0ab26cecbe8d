/** YAML forbids tabs as indentation. A file that has them is read if their width makes no difference. */
import type { Fault } from '../diagnostic.ts';
import { parseTree } from './parse.ts';
import type { Source } from './source.ts';
import type { Node } from './tree.ts';

const TAB_WIDTHS = [2, 4, 8];

export function parseAllowingTabs(source: Source, faults: Fault[]): Node | undefined {
  const asWritten = reading(source);
  const { tree, found } = (!asWritten.tree && agreedReading(source)) || asWritten;
  for (const fault of found) faults.push(fault);
  return tree;
}

interface Reading {
  tree?: Node;
  found: Fault[];
}

function reading(source: Source): Reading {
  const found: Fault[] = [];
  return { tree: parseTree(source, found), found };
}

function agreedReading(source: Source): Reading | undefined {
  if (!/^ *\t/m.test(source.text)) return undefined;
  const readings = TAB_WIDTHS.map((width) => reading({ ...source, text: expandTabs(source.text, width) }));
  const meanings = new Set(readings.flatMap(({ tree }) => (tree ? JSON.stringify(meaningOf(tree)) : [])));
  return meanings.size === 1 ? readings.find(({ tree }) => tree) : undefined;
}

function expandTabs(text: string, width: number): string {
  const advance = (column: number, character: string): number =>
    column + (character === '\t' ? width - (column % width) : 1);
  return text.replace(/^[ \t]+/gm, (indent) => ' '.repeat([...indent].reduce(advance, 0)));
}

function meaningOf(node: Node): unknown {
  if (node.kind === 'scalar') return node.text;
  if (node.kind === 'list') return node.items.map(meaningOf);
  return { entries: [...node.entries].map(([name, child]) => [name, meaningOf(child)]) };
}
