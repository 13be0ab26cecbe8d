/** Rewrites Apex's `opt_level` as the type and mode it stands for, so that both spellings are one recipe. */
import { type Fault, invalid } from './diagnostic.ts';
import { resolveScalar } from './scalar.ts';
import { OPT_LEVEL_MODES } from './sections/precision.ts';
import { foldName, text } from './spec.ts';
import { find, type Node, type ScalarNode } from './yaml/tree.ts';

export function expandOptLevel(tree: Node, faults: Fault[]): Node {
  const { node: section } = find(tree, 'precision');
  const { node: level, written } = find(tree, 'precision.opt_level');
  if (!written || tree.kind !== 'mapping' || section.kind !== 'mapping') return tree;
  // What is wrong with a value is reported when the tree is resolved.
  const read = (node: Node | undefined): string | undefined => {
    const value = node && resolveScalar(node, text('a name'), '', []);
    return typeof value === 'string' ? foldName(value) : undefined;
  };
  const name = read(level)?.toUpperCase() ?? '';
  if (!Object.hasOwn(OPT_LEVEL_MODES, name)) return tree;

  const mode = OPT_LEVEL_MODES[name as keyof typeof OPT_LEVEL_MODES];
  const entries = new Map(section.entries);
  const set = (key: string, value: string): void =>
    void entries.set(key, { ...(level as ScalarNode), value, text: value });
  const [writtenType, writtenMode] = [read(entries.get('type')), read(entries.get('mode'))];
  entries.delete('opt_level');
  if (mode && writtenType === 'fp32') {
    faults.push(
      invalid(level.place, `opt_level ${name} needs a 16-bit type. Use O0, or set type to fp16 or bf16.`),
    );
  } else if (writtenMode !== undefined && writtenMode !== mode) {
    faults.push(invalid(level.place, `opt_level ${name} contradicts mode ${writtenMode}. Keep one of them.`));
  } else if (mode) {
    if (writtenType === undefined) set('type', 'fp16');
    set('mode', mode);
  } else {
    set('type', 'fp32');
  }
  return { ...tree, entries: new Map(tree.entries).set('precision', { ...section, entries }) };
}
